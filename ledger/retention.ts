import { hash } from 'node:crypto';
import { DELIVERY_FAILURES, MESSAGES, type Table } from '../model/tables.js';
import { MESSAGE_KEY } from './dialect.js';
import { keyHash } from './key-set.js';
import { VERSIONS } from './routes.js';
import type { Script } from './script.js';
import { setSetting, setting } from './settings.js';

// A dropped message leaves its counts, and 84 bits of its key's hashes in `dropped_keys`. So it is known if it
// comes again, and an old message that was never stored is still counted.

/** The time from which the ledger has every message that it has counted, in epoch milliseconds. */
export const HORIZON = setting('dropped_before');

/** A key's `key_hash` and `key_check`, with a space between. */
export function droppedMark(key: string): string {
  return `${keyHash(key)} ${keyCheck(key)}`;
}

export function keyCheck(key: string): number {
  return Number.parseInt(hash('md5', key).slice(0, 8), 16);
}

/** Picks the rows of a table that every known output has had. */
export function deliveredRows(table: Table): string {
  return `version <= ALL (SELECT coalesce(max(version) FILTER (table_name = '${table.name}'), 0)
    FROM sink_cursors WHERE sink NOT LIKE 'notifier %' GROUP BY sink)`;
}

/** Picks the messages from before a time that every output has. A refused message is kept: it has no other copy. */
export function expired(before: number): string {
  return `ts < epoch_ms(${before}) AND ${deliveredRows(MESSAGES)}
    AND ${MESSAGE_KEY} NOT IN (SELECT row_key FROM ${DELIVERY_FAILURES.name} WHERE "view" = '${MESSAGES.view}'
      AND sink IN (SELECT sink FROM sink_cursors))`;
}

/** Drops up to `limit` of those messages, and leaves the counters as they are. */
export function dropMessages(script: Script, before: number, limit: number): void {
  const dropped = script.temporary(
    `SELECT version, key_hash, ts, ${MESSAGE_KEY} AS "key", CAST('0x' || left(md5(${MESSAGE_KEY}), 8) AS UINTEGER) AS key_check
     FROM message_rows WHERE ${expired(before)} LIMIT ${limit}`,
  );
  script.add(
    `INSERT INTO dropped_keys SELECT key_hash, key_check, date_trunc('day', ts) FROM ${dropped} ORDER BY ts`,
    `DELETE FROM message_rows WHERE ts < epoch_ms(${before}) AND version IN (SELECT version FROM ${dropped})`,
    `DELETE FROM ${VERSIONS} WHERE "key" IN (SELECT "key" FROM ${dropped})`,
    setSetting('dropped_before', `greatest(${HORIZON}, (SELECT epoch_ms(max(ts)) + 1 FROM ${dropped}))`),
  );
}
