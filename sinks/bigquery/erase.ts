import { fullName, quotedName } from '../../clients/bigquery-address.js';
import { detail, explain } from '../../clients/bigquery-errors.js';
import { readPage, startQuery, type Connection } from '../../clients/bigquery.js';
import type { Erasure } from '../../model/events.js';
import { pack } from '../batches.js';
import { erasureTargets, type Lookup, type Search } from '../../model/erasure.js';
import type { Destination } from './tables.js';

/** Keeps one statement's parameters well within a request's 10 MB. */
const STATEMENT_CHARACTERS = 1_000_000;

/** BigQuery calls these invalid, though the same statement succeeds later. */
const NOT_YET = /streaming buffer|could not serialize access|too many DML statements/i;

/** Deletes every copy and version of the rows that an erasure concerns. */
export async function erase(
  connection: Connection,
  destinations: readonly Destination[],
  erasure: Erasure,
): Promise<void> {
  for (const { table, name } of destinations) {
    const [target] = erasureTargets([table], erasure);
    if (!target) continue;
    const quoted = quotedName(connection.address, name);
    try {
      const lookups = 'search' in target ? [await find(connection, quoted, target.search)] : target.lookups;
      await remove(connection, quoted, lookups);
    } catch (error) {
      const action = `erase from ${fullName(connection.address, name)}`;
      if (!NOT_YET.test(detail(error))) throw explain(error, action);
      throw new Error(`Cannot ${action} yet: ${detail(error)}.`, { cause: error });
    }
  }
}

async function find(connection: Connection, table: string, { columns, matches }: Search): Promise<Lookup> {
  const selected = ['key', ...columns].map((name) => `\`${name}\``).join(', ');
  const job = await startQuery(connection, `SELECT ${selected} FROM ${table}`);
  const keys = new Set<string>();
  let token: string | undefined;
  do {
    const page = await readPage(connection, job, token);
    for (const [key, ...cells] of page.rows) {
      if (matches(Object.fromEntries(columns.map((name, index) => [name, cells[index]])))) {
        keys.add(key as string);
      }
    }
    token = page.next;
  } while (token);
  return { column: 'key', values: [...keys] };
}

/** Each statement scans the table and is billed for it, so one carries as many lookups as fit. */
async function remove(connection: Connection, table: string, lookups: readonly Lookup[]): Promise<void> {
  const pairs = lookups.flatMap((lookup, at) => lookup.values.map((value) => ({ at, value })));
  for (const some of pack(pairs, ({ value }) => value.length + 16, STATEMENT_CHARACTERS)) {
    const lists: Record<string, string[]> = {};
    for (const { at, value } of some) (lists[`values${at}`] ??= []).push(value);
    const filters = lookups.flatMap(({ column, platform }, at) => {
      if (!lists[`values${at}`]) return [];
      const among = `\`${column}\` IN UNNEST(@values${at})`;
      if (platform === undefined) return among;
      lists[`platform${at}`] = [platform];
      return `${among} AND IFNULL(platform, '') IN UNNEST(@platform${at})`;
    });
    const filter = filters.join(' OR ');
    await readPage(connection, await startQuery(connection, `DELETE FROM ${table} WHERE ${filter}`, lists));
  }
}
