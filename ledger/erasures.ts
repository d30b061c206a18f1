import type { DuckDBConnection } from '@duckdb/node-api';
import type { Erasure, Identity, Retraction, User } from '../model/events.js';
import { VersionClock } from '../model/rows.js';
import {
  ALERTS,
  DEAD_LETTERS,
  DELIVERY_FAILURES,
  MESSAGES,
  MODERATION_EVENTS,
  TALLIES,
  USER_METRICS,
  type Layout,
  type Row,
} from '../model/tables.js';
import { ErasedUsers, erasureHash, userHashes } from '../model/erased-users.js';
import {
  asSearch,
  AUTHORED,
  bareNames,
  ERASABLE,
  erasureTargets,
  personalFields,
  userLookups,
} from '../model/erasure.js';
import { userTables } from '../model/user-tables.js';
import { recountAlerts } from './alerts.js';
import { compact, count } from './counters.js';
import { rows } from './database.js';
import { literal, MESSAGE_KEY, quote, valuesOf } from './dialect.js';
import { hasSideTables } from './inspect.js';
import type { PendingCommit } from './pending-commit.js';
import { keyHash } from './key-set.js';
import { NOTIFICATIONS, PENDING_ERASURES, retract } from './queues.js';
import { droppedMark, HORIZON } from './retention.js';
import type { LedgerReader } from './reader.js';
import { deleteVersions, LETTER_ROUTES, VERSIONS } from './routes.js';
import { Script } from './script.js';
import { deleteSideTags, SIDE_TAGS } from './side-tags.js';
import { eraseState } from './state-erasure.js';
import { eraseFromTables } from './user-tables.js';

/** Who wrote each message, as any of its versions or its side tags has it. */
const AUTHORS = [MESSAGES.name, VERSIONS, SIDE_TAGS.name]
  .map((table) => `SELECT platform, username, user_id FROM ${table}`)
  .join(' UNION ALL ');

/** Distinct, and none of them empty. */
export interface Subjects {
  users: User[];
  keys: string[];
}

export async function loadErasedUsers(connection: DuckDBConnection): Promise<ErasedUsers> {
  const found = await rows(connection, `SELECT hash FROM erasures WHERE kind = 'user'`);
  return new ErasedUsers(found.map(([hash]) => hash as string));
}

/** What a batch erases. Of the erasures that are `ifStored`, only those that remove a row count. */
export async function subjectsOf(connection: DuckDBConnection, batch: PendingCommit): Promise<Subjects> {
  const those = (ifStored: boolean): Subjects => {
    const erasures = batch.erasures.filter((one) => Boolean(one.ifStored) === ifStored);
    const keys = erasures.flatMap((one) => one.keys ?? []).map((key) => key.toWellFormed());
    return { users: erasures.flatMap((one) => one.users ?? []), keys };
  };
  const [certain, doubtful] = [those(false), those(true)];
  const users = [...certain.users, ...(await storedUsers(connection, batch, doubtful.users))];
  const keys = [...certain.keys, ...(await storedKeys(connection, batch, doubtful.keys))];
  return { users: [...new Set(users)].filter(Boolean), keys: [...new Set(keys)].filter(Boolean) };
}

async function storedKeys(
  connection: DuckDBConnection,
  batch: PendingCommit,
  keys: string[],
): Promise<string[]> {
  const suspects = keys.filter((key) => batch.index.mayHave(keyHash(key)));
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
  for (const [entry, hash] of batch.keys.hashes.entries()) {
    if (hashes.has(hash) && batch.keys.statuses[entry] === 'added') stored.add(batch.keys.key(entry));
  }
  return suspects.filter((key) => stored.has(key) || stored.has(droppedMark(key)));
}

async function storedUsers(
  connection: DuckDBConnection,
  batch: PendingCommit,
  users: User[],
): Promise<User[]> {
  if (!users.some(Boolean)) return [];
  // Only the outputs know who wrote the messages that retention has dropped.
  const found = await rows(
    connection,
    `SELECT DISTINCT unnest([username, user_id]) FROM (${AUTHORS}) WHERE ${writtenBy(users)}
     UNION ALL FROM (${valuesOf(users.map(nameOf))}) WHERE ${HORIZON} > 0 AND EXISTS (FROM sink_cursors)`,
  );
  const stored = new Set<unknown>([
    ...found.flat(),
    ...batch.messages.cellsOf('username'),
    ...batch.messages.cellsOf('user_id'),
  ]);
  return users.filter((user) => stored.has(nameOf(user)));
}

const nameOf = (user: User): string => (typeof user === 'string' ? user : user.name);

/** Queues an erasure for the outputs. */
export async function queueErasure(script: Script, { users, keys }: Subjects): Promise<void> {
  await script.put(PENDING_ERASURES, [
    ...users.map((user) =>
      typeof user === 'string'
        ? { kind: 'user', value: user }
        : { kind: 'account', value: JSON.stringify(user) },
    ),
    ...keys.map((value) => ({ kind: 'message', value })),
  ]);
}

