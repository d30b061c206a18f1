import type { DuckDBConnection } from '@duckdb/node-api';
import type { Erasure } from '../model/events.js';
import {
  ALERTS,
  DEAD_LETTERS,
  MESSAGES,
  MODERATION_EVENTS,
  TALLIES,
  USER_METRICS,
  type Layout,
} from '../model/tables.js';
import { ErasedUsers, erasureHash, userHashes } from '../model/erased-users.js';
import { asSearch, erasureTargets, type Search } from '../model/erasure.js';
import { recountAlerts } from './alerts.js';
import { compact, count } from './counters.js';
import { rows } from './database.js';
import { literal, MESSAGE_KEY, valuesOf } from './dialect.js';
import type { PendingCommit as Draft } from './pending-commit.js';
import { keyHash } from './key-set.js';
import { DROP_DELIVERED_ERASURES, NOTIFICATIONS, PENDING_ERASURES, retract } from './queues.js';
import { droppedMark, HORIZON } from './retention.js';
import type { Script } from './script.js';

/** Distinct, and none of them empty. */
export type Subjects = Record<'users' | 'keys', string[]>;

export async function loadErasedUsers(connection: DuckDBConnection): Promise<ErasedUsers> {
  const found = await rows(connection, `SELECT hash FROM erasures WHERE kind = 'user'`);
  return new ErasedUsers(found.map(([hash]) => hash as string));
}

/** What a draft erases. Of the erasures that are `ifStored`, only those that remove a row count. */
export async function subjectsOf(connection: DuckDBConnection, draft: Draft): Promise<Subjects> {
  const all = (kind: keyof Subjects, ifStored: boolean): string[] => {
    const values = draft.erasures.flatMap((one) => (Boolean(one.ifStored) === ifStored && one[kind]) || []);
    return [...new Set(values.map((value) => value.toWellFormed()))].filter(Boolean);
  };
  const users = await storedUsers(connection, draft, all('users', true));
  const keys = await storedKeys(connection, draft, all('keys', true));
  return {
    users: [...new Set([...all('users', false), ...users])],
    keys: [...new Set([...all('keys', false), ...keys])],
  };
}

async function storedKeys(connection: DuckDBConnection, draft: Draft, keys: string[]): Promise<string[]> {
  const suspects = keys.filter((key) => draft.index.mayHave(keyHash(key)));
  if (suspects.length === 0) return [];
  const hashes = new Set(suspects.map(keyHash));
  const filter = `key_hash IN (${valuesOf([...hashes], 'BIGINT')})`;
  // The outputs still have what retention has dropped here.
  const found = await rows(
    connection,
    `SELECT ${MESSAGE_KEY} FROM message_rows WHERE ${filter}
     UNION ALL SELECT key_hash || ' ' || key_check FROM dropped_keys WHERE ${filter}`,
  );
  const stored = new Set(found.flat());
  for (const [entry, hash] of draft.keys.hashes.entries()) {
    if (hashes.has(hash) && draft.keys.statuses[entry] === 'added') stored.add(draft.keys.key(entry));
  }
  return suspects.filter((key) => stored.has(key) || stored.has(droppedMark(key)));
}

async function storedUsers(connection: DuckDBConnection, draft: Draft, users: string[]): Promise<string[]> {
  if (users.length === 0) return [];
  // Only the outputs know who wrote the messages that retention has dropped.
  const found = await rows(
    connection,
    `SELECT DISTINCT unnest([username, user_id]) FROM message_rows WHERE ${writtenBy(users)}
     UNION ALL FROM (${valuesOf(users)}) WHERE ${HORIZON} > 0 AND EXISTS (FROM sink_cursors)`,
  );
  const stored = new Set<unknown>([
    ...found.flat(),
    ...draft.messages.cellsOf('username'),
    ...draft.messages.cellsOf('user_id'),
  ]);
  return users.filter((user) => stored.has(user));
}

/** Finds the dead letters that name some users, as every other store does. */
export function letterSearch(users: readonly string[]): Search {
  return asSearch(erasureTargets([DEAD_LETTERS], { users })[0]);
}

/** Queues an erasure for the outputs. */
export async function queueErasure(script: Script, { users, keys }: Subjects): Promise<void> {
  await script.put(PENDING_ERASURES, [
    ...users.map((value) => ({ kind: 'user', value })),
    ...keys.map((value) => ({ kind: 'message', value })),
  ]);
}

