import { fullName, quotedName } from '../../clients/bigquery-address.js';
import { detail, explain } from '../../clients/bigquery-errors.js';
import { readPage, startQuery, type Connection } from '../../clients/bigquery.js';
import type { Erasure } from '../../model/events.js';
import { pack } from '../batches.js';
import { erasureTargets, type Lookup, type Search } from '../../model/erasure.js';
import { userTable } from '../../model/user-tables.js';
import type { Destination } from './tables.js';
import { storedDefinitions } from './user-tables.js';

/** Keeps one statement's parameters well within a request's 10 MB. */
const STATEMENT_CHARACTERS = 1_000_000;

/** BigQuery calls these invalid, though the same statement succeeds later. */
const NOT_YET = /streaming buffer|could not serialize access|too many DML statements/i;

const VERSION_AND_KEY = "CONCAT(CAST(version AS STRING), ' ', `key`)";

/** Deletes every copy and version of the rows that an erasure concerns. */
export async function erase(
  connection: Connection,
  destinations: readonly Destination[],
  erasure: Erasure,
): Promise<void> {
  const custom = erasure.users?.length ? (await storedDefinitions(connection)).map(userTable) : [];
  const builtIn = destinations.filter(({ table }) => !table.definition);
  for (const { table, name } of [...builtIn, ...custom.map((one) => ({ table: one, name: one.name }))]) {
    const [target] = erasureTargets([table], erasure);
    if (!target) continue;
    const quoted = quotedName(connection.address, name);
    try {
      // Under one key of a user's table, another version may name somebody else.
      const identity = table.definition ? VERSION_AND_KEY : '`key`';
      const lookups =
        'search' in target
          ? [await find(connection, quoted, target.search, identity)]
          : target.lookups.map(({ column, ...rest }) => ({ ...rest, column: `\`${column}\`` }));
      await remove(connection, quoted, lookups);
    } catch (error) {
      const action = `erase from ${fullName(connection.address, name)}`;
      if (!NOT_YET.test(detail(error))) throw explain(error, action);
      throw new Error(`Cannot ${action} yet: ${detail(error)}.`, { cause: error });
    }
  }
}

/** A lookup of the rows that a search finds, by `identity`, which is SQL. */
async function find(
  connection: Connection,
  table: string,
  { columns, matches }: Search,
  identity: string,
): Promise<Lookup> {
  const selected = [identity, ...columns.map((name) => `\`${name}\``)].join(', ');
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
  return { column: identity, values: [...keys] };
}

/** Each statement scans the table and is billed for it, so one carries as many lookups as fit. Their columns are SQL. */
async function remove(connection: Connection, table: string, lookups: readonly Lookup[]): Promise<void> {
  const pairs = lookups.flatMap((lookup, at) => lookup.values.map((value) => ({ at, value })));
  for (const some of pack(pairs, ({ value }) => value.length + 16, STATEMENT_CHARACTERS)) {
    const lists: Record<string, string[]> = {};
    for (const { at, value } of some) (lists[`values${at}`] ??= []).push(value);
    const filters = lookups.flatMap(({ column, platform }, at) => {
      if (!lists[`values${at}`]) return [];
      const among = `${column} IN UNNEST(@values${at})`;
      if (platform === undefined) return among;
      lists[`platform${at}`] = [platform];
      return `${among} AND IFNULL(platform, '') IN UNNEST(@platform${at})`;
    });
    const filter = filters.join(' OR ');
    await readPage(connection, await startQuery(connection, `DELETE FROM ${table} WHERE ${filter}`, lists));
  }
}