/** The erasure that some rows of the queue stand for. */
export function queuedErasure(queued: readonly Row[]): Retraction {
  const values = (kind: string): string[] =>
    queued.flatMap((row) => (row.kind === kind ? String(row.value) : []));
  return {
    users: [...values('user'), ...values('account').map((json) => JSON.parse(json) as User)],
    keys: values('message'),
    rows: Object.fromEntries([ALERTS, TALLIES, DELIVERY_FAILURES].map(({ name }) => [name, values(name)])),
  };
}

/** The logins and ids that are stored together, where either is one of `names`, which are in lower case. */
export async function identities(reader: LedgerReader, names: readonly string[]): Promise<Identity[]> {
  const filter = `username IN (${valuesOf(names)}) OR lower(user_id) IN (${valuesOf(names)})`;
  // A ledger of an earlier release lacks these tables until a run opens it.
  const tables = [...AUTHORED, ...((await hasSideTables(reader)) ? [VERSIONS, SIDE_TAGS.name] : [])];
  const queries = tables.map((table) => `SELECT platform, username, user_id FROM ${table} WHERE ${filter}`);
  return (await reader.page(queries.join(' UNION '))).rows as Identity[];
}

/** How many rows erasing some users would take from each view. It erases them, and rolls that back. */
export async function countErased(
  connection: DuckDBConnection,
  layout: Layout,
  users: readonly User[],
): Promise<Record<string, number>> {
  const tables = [...ERASABLE, ...userTables(layout)];
  const sizes = `SELECT ${tables.map(({ view }) => `(SELECT count(*) FROM ${quote(view)})`).join(', ')}`;
  const [before] = await rows(connection, sizes);
  const script = new Script(connection, new VersionClock());
  await erase(script, layout, { users });
  const [after] = await script.rehearse(() => rows(connection, sizes));
  return Object.fromEntries(tables.map(({ view }, at) => [view, Number(before[at]) - Number(after[at])]));
}

/** Deletes what an erasure covers, takes it out of the counters, and keeps it out from then on. */
export async function erase(
  script: Script,
  layout: Layout,
  { users = [], keys = [] }: Erasure,
): Promise<void> {
  if (keys.length > 0) {
    const hashes = valuesOf(keys.map(keyHash), 'BIGINT');
    const named = `${MESSAGE_KEY} IN (${valuesOf(keys)})`;
    await deleteMessages(script, layout, named, `key_hash IN (${hashes})`);
    const erased = keys.map((key) => erasureHash('message', key));
    script.add(record('message', erased, `POSITIONAL JOIN (${hashes}) AS b`, 'b.value'));
  }
  if (users.length > 0) {
    const deleted = await deleteMessages(script, layout, writtenBy(users));
    const names = bareNames(users);
    if (names.length > 0) leaveAlertGroups(script, names);
    await retractTallies(script, layout, deleted, names);
    await eraseFromTables(script, layout, users, deleted);
    eraseState(script, users, deleted);
    script.add(
      `DELETE FROM ${MODERATION_EVENTS.name} WHERE ${writtenBy(users)}`,
      `DELETE FROM ${DEAD_LETTERS.name} WHERE "key" IN (${valuesOf(await lettersBy(script.connection, users))})`,
      // Counters that earlier releases left at zero still hold their tags' text.
      `DELETE FROM alert_counters WHERE tag IN (SELECT tag FROM alert_counters GROUP BY tag HAVING sum(messages) = 0)`,
      record('user', userHashes(users)),
    );
  }
  if (users.length + keys.length > 0) dropOrphans(script, layout);
}

/** Picks the messages or moderation events of some users. */
function writtenBy(users: readonly User[]): string {
  const filters = userLookups(users).map(
    ({ column, values, platform }) =>
      `${column} IN (${valuesOf(values)})` +
      (platform === undefined ? '' : ` AND coalesce(platform, '') = ${literal(platform)}`),
  );
  return `(${filters.join(' OR ')})`;
}

function record(kind: 'user' | 'message', hashes: readonly string[], join = '', keyHash = 'NULL'): string {
  return `INSERT INTO erasures SELECT '${kind}', a.value, ${keyHash}, epoch_ms(${Date.now()}) FROM (${valuesOf(hashes)}) AS a ${join}`;
}

/** Deletes the messages that `filter` picks, takes them out of every count, and returns a table of them. */
async function deleteMessages(
  script: Script,
  { windowSeconds }: Layout,
  filter: string,
  narrowing = 'true',
): Promise<string> {
  const picked = (await script.hasRows(VERSIONS)) ? deleteVersions(script, filter) : filter;
  const deleted = script.temporary(`FROM message_rows WHERE ${narrowing} AND ${picked}`);
  script.add(
    `DELETE FROM message_rows WHERE version IN (SELECT version FROM ${deleted})`,
    `UPDATE ${NOTIFICATIONS.name} SET sample = NULL WHERE sample IN (SELECT left(text, 500) FROM ${deleted})`,
    ...count(deleted, windowSeconds, -1),
    ...compact(deleted, windowSeconds),
  );
  const tagged = deleteSideTags(script, filter, deleted);
  recountAlerts(script, tagged);
  // An alert from before retention's horizon is never recounted, but it goes if all its messages are these.
  const theirs = `SELECT count(*) FROM ${tagged} AS m WHERE list_contains(m.alert_tags, tag)
    AND m.ts >= window_start AND m.ts < window_end`;
  retract(script, ALERTS, `epoch_ms(window_start) < ${HORIZON} AND messages <= (${theirs})`);
  const refused = `"view" = '${MESSAGES.view}' AND row_key IN (SELECT ${MESSAGE_KEY} FROM ${deleted})`;
  retract(script, DELIVERY_FAILURES, refused);
  return deleted;
}

