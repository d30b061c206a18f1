import { querySql } from '../clients/sql.js';
import type { Page } from '../model/page.js';

/** Queries an output that speaks SQL. */
export async function* queryOutput(url: string, sql: string): AsyncGenerator<Page> {
  yield await querySql(url, sql);
}
