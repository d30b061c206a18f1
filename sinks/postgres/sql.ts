import { parseAddress, sqlState } from '../../clients/postgres-connection.js';
import { createRuleTables, editPostgres, queryPostgres } from '../../clients/postgres.js';
import { NoStoreError, type SqlStore } from '../../clients/sql.js';
import type { Page } from '../../model/page.js';
import { ARITHMETIC, sql, type Sql, type StoreDialect } from '../../model/sql.js';
import { DEFAULT_WINDOW_SECONDS } from '../../model/tables.js';
import { POSTGRES } from './dialect.js';

/** Each query takes a connection, and a server allows about a hundred in all. */
const MAX_CONNECTIONS = 6;

const UNDEFINED_TABLE = '42P01';

/** In a database with the C locale, `lower` knows ASCII alone. */
function lower(text: Sql, sample: string): Sql {
  const capitals = [...new Set(sample.toUpperCase())].filter(
    (letter) =>
      letter > '~' && letter.toLowerCase() !== letter && letter.toLowerCase().length === letter.length,
  );
  if (capitals.length === 0) return sql`lower(${text})`;
  const small = capitals.map((letter) => letter.toLowerCase());
  // `translate` is slow, and ASCII text does not need it.
  return sql`CASE WHEN octet_length(${text}) = length(${text}) THEN lower(${text})
    ELSE translate(lower(${text}), ${capitals.join('')}, ${small.join('')}) END`;
}

const dialect: StoreDialect = {
  ...POSTGRES,
  // With E, a backslash means the same whatever the server's settings. A NUL is stored as its symbol.
  text: (value) => `E'${value.toWellFormed().replace(/['\\]/g, '$&$&').replaceAll('\0', '␀')}'`,
  time: (utc) => `TIMESTAMPTZ '${utc}+00'`,
  listHas: (list, item) => sql`(${item} = ANY(${list}))`,
  listCount: (list, condition) => sql`(SELECT COUNT(*) FROM unnest(${list}) AS item WHERE ${condition})`,
  listLength: (list) => sql`cardinality(${list})`,
  lower,
  textHas: (text, part) => sql`(strpos(${lower(text, part)}, ${lower(sql`${part}`, part)}) > 0)`,
  ...ARITHMETIC,
};

export function openPostgres(url: string): SqlStore {
  const address = parseAddress(url);
  const running = new Set<Promise<unknown>>();

  async function read(statement: string): Promise<Page> {
    while (running.size >= MAX_CONNECTIONS) await Promise.race(running);
    const page = queryPostgres(url, statement);
    const ended: Promise<unknown> = page.catch(() => undefined).then(() => running.delete(ended));
    running.add(ended);
    return page.catch((error: Error) => {
      if (sqlState(error.cause) !== UNDEFINED_TABLE) throw error;
      const message = `${error.message} If it lacks chatbeam's views, fill it with \`chatbeam run --out\`.`;
      throw new NoStoreError(message, { cause: error });
    });
  }

  return {
    kind: 'postgres',
    name: address.name,
    dialect,
    hasCounters: true,
    isBilled: false,
    read,
    edit: (statement) => editPostgres(url, statement),
    createRuleTables: () => createRuleTables(url),
    async windowSeconds() {
      const { rows } = await read(`SELECT value FROM chatbeam_settings WHERE name = 'window'`);
      return Number(rows[0]?.[0] ?? DEFAULT_WINDOW_SECONDS);
    },
    close: async () => void (await Promise.all(running)),
  };
}
