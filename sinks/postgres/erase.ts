import type { Connection } from '../../clients/postgres-connection.js';
import type { Erasure } from '../../model/events.js';
import { MESSAGES, type Table } from '../../model/tables.js';
import { erasureTargets, type Lookup, type Search } from '../../model/erasure.js';
import { keyHash, NUL_SYMBOL, storedText } from './cells.js';
import { count } from './counters.js';
import { quote } from './dialect.js';
import { currentLayout } from './schema.js';

/** A dead letter can have a megabyte. */
const SEARCH_ROWS = 200;

/** Deletes rows, and takes messages out of the counters, in one transaction while no writer has any. */
export function erase(connection: Connection, erasure: Erasure): Promise<void> {
  return connection.transaction('READ WRITE', async () => {
    await connection.lock('alone');
    const { tables, windowSeconds } = await currentLayout(connection);
    for (const target of erasureTargets(tables, erasure)) {
      const { table } = target;
      const lookups =
        'search' in target ? [await find(connection, table, target.search)] : target.lookups.map(asStored);
      const values: unknown[] = [];
      const filter = lookups
        .map(({ column, values: some, platform }) => {
          const among = `${quote(column)} = ANY($${values.push(some)})`;
          return platform === undefined
            ? among
            : `${among} AND coalesce(platform, '') = $${values.push(platform)}`;
        })
        .join(' OR ');
      const removal = `DELETE FROM ${connection.relation(table.name)} WHERE ${filter}`;
      if (table.name !== MESSAGES.name) await connection.query(removal, values);
      else {
        await count(connection, windowSeconds, {
          tables: [`erased AS (${removal} RETURNING *)`],
          values,
          changes: [{ messages: 'erased', sign: -1 }],
        });
      }
    }
  });
}

function asStored({ column, values, platform }: Lookup): Lookup {
  if (column === 'key') return { column: 'key_hash', values: values.map(keyHash) };
  return { column, platform, values: values.map((value) => storedText(column, value)) };
}

const withNul = (cell: unknown): unknown =>
  typeof cell === 'string' ? cell.replaceAll(NUL_SYMBOL, '\0') : cell;

async function find(connection: Connection, table: Table, { columns, matches }: Search): Promise<Lookup> {
  const all = `SELECT key_hash, ${columns.map(quote).join(', ')} FROM ${connection.relation(table.name)}`;
  await connection.query(`DECLARE searched NO SCROLL CURSOR FOR ${all}`);
  const values: string[] = [];
  for (let isFull = true; isFull;) {
    const { rows } = await connection.query(`FETCH ${SEARCH_ROWS} FROM searched`);
    for (const [hash, ...cells] of rows) {
      const texts = columns.map((name, index) => [name, withNul(cells[index])]);
      if (matches(Object.fromEntries(texts))) values.push(hash);
    }
    isFull = rows.length === SEARCH_ROWS;
  }
  await connection.query('CLOSE searched');
  return { column: 'key_hash', values };
}
