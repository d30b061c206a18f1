// What an erasure deletes. Every store asks this module, so that they agree.
import type { Erasure } from './events.js';
import { ALERTS, DEAD_LETTERS, MESSAGES, MODERATION_EVENTS, type Table } from './tables.js';

type Cells = Readonly<Record<string, unknown>>;

/** The rows whose `column` holds one of `values`, of which there is at least one. */
export interface Lookup {
  column: string;
  values: readonly string[];
}

/**
 * The rows whose text names a user. Stores differ in their ideas of a word and of case, so a store reads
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
  const [users, keys] = [distinct(erasure.users), distinct(erasure.keys)];
  const byUser = users.length > 0 ? ['username', 'user_id'].map((column) => ({ column, values: users })) : [];
  const byKey = keys.length > 0 ? [{ column: 'key', values: keys }] : [];
  return tables.flatMap((table): Target[] => {
    if (table.name === MESSAGES.name) {
      return users.length + keys.length > 0 ? [{ table, lookups: [...byKey, ...byUser] }] : [];
    }
    if (users.length === 0) return [];
    if (table.name === MODERATION_EVENTS.name) return [{ table, lookups: byUser }];
    if (table.name === ALERTS.name) return [{ table, search: inGroupKey(users) }];
    if (table.name === DEAD_LETTERS.name) return [{ table, search: inPayload(users) }];
    return [];
  });
}

/** A target as a search, for a store that has no quicker way to look rows up. */
export function asSearch(target: Target): Search {
  if ('search' in target) return target.search;
  const sets = target.lookups.map(({ column, values }) => ({ column, values: new Set<unknown>(values) }));
  return {
    columns: sets.map(({ column }) => column),
    matches: (row) => sets.some(({ column, values }) => values.has(row[column])),
  };
}

/** An empty name would be found in every text. */
function distinct(values: readonly string[] = []): string[] {
  return [...new Set(values.map((value) => value.toWellFormed()))].filter((value) => value !== '');
}

function anyOf(names: readonly string[]): string {
  return `(?:${names.map((name) => name.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')).join('|')})`;
}

function inGroupKey(users: readonly string[]): Search {
  const part = new RegExp(`(?:^|, )${anyOf(users)}(?:, |$)`, 'u');
  return { columns: ['group_key'], matches: (row) => part.test(String(row.group_key ?? '')) };
}

function inPayload(users: readonly string[]): Search {
  const word = new RegExp(`(?<![\\p{L}\\p{N}_])${anyOf(users)}(?![\\p{L}\\p{N}_])`, 'iu');
  return {
    columns: ['payload', 'encoding'],
    matches({ payload, encoding }) {
      const text = String(payload ?? '');
      return word.test(encoding === 'base64' ? Buffer.from(text, 'base64').toString() : text);
    },
  };
}
