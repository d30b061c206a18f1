import { parseAddress, type BigQueryAddress } from '../../clients/bigquery-address.js';
import { asFinal, queryBigQuery } from '../../clients/bigquery.js';
import { NoStoreError, type SqlStore } from '../../clients/sql.js';
import { sql, type StoreDialect } from '../../model/sql.js';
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
    listLength: (list) => sql`ARRAY_LENGTH(${list})`,
    lower: (whole) => sql`LOWER(${whole})`,
    textHas: (whole, part) => sql`(STRPOS(LOWER(${whole}), LOWER(${part})) > 0)`,
    epochMs: (timestamp) => sql`UNIX_MILLIS(${timestamp})`,
    divide: (dividend, divisor) => sql`DIV(${dividend}, ${divisor})`,
  };
}

export function openBigQuery(url: string): SqlStore {
  const dataset = new BigQueryReadBack(url);
  return {
    kind: 'bigquery',
    name: url,
    dialect: dialectOf(parseAddress(url)),
    hasCounters: false,
    isBilled: true,
    read: (statement) => queryBigQuery(url, statement),
    // The layout comes from the tables' metadata, which is not billed.
    async windowSeconds() {
      const layout = await dataset.layout().catch((error: unknown) => Promise.reject(asFinal(error)));
      if (layout) return layout.windowSeconds;
      throw new NoStoreError(`${dataset.name} lacks chatbeam's views. Fill it with \`chatbeam run --out\`.`);
    },
    close: () => dataset.close(),
  };
}
