import { parseAddress, type BigQueryAddress } from '../../clients/bigquery-address.js';
import { detail, isError } from '../../clients/bigquery-errors.js';
import type { BigQueryOptions } from '../../clients/bigquery-options.js';
import { asFinal } from '../../clients/bigquery.js';
import { NoStoreError, type SqlStore } from '../../clients/sql.js';
import { ARITHMETIC, sql, type StoreDialect } from '../../model/sql.js';
import { BilledReader } from './billed-reader.js';
import { BigQueryReadBack } from './read-back.js';
import { createDialect } from './view-sql.js';

const ESCAPES: Record<string, string> = { "'": "\\'", '\\': '\\\\', '\n': '\\n', '\r': '\\r', '\t': '\\t' };

function text(value: string): string {
  const escape = (character: string): string =>
    ESCAPES[character] ?? `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return `'${value.toWellFormed().replace(/['\\\p{Cc}]/gu, escape)}'`;
}

function dialectOf(address: BigQueryAddress): StoreDialect {
  return {
    ...createDialect(address),
    text,
    time: (utc) => `TIMESTAMP '${utc}+00'`,
    listHas: (list, item) => sql`(${item} IN UNNEST(${list}))`,
    listCount: (list, condition) => sql`(SELECT COUNT(*) FROM UNNEST(${list}) AS item WHERE ${condition})`,
    listLength: (list) => sql`ARRAY_LENGTH(${list})`,
    lower: (whole) => sql`LOWER(${whole})`,
    textHas: (whole, part) => sql`(STRPOS(LOWER(${whole}), LOWER(${part})) > 0)`,
    ...ARITHMETIC,
  };
}

/** A dataset of an earlier release lacks the newer views until a run upgrades it. */
function asNoStore(error: Error): never {
  const isMissing = isError(error.cause, 'notFound') && /\btable\b/i.test(detail(error.cause));
  throw isMissing ? new NoStoreError(error.message, { cause: error }) : error;
}

export function openBigQuery(url: string, options?: BigQueryOptions): SqlStore {
  const dataset = new BigQueryReadBack(url);
  const reader = new BilledReader(parseAddress(url), options);
  return {
    kind: 'bigquery',
    name: url,
    dialect: dialectOf(parseAddress(url)),
    hasCounters: false,
    isBilled: true,
    billing: reader,
    read: (statement) => reader.read(statement).catch(asNoStore),
    // The layout comes from the tables' metadata, which is not billed.
    async windowSeconds() {
      const layout = await dataset.layout().catch((error: unknown) => Promise.reject(asFinal(error)));
      if (layout) return layout.windowSeconds;
      throw new NoStoreError(`${dataset.name} lacks chatbeam's views. Fill it with \`chatbeam run --out\`.`);
    },
    close: () => dataset.close(),
  };
}
