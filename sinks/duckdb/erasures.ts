import type { DuckDBConnection } from '@duckdb/node-api';
import type { Erasure } from '../../model/events.js';
import { digest } from '../../model/hash.js';
import type { Message } from '../../model/message.js';
import { ALERTS, DEAD_LETTERS, MODERATION_EVENTS, TALLIES, type Layout } from '../../model/tables.js';
import { uncountAlertTags } from './alerts.js';
import { compact, count } from './counters.js';
import { rows } from './database.js';
import { literal, MESSAGE_KEY, valuesOf } from './dialect.js';
import { keyHash } from './key-set.js';
import { NOTIFICATIONS, PENDING_ERASURES } from './queues.js';
import type { Script } from './script.js';

/** The `erasures` table holds only hashes, so that it does not itself name who asked to be forgotten. */
export function erasureHash(kind: 'user' | 'message', value: string): string {
  return digest('erased', kind, value);
}

/** The users whose messages are kept out. */
export class ErasedUsers {
  private readonly verdicts = new Map<string, boolean>();

  private constructor(private readonly hashes: Set<string>) {}

  static async load(connection: DuckDBConnection): Promise<ErasedUsers> {
    const found = await rows(connection, `SELECT hash FROM erasures WHERE kind = 'user'`);
    return new ErasedUsers(new Set(found.map(([hash]) => hash as string)));
  }

  add(users: readonly string[]): void {
    for (const user of users) this.hashes.add(erasureHash('user', user));
    if (users.length > 0) this.verdicts.clear();
  }

  /** Whether a dead letter's payload has an erased user's name or id in it. */
  appearIn(payload: string): boolean {
    return (
      this.hashes.size > 0 &&
      payload
        .toLowerCase()
        .split(/\W+/)
        .some((word) => this.has(word))
    );
  }

  wrote({ username, userId }: Pick<Message, 'username' | 'userId'>): boolean {
    return this.hashes.size > 0 && (this.has(username) || this.has(userId));
  }

  private has(user: string | null): boolean {
    if (user == null) return false;
    let verdict = this.verdicts.get(user);
    if (verdict === undefined) {
      if (this.verdicts.size >= 200_000) this.verdicts.clear();
      this.verdicts.set(user, (verdict = this.hashes.has(erasureHash('user', user))));
    }
    return verdict;
  }
}

/** Queues an erasure for the outputs. */
export async function queueErasure(script: Script, { users = [], keys = [] }: Erasure): Promise<void> {
  const pending = [
    ...users.map((value) => ({ kind: 'user', value })),
    ...keys.map((value) => ({ kind: 'message', value })),
  ];
  await script.put(PENDING_ERASURES, pending);
  if (pending.length > 0) script.add(DROP_DELIVERED_ERASURES);
}

/** Deletes what an erasure covers, takes it out of the counters, and keeps it out from then on. */
export function erase(script: Script, layout: Layout, { users = [], keys = [] }: Erasure): void {
  const hashes = valuesOf(keys.map(keyHash), 'BIGINT');
  if (keys.length > 0) {
    deleteMessages(script, layout, `key_hash IN (${hashes}) AND ${MESSAGE_KEY} IN (${valuesOf(keys)})`);
    script.add(record('message', keys, `POSITIONAL JOIN (${hashes}) AS b`, 'b.value'));
  }
  if (users.length > 0) {
    deleteMessages(script, layout, writtenBy(users));
    script.add(...deleteTraces(users), record('user', users));
  }
}

/** Picks the messages or moderation events of some users. */
export function writtenBy(users: readonly string[]): string {
  return `(username IN (${valuesOf(users)}) OR user_id IN (${valuesOf(users)}))`;
}

/** An erasure names its subject, so it is kept only until every output has had it. */
export const DROP_DELIVERED_ERASURES =
  `DELETE FROM ${PENDING_ERASURES.name} WHERE version <= ALL ` +
  `(SELECT version FROM sink_cursors WHERE table_name = '${PENDING_ERASURES.name}')`;

function record(kind: 'user' | 'message', values: readonly string[], join = '', keyHash = 'NULL'): string {
  const hashes = valuesOf(values.map((value) => erasureHash(kind, value)));
  return `INSERT INTO erasures SELECT '${kind}', a.value, ${keyHash}, epoch_ms(${Date.now()}) FROM (${hashes}) AS a ${join}`;
}

/** Deletes the messages that `filter` picks, and takes them out of every counter. */
export function deleteMessages(script: Script, { windowSeconds }: Layout, filter: string): void {
  const doomed = script.temporary(`FROM message_rows WHERE ${filter}`);
  script.add(
    `DELETE FROM message_rows WHERE version IN (SELECT version FROM ${doomed})`,
    ...count(doomed, windowSeconds, -1),
    ...compact(doomed, windowSeconds),
    uncountAlertTags(doomed),
  );
}

function deleteTraces(users: readonly string[]): string[] {
  const names = `(SELECT list(value) FROM (${valuesOf(users)}))`;
  const inGroup = (key: string): string => `list_has_any(string_split(${key}, ', '), ${names})`;
  const anyName = users.map((user) => user.replace(/[^\w\P{ASCII}]/gu, '\\$&')).join('|');
  const mentions = (text: string): string =>
    `regexp_matches(${text}, ${literal(`(?i)(^|\\W)(${anyName})($|\\W)`)})`;
  return [
    `DELETE FROM ${MODERATION_EVENTS.name} WHERE ${writtenBy(users)}`,
    `DELETE FROM ${ALERTS.name} WHERE ${inGroup('group_key')}`,
    `DELETE FROM ${NOTIFICATIONS.name} WHERE ${inGroup('group_key')}`,
    `DELETE FROM alert_counters WHERE ${inGroup('split_part(tag, chr(10), 2)')}`,
    `DELETE FROM ${TALLIES.name} WHERE metric IN ('username', 'userId') AND item IN (${valuesOf(users)})`,
    `DELETE FROM ${DEAD_LETTERS.name} WHERE ${mentions('payload')}`,
  ];
}