/** Deletes the tallies of some names, and those that count `deleted` messages and nobody else's. */
async function retractTallies(
  script: Script,
  layout: Layout,
  deleted: string,
  names: string[],
): Promise<void> {
  const metrics = (await rows(script.connection, `SELECT DISTINCT metric FROM ${TALLIES.name}`)).flat();
  const tally = TALLIES.name;
  const filters = personalFields(layout.messages)
    .filter(({ field }) => metrics.includes(field) || USER_METRICS.includes(field))
    .map(({ name, field, type }) => {
      const items = type === 'string' ? quote(name) : `unnest(${quote(name)})`;
      const countsOneOf = (messages: string): string =>
        `EXISTS (FROM (SELECT channel, ts, ${items} AS item FROM ${messages}) AS m
         WHERE m.item = ${tally}.item AND m.channel IS NOT DISTINCT FROM ${tally}.channel
           AND m.ts >= ${tally}.window_start AND m.ts < ${tally}.window_end)`;
      return `metric = ${literal(field)} AND ${countsOneOf(deleted)} AND NOT ${countsOneOf('message_rows')}`;
    });
  filters.push(`metric IN (${valuesOf(USER_METRICS)}) AND item IN (${valuesOf(names)})`);
  retract(script, TALLIES, filters.join(' OR '));
}

/** Deletes what refers to rows that are gone. An alert's or a tally's key can hold a message's text. */
function dropOrphans(script: Script, layout: Layout): void {
  const isGone = (key: string, table: string): string => `${key} NOT IN (SELECT "key" FROM ${table})`;
  for (const table of [NOTIFICATIONS.name, 'dismissed_alerts']) {
    script.add(`DELETE FROM ${table} WHERE ${isGone('"key"', ALERTS.name)}`);
  }
  script.add(`DELETE FROM ${LETTER_ROUTES} WHERE ${isGone('"key"', DEAD_LETTERS.name)}`);
  const failures = [...ERASABLE, ...userTables(layout)]
    .filter((table) => table !== MESSAGES)
    .map(({ name, view }) => `"view" = '${view}' AND ${isGone('row_key', name)}`);
  retract(script, DELIVERY_FAILURES, failures.join(' OR '));
}

/** Deletes the alerts whose groups name some users, and takes those groups off other people's messages. */
function leaveAlertGroups(script: Script, users: readonly string[]): void {
  const namesOne = (group: string): string =>
    `(${users.map((user) => `contains(', ' || ${group} || ', ', ${literal(`, ${user}, `)})`).join(' OR ')})`;
  // A tag has its group after the first line.
  const inTag = namesOne('substr(tag, strpos(tag, chr(10)) + 1)');
  const kept = `list_filter(alert_tags, lambda tag: NOT ${inTag})`;
  const isTagged = `len(list_filter(alert_tags, lambda tag: ${inTag})) > 0`;
  const others = script.temporary(
    `SELECT * REPLACE (${kept} AS alert_tags,
       ${script.numbering(MESSAGES, 'version')} AS version), version AS old_version
     FROM message_rows WHERE ${isTagged} OR ${MESSAGE_KEY} IN (SELECT "key" FROM ${VERSIONS} WHERE ${isTagged})`,
  );
  script.add(
    `DELETE FROM message_rows WHERE version IN (SELECT old_version FROM ${others})`,
    `INSERT INTO message_rows BY NAME SELECT * EXCLUDE (old_version) FROM ${others} ORDER BY version`,
    `UPDATE ${VERSIONS} SET alert_tags = ${kept}, version = newer.renumbered
     FROM (SELECT ${MESSAGE_KEY} AS message, version AS renumbered FROM ${others}) AS newer WHERE "key" = newer.message`,
    `UPDATE ${SIDE_TAGS.name} SET alert_tags = ${kept} WHERE ${isTagged}`,
    `DELETE FROM ${ALERTS.name} WHERE ${namesOne('group_key')}`,
    `DELETE FROM alert_counters WHERE ${inTag}`,
  );
}

async function lettersBy(connection: DuckDBConnection, users: readonly User[]): Promise<string[]> {
  const { columns, matches } = asSearch(erasureTargets([DEAD_LETTERS], { users })[0]);
  const result = await connection.stream(`SELECT "key", ${columns.join(', ')} FROM ${DEAD_LETTERS.name}`);
  const keys: string[] = [];
  for await (const letters of result.yieldRowObjects()) {
    for (const letter of letters) if (matches(letter)) keys.push(letter.key as string);
  }
  return keys;
}
