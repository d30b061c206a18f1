// What an erasure deletes. Every store asks this module, so that they agree.
import { ErasedUsers, userHashes } from './erased-users.js';
import type { Erasure, User } from './events.js';
import type { Payload } from './letter-author.js';
import { ALERTS, DEAD_LETTERS, MESSAGES, MODERATION_EVENTS, TALLIES, USER_METRICS } from './tables.js';
import type { Table } from './tables.js';
import { userColumnsOf, type UserColumn } from './user-columns.js';

type Cells = Readonly<Record<string, unknown>>;

/** The rows whose `column` holds one of `values`, of which there is at least one. */
export interface Lookup {
  column: string;
  values: readonly string[];
  /** Narrows it to one platform. The empty string stands for rows that have none. */
  platform?: string;
}

/**
 * The rows that no lookup can find. Stores differ in their ideas of a word and of case, so a store reads
 * `columns` of each row, asks `matches`, and deletes by key.
 */
export interface Search {
  columns: readonly string[];
  matches(row: Cells): boolean;
}

/** What to delete from one table: the rows that any lookup finds, or else those that the search does. */
export type Target = { table: Table; lookups: Lookup[] } | { table: Table; search: Search };

/** What an erasure deletes from those of `tables` that it concerns. */
export function erasureTargets(tables: readonly Table[], erasure: Erasure): Target[] {
  const users = (erasure.users ?? []).filter(Boolean);
  const erased = new ErasedUsers(userHashes(users));
  const keys = distinct(erasure.keys ?? []);
  return tables.flatMap((table): Target[] => {
    const search = (...columns: string[]): Target[] => [
      { table, search: { columns, matches: (row) => isErased(erased, table, row) } },
    ];
    if (table.name === MESSAGES.name && keys.length > 0) {
      return [{ table, lookups: [{ column: 'key', values: keys }, ...userLookups(users)] }];
    }
    if (users.length === 0) return [];
    if (table.definition) {
      const names = userColumns(table).map(({ name }) => name);
      const platform = table.columns.some(({ name }) => name === 'platform') ? ['platform'] : [];
      return names.length > 0 ? search(...names, ...platform) : [];
    }
    if (AUTHORED.includes(table.name)) return [{ table, lookups: userLookups(users) }];
    if (table.name === ALERTS.name && bareNames(users).length > 0) return search('group_key');
    return table.name === DEAD_LETTERS.name ? search('payload', 'encoding') : [];
  });
}

/** The tables that erasing a user takes rows from. */
export const ERASABLE: readonly Table[] = [MESSAGES, MODERATION_EVENTS, DEAD_LETTERS, ALERTS, TALLIES];

/** The tables that have `platform`, `username` and `user_id`. */
export const AUTHORED = [MESSAGES.name, MODERATION_EVENTS.name];

/** Finds some users' rows in the tables of `AUTHORED`. */
export function userLookups(users: readonly User[]): Lookup[] {
  const values = bareNames(users);
  return [
    ...(values.length > 0 ? ['username', 'user_id'].map((column) => ({ column, values })) : []),
    ...users.flatMap((user) =>
      typeof user === 'string' ? [] : { column: user.column, values: [user.name], platform: user.platform },
    ),
  ];
}

/** The names that are erased on every platform. */
export function bareNames(users: readonly User[]): string[] {
  return distinct(users.filter((user) => typeof user === 'string'));
}

/** Whether a row shows by itself that it is an erased user's. */
export function isErased(erased: ErasedUsers, table: Table, row: Cells): boolean {
  if (AUTHORED.includes(table.name)) {
    const { platform, username, user_id: userId } = row as Record<string, string | null>;
    return erased.wrote({ platform, username, userId });
  }
  if (table.definition) {
    const platform = typeof row.platform === 'string' ? row.platform : undefined;
    return userColumns(table).some(({ name, holds }) =>
      [row[name] ?? []]
        .flat()
        .some((value) => holds.some((one) => erased.areCalled(one, String(value), platform))),
    );
  }
  switch (table.name) {
    case ALERTS.name:
      return erased.areInGroup(String(row.group_key));
    case TALLIES.name:
      return USER_METRICS.includes(String(row.metric)) && erased.hasName(String(row.item));
    case DEAD_LETTERS.name:
      return erased.wroteLetter({ ...row, payload: row.payload ?? '' } as Payload);
    default:
      return false;
  }
}

const knownUserColumns = new WeakMap<Table, UserColumn[]>();

function userColumns(table: Table): UserColumn[] {
  if (!knownUserColumns.has(table)) knownUserColumns.set(table, userColumnsOf(table.definition!));
  return knownUserColumns.get(table)!;
}

/** A target as a search, for a store that has no quicker way to look rows up. */
export function asSearch(target: Target): Search {
  if ('search' in target) return target.search;
  const sets = target.lookups.map((lookup) => ({ ...lookup, values: new Set<unknown>(lookup.values) }));
  return {
    columns: sets.flatMap(({ column, platform }) => (platform === undefined ? column : [column, 'platform'])),
    matches: (row) =>
      sets.some(
        ({ column, values, platform }) =>
          values.has(row[column]) && (platform === undefined || platform === (row.platform ?? '')),
      ),
  };
}

/** The fields that a tally can count by, and that may hold what one person wrote or is called. */
export function personalFields(messages: Table): Table['columns'] {
  const shared = ['platform', 'kind', 'channel', 'lang', 'emotes', 'phrases', 'topics', 'sentimentLabel'];
  return messages.columns.filter(({ field, type }) => type.startsWith('string') && !shared.includes(field));
}

function distinct(values: readonly string[]): string[] {
  return [...new Set(values.map((value) => value.toWellFormed()))].filter(Boolean);
}
