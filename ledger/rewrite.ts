import type { ErasedUsers } from '../model/erased-users.js';
import { messageKey, type Message } from '../model/message.js';
import { userTables } from '../model/user-tables.js';
import { recountAlerts } from './alerts.js';
import { compact, count } from './counters.js';
import { MESSAGE_KEY } from './dialect.js';
import { keyHash } from './key-set.js';
import { keepingRoutes } from './routes.js';
import { RowBatch } from './row-batch.js';
import { sideTagsOf, withSideTags } from './side-tags.js';
import { markStateStale } from './state-erasure.js';
import { markStale } from './user-tables.js';
import type { Writer } from './writer.js';

/** Replaces those of `messages` that are still stored, and their counts and alerts, in one transaction. */
export function rewriteMessages(
  writer: Writer,
  erasedUsers: ErasedUsers,
  messages: readonly Message[],
): Promise<void> {
  const { windowSeconds } = writer.layout;
  return writer.write(async (script) => {
    const batch = new RowBatch(writer.layout.messages);
    for (const message of messages) batch.add(erasedUsers.untag(message), keyHash(messageKey(message)));
    if (batch.size === 0) return;
    const staged = await script.stage(batch);
    const among = (others: string): string =>
      `key_hash IN (SELECT key_hash FROM ${others}) AND ${MESSAGE_KEY} IN (SELECT ${MESSAGE_KEY} FROM ${others})`;
    const span = `ts BETWEEN (SELECT min(ts) FROM ${staged}) AND (SELECT max(ts) FROM ${staged})`;
    const old = script.temporary(`FROM message_rows WHERE ${span} AND ${among(staged)}`);
    const fresh = script.temporary(`FROM ${staged} WHERE ${among(old)}`);
    script.add(
      `DELETE FROM message_rows WHERE version IN (SELECT version FROM ${old})`,
      `INSERT INTO message_rows BY NAME FROM ${keepingRoutes(fresh, old)} ORDER BY version`,
      ...count(old, windowSeconds, -1),
      ...count(fresh, windowSeconds, 1),
      ...compact(old, windowSeconds),
    );
    const side = sideTagsOf(old);
    recountAlerts(script, withSideTags(old, side), withSideTags(fresh, side));
    markStale(script, userTables(writer.layout));
    markStateStale(script);
  }).done;
}
