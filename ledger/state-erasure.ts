// What forgetting users and rewriting messages do to the state of groupings and stateful steps.
import { userHashes } from '../model/erased-users.js';
import type { User } from '../model/events.js';
import { literal, valuesOf } from './dialect.js';
import type { LedgerReader } from './reader.js';
import type { Script } from './script.js';
import { markStale, PARTS } from './state.js';

const noted = (flag: string): string => `contains(note, '"${flag}":true')`;

/** The name whose note covers a row. */
const OWNER = `regexp_replace(name, '${PARTS}$', '')`;

/** A JSON string, as a regular expression. */
const STRING = String.raw`"(?:[^"\\]|\\.)*"`;

/**
 * Takes some users' logins and ids out of the state. What is keyed by one is deleted, and that fixes it. Any other
 * state may count them, and is marked as stale: a list loses their elements, a Set their names, and a value of
 * another shape that names them is deleted. `deleted` has their messages. Call it before the erasure is recorded.
 */
export function eraseState(script: Script, users: readonly User[], deleted: string): void {
  const names = users.map((user) => JSON.stringify(typeof user === 'string' ? user : user.name));
  const theirs = `(?i:${names.map((name) => name.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')).join('|')})`;
  // A string before a colon is a property's name.
  const namesOne = (text: string): string => `regexp_matches(${text}, ${literal(`${theirs}(?:[^:]|$)`)})`;
  const found = script.temporary(
    `SELECT id, ${OWNER} AS owner, ${namesOne('"key"')} AS is_keyed FROM keyed_state
     WHERE ${namesOne('"key"')} OR ${namesOne('value')}`,
  );
  const isFound = `id IN (SELECT id FROM ${found})`;

  const isFirstTime = `EXISTS (${valuesOf(userHashes(users))} EXCEPT SELECT hash FROM erasures WHERE kind = 'user')`;
  const mayCount = `${isFirstTime} AND (EXISTS (FROM ${deleted}) OR EXISTS (FROM counted_keys))`;
  const isStale = `(name IN (SELECT owner FROM ${found} WHERE NOT is_keyed)
    OR ${mayCount} AND name NOT IN (SELECT owner FROM ${found}))`;
  const others = `list_filter(json_extract(value, '$[*]'), lambda item: NOT ${namesOne('item')})`;
  const setStart = String.raw`("set",\[(?:${STRING},)*?`;
  script.add(
    markStale('it may count users who have been forgotten', `${noted('aggregates')} AND ${isStale}`),
    `UPDATE keyed_state SET value = '[' || array_to_string(${others}, ',') || ']'
     WHERE ${isFound} AND json_valid(value)
       AND name IN (SELECT name || '${PARTS}' FROM state_notes WHERE ${noted('hasLists')})`,
    // Once for each name, since a match ends at a Set's first one. The second pattern is for a last member.
    ...names.map(
      () => `UPDATE keyed_state SET value = regexp_replace(
        regexp_replace(value, ${literal(`${setStart})${theirs},`)}, '\\1', 'g'),
        ${literal(`${setStart}(?:${STRING})??),?${theirs}\\]`)}, '\\1]', 'g') WHERE ${isFound}`,
    ),
    `DELETE FROM keyed_state WHERE ${isFound} AND (${namesOne('"key"')} OR ${namesOne('value')} OR value = '[]')`,
  );
}

/** Marks all state that sums up messages, because some of those have been changed or added beside it. */
export function markStateStale(script: Script): void {
  script.add(markStale('messages have been reprocessed since it counted them', noted('aggregates')));
}

/** The groupings and stateful steps that no longer match the messages, each with the reason. */
export async function staleState(reader: LedgerReader): Promise<[name: string, reason: string][]> {
  const { rows } = await reader.page(
    'SELECT name, stale FROM state_notes WHERE stale IS NOT NULL ORDER BY 1',
  );
  return rows as [string, string][];
}