/** Deletes what an erasure covers, takes it out of the counters, and keeps it out from then on. */
export async function erase(
  script: Script,
  layout: Layout,
  { users = [], keys = [] }: Erasure,
): Promise<void> {
  if (keys.length > 0) {
    const hashes = valuesOf(keys.map(keyHash), 'BIGINT');
    deleteMessages(script, layout, `key_hash IN (${hashes}) AND ${MESSAGE_KEY} IN (${valuesOf(keys)})`);
    const erased = keys.map((key) => erasureHash('message', key));
    script.add(record('message', erased, `POSITIONAL JOIN (${hashes}) AS b`, 'b.value'));
  }
  if (users.length > 0) {
    deleteMessages(script, layout, writtenBy(users));
    leaveAlertGroups(script, users);
    retract(script, TALLIES, `metric IN (${valuesOf(USER_METRICS)}) AND item IN (${valuesOf(users)})`);
    script.add(
      `DELETE FROM ${MODERATION_EVENTS.name} WHERE ${writtenBy(users)}`,
      `DELETE FROM ${DEAD_LETTERS.name} WHERE "key" IN (${valuesOf(await lettersNaming(script.connection, users))})`,
      record('user', userHashes(users)),
    );
  }
  if (users.length + keys.length > 0) script.add(DROP_DELIVERED_ERASURES);
}

/** Picks the messages or moderation events of some users. */
export function writtenBy(users: readonly string[]): string {
  return `(username IN (${valuesOf(users)}) OR user_id IN (${valuesOf(users)}))`;
}

function record(kind: 'user' | 'message', hashes: readonly string[], join = '', keyHash = 'NULL'): string {
  return `INSERT INTO erasures SELECT '${kind}', a.value, ${keyHash}, epoch_ms(${Date.now()}) FROM (${valuesOf(hashes)}) AS a ${join}`;
}

/** Deletes the messages that `filter` picks, and takes them out of every counter, alert and notification. */
function deleteMessages(script: Script, { windowSeconds }: Layout, filter: string): void {
  const doomed = script.temporary(`FROM message_rows WHERE ${filter}`);
  script.add(
    `DELETE FROM message_rows WHERE version IN (SELECT version FROM ${doomed})`,
    `UPDATE ${NOTIFICATIONS.name} SET sample = NULL WHERE sample IN (SELECT left(text, 500) FROM ${doomed})`,
    ...count(doomed, windowSeconds, -1),
    ...compact(doomed, windowSeconds),
  );
  recountAlerts(script, doomed);
}

/** Deletes the alerts whose groups name some users, and takes those groups off other people's messages. */
function leaveAlertGroups(script: Script, users: readonly string[]): void {
  const namesOne = (group: string): string =>
    `(${users.map((user) => `contains(', ' || ${group} || ', ', ${literal(`, ${user}, `)})`).join(' OR ')})`;
  // A tag and an alert's key both have the group after their first line.
  const [inTag, inKey] = ['tag', '"key"'].map((text) =>
    namesOne(`substr(${text}, strpos(${text}, chr(10)) + 1)`),
  );
  const others = script.temporary(
    `SELECT * REPLACE (list_filter(alert_tags, lambda tag: NOT ${inTag}) AS alert_tags,
       ${script.numbering(MESSAGES, 'version')} AS version), version AS old_version
     FROM message_rows WHERE len(list_filter(alert_tags, lambda tag: ${inTag})) > 0`,
  );
  script.add(
    `DELETE FROM message_rows WHERE version IN (SELECT old_version FROM ${others})`,
    `INSERT INTO message_rows BY NAME SELECT * EXCLUDE (old_version) FROM ${others} ORDER BY version`,
    `DELETE FROM ${ALERTS.name} WHERE ${namesOne('group_key')}`,
    `DELETE FROM ${NOTIFICATIONS.name} WHERE ${namesOne('group_key')}`,
    `DELETE FROM alert_counters WHERE ${inTag}`,
    `DELETE FROM dismissed_alerts WHERE ${inKey}`,
  );
}

async function lettersNaming(connection: DuckDBConnection, users: readonly string[]): Promise<string[]> {
  const { columns, matches } = letterSearch(users);
  const result = await connection.stream(`SELECT "key", ${columns.join(', ')} FROM ${DEAD_LETTERS.name}`);
  const keys: string[] = [];
  for await (const letters of result.yieldRowObjects()) {
    for (const letter of letters) if (matches(letter)) keys.push(letter.key as string);
  }
  return keys;
}
