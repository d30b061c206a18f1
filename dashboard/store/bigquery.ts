import { parseAddress, type BigQueryAddress } from '../../clients/bigquery-address.js';
import { Calls } from '../../clients/bigquery-calls.js';
import { asFinal, CALL_DEADLINE, connect, findTable, queryBigQuery } from '../../clients/bigquery.js';
import { ChatbeamError } from '../../model/errors.js';
import { DEFAULT_WINDOW_SECONDS } from '../../model/tables.js';
import { createDialect } from '../../sinks/bigquery/view-sql.js';
import { NoStoreError, type Backend, type StoreDialect } from './backend.js';
import { cached } from './cache.js';
import { sql } from './sql.js';

/** BigQuery bills by the scan, and does not cache a table that is being streamed to. */
const CACHE = { lifetimeMs: 60_000, entries: 500, characters: 32_000_000 };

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

/** A dataset keeps no settings, so the window is read from the definition of a view. That is not billed. */
async function readWindow(address: BigQueryAddress): Promise<number> {
  const calls = new Calls(CALL_DEADLINE);
  try {
    const found = await findTable(await connect(address, calls), 'channel_stats');
    if (!found) {
      throw new NoStoreError(
        `${address.project}.${address.dataset} lacks chatbeam's views. Fill it with \`chatbeam run --out\`.`,
      );
    }
    // Not every emulator gives the definition back.
    const [, millis] = /UNIX_MILLIS\(m\.ts\), (\d+)\)/.exec(found.view?.query ?? '') ?? [];
    return millis ? Number(millis) / 1000 : DEFAULT_WINDOW_SECONDS;
  } catch (error) {
    throw asFinal(error);
  } finally {
    calls.close();
  }
}

export function openBigQuery(url: string): Backend {
  const address = parseAddress(url);
  const window = cached(() => readWindow(address), CACHE);
  return {
    kind: 'bigquery',
    name: url,
    dialect: dialectOf(address),
    read: cached(async (statement) => {
      await window('');
      return queryBigQuery(url, statement);
    }, CACHE),
    edit: () =>
      Promise.reject(
        new ChatbeamError('BigQuery holds no rules. Edit them in chatbeam.yaml, or in the store of the run.'),
      ),
    windowSeconds: () => window(''),
    close: () => Promise.resolve(),
  };
}
