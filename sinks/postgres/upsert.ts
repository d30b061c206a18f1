import type { Connection } from '../../clients/postgres-connection.js';
import { MESSAGES, type Table } from '../../model/tables.js';
import { count } from './counters.js';
import { quote } from './dialect.js';
import { columnsOf, currentLayout } from './schema.js';

/**
 * Stores records with distinct keys in one transaction, keeping the highest version of each key. Every
 * writer takes its rows in order of key before any counter, so writers cannot deadlock.
 */
export function upsert(connection: Connection, name: string, records: readonly string[]): Promise<void> {
  return connection.transaction('READ WRITE', async () => {
    await connection.lock('shared');
    const layout = await currentLayout(connection);
    const sql = statements(
      connection,
      layout.tables.find((table) => table.name === name)!,
    );
    const json = `[${records.join(',')}]`;
    if (name !== MESSAGES.name) {
      await connection.query(`${sql.insert} WHERE t.version < excluded.version`, [json]);
      return;
    }
    // This adds the new messages and only locks the others, so that the next statement reads their last version.
    const { rows } = await connection.query(
      `WITH added AS (${sql.insert} WHERE false RETURNING ctid AS place) ` +
        'SELECT CAST(array_agg(place) AS text), count(*) FROM added',
      [json],
    );
    const [[places, added]] = rows;
    const hasOthers = Number(added) < records.length;
    await count(connection, layout.windowSeconds, {
      tables: [
        // If the planner saw how many places there are, it would rather scan the whole table.
        `added AS (SELECT * FROM ${sql.target} WHERE ctid = ANY(ARRAY(SELECT unnest(CAST($2 AS tid[])))))`,
        `newer AS MATERIALIZED (${sql.incoming})`,
        `replaced AS (SELECT t.* FROM ${sql.target} AS t, newer WHERE ${SUPERSEDED})`,
        `replacing AS (UPDATE ${sql.target} AS t SET ${sql.set('newer')} FROM newer WHERE ${SUPERSEDED} RETURNING t.*)`,
      ],
      values: [hasOthers ? json : '[]', places ?? '{}'],
      changes: [
        { messages: 'added', sign: 1 },
        { messages: 'replacing', sign: 1 },
        { messages: 'replaced', sign: -1 },
      ],
    });
  });
}

const SUPERSEDED = 't.key_hash = newer.key_hash AND t.version < newer.version';

function statements(connection: Connection, table: Table) {
  const columns = columnsOf(table).map(({ name, type }) => ({ name: quote(name), type }));
  const target = connection.relation(table.name);
  const cells = columns.map(({ name, type }) =>
    type.endsWith('[]') ? `coalesce(${name}, '{}') AS ${name}` : name,
  );
  const incoming =
    `SELECT ${cells.join(', ')} FROM json_to_recordset($1) ` +
    `AS r(${columns.map(({ name, type }) => `${name} ${type}`).join(', ')})`;
  const set = (source: string): string => columns.map(({ name }) => `${name} = ${source}.${name}`).join(', ');
  const insert =
    `INSERT INTO ${target} AS t (${columns.map(({ name }) => name).join(', ')}) ${incoming} ` +
    `ORDER BY key_hash ON CONFLICT (key_hash) DO UPDATE SET ${set('excluded')}`;
  return { target, incoming, set, insert };
}
