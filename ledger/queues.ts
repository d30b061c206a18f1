import { NOTIFICATIONS } from '../model/notifications.js';
import { ALERTS, TALLIES, type Table } from '../model/tables.js';
import type { Script } from './script.js';

// Tables that only the ledger has, and that outputs follow by cursor. An output that is new to the ledger
// starts at their end.

/** Erasures that some output has yet to carry out. `kind` is `user`, `account`, `message` or a table's name. */
export const PENDING_ERASURES: Table<{ kind: string; value: string }> = {
  name: 'pending_erasures',
  view: 'erasures',
  time: '',
  clustering: [],
  keyOf: ({ kind, value }) => `${kind} ${value}`,
  columns: ['kind', 'value'].map((name) => ({ name, field: name, type: 'string', required: true })),
};

/** An erasure names its subject, so it is kept only until every output has had it. */
export const DROP_DELIVERED_ERASURES =
  `DELETE FROM ${PENDING_ERASURES.name} WHERE version <= ALL ` +
  `(SELECT version FROM sink_cursors WHERE table_name = '${PENDING_ERASURES.name}')`;

/** Picks the pending erasures that are to be sent. An alert or tally that has come back must stay. */
export const STILL_DUE = [ALERTS, TALLIES]
  .map(({ name }) => `NOT (kind = '${name}' AND value IN (SELECT "key" FROM ${name}))`)
  .join(' AND ');

/** Deletes the rows that `filter` picks, and queues their deletion for the outputs. */
export function retract(script: Script, table: Table, filter: string): void {
  script.add(
    `INSERT INTO ${PENDING_ERASURES.name} BY NAME
     SELECT '${table.name}' AS kind, "key" AS value, '${table.name} ' || "key" AS "key",
       ${script.numbering(PENDING_ERASURES, 'version')} AS version FROM ${table.name} WHERE ${filter}`,
    `DELETE FROM ${table.name} WHERE ${filter}`,
    DROP_DELIVERED_ERASURES,
  );
}

export { NOTIFICATIONS };

export const QUEUES: readonly Table[] = [PENDING_ERASURES, NOTIFICATIONS];
