import type { Message } from '../model/message.js';
import { MESSAGES, type Table } from '../model/tables.js';
import { MESSAGE_KEY } from './dialect.js';
import type { RowBatch } from './row-batch.js';
import type { Script } from './script.js';

// Alerts count every message that `alerts` has tagged. Usually the stored message has the tags. Where it lacks
// some, or is not stored, as when `alerts` is on a side branch, they are kept here, without the text.

const KEPT = ['id', 'platform', 'channel', 'ts', 'kind', 'shared_from', 'username', 'user_id', 'alert_tags'];

export const SIDE_TAGS: Table<Message> = {
  ...MESSAGES,
  name: 'side_alert_tags',
  columns: MESSAGES.columns.filter(({ name }) => KEPT.includes(name)),
};

const FIELDS = '"key", ts, kind, shared_from, platform, username, user_id, alert_tags';

/** Some messages, each without the tags that it has in `others`. */
function without(messages: string, others: string): string {
  return `(SELECT * EXCLUDE (taken) REPLACE (list_filter(alert_tags, lambda tag: NOT list_contains(coalesce(taken, []), tag)) AS alert_tags)
    FROM ${messages} LEFT JOIN (SELECT "key", alert_tags AS taken FROM ${others}) USING ("key"))`;
}

/** Some stored messages and some side tags, as one relation in which no message has a tag twice. */
export function withSideTags(messages: string, side: string): string {
  const tagged = `(SELECT *, ${MESSAGE_KEY} AS "key" FROM ${messages} WHERE len(alert_tags) > 0)`;
  return `(SELECT ${FIELDS} FROM ${tagged} UNION ALL SELECT ${FIELDS} FROM ${without(side, tagged)})`;
}

/** All the tags that the ledger has of the messages that `filter` picks. */
export function tagsWhere(filter: string): string {
  return withSideTags(`(FROM ${MESSAGES.name} WHERE ${filter})`, `(FROM ${SIDE_TAGS.name} WHERE ${filter})`);
}

/** The side tags of some stored messages. */
export function sideTagsOf(messages: string): string {
  return `(FROM ${SIDE_TAGS.name} WHERE "key" IN (SELECT ${MESSAGE_KEY} FROM ${messages}))`;
}

/**
 * Stores a batch's side tags, and returns all of its tags that have not been counted before. `messages` are
 * those that it stores: one that a step failed on in an earlier run has side tags from then.
 */
export async function newTags(
  script: Script,
  side: RowBatch<Message>,
  messages: string | undefined,
  { from, to }: { from: number; to: number },
): Promise<string> {
  const given = side.size > 0 ? await script.stage(side) : `(FROM ${SIDE_TAGS.name} LIMIT 0)`;
  const stored = messages ?? `(FROM ${MESSAGES.name} LIMIT 0)`;
  const counted = script.temporary(
    `FROM ${SIDE_TAGS.name} WHERE ts BETWEEN epoch_ms(${from}) AND epoch_ms(${to})
     AND "key" IN (SELECT "key" FROM ${given} UNION ALL SELECT ${MESSAGE_KEY} FROM ${stored})`,
  );
  const added = script.temporary(`FROM ${given} ANTI JOIN ${counted} USING ("key")`);
  script.add(`INSERT INTO ${SIDE_TAGS.name} BY NAME FROM ${added}`);
  return script.temporary(
    `FROM ${without(withSideTags(stored, added), counted)}
     LEFT JOIN (SELECT ${MESSAGE_KEY} AS "key", text FROM ${stored}) USING ("key")`,
  );
}

/** Deletes the side tags that `filter` picks and those of `messages`, and returns all the tags of both. */
export function deleteSideTags(script: Script, filter: string, messages: string): string {
  const deleted = script.temporary(
    `FROM ${SIDE_TAGS.name} WHERE ${filter} OR "key" IN (SELECT ${MESSAGE_KEY} FROM ${messages})`,
  );
  script.add(`DELETE FROM ${SIDE_TAGS.name} WHERE "key" IN (SELECT "key" FROM ${deleted})`);
  return script.temporary(`FROM ${withSideTags(messages, deleted)}`);
}
