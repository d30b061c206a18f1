import { ChatbeamError } from '../model/errors.js';
import type { Page } from '../model/page.js';
import { schemeOf, withoutSecrets } from '../model/urls.js';

/** The dialect of an output that speaks SQL. */
export function sqlKind(url: string): 'postgres' | 'bigquery' {
  const scheme = schemeOf(url);
  if (scheme === 'bigquery') return scheme;
  if (scheme === 'postgres' || scheme === 'postgresql') return 'postgres';
  throw new ChatbeamError(
    `"${withoutSecrets(url)}" is not a SQL store. Use postgres://HOST/DATABASE or bigquery:PROJECT.DATASET.`,
  );
}

/** Runs a query on an output that speaks SQL. Its driver is loaded only now. */
export async function querySql(url: string, sql: string): Promise<Page> {
  return sqlKind(url) === 'postgres'
    ? (await import('./postgres.js')).queryPostgres(url, sql)
    : (await import('./bigquery.js')).queryBigQuery(url, sql);
}
