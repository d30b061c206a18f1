import type { Alert } from '../../model/events.js';
import { ALERTS, type Table } from '../../model/tables.js';

// Tables that only the ledger has, and that outputs follow by cursor. An output that is new to the store
// starts at their end.

/** Erasures that some output has yet to carry out. */
export const PENDING_ERASURES: Table<{ kind: string; value: string }> = {
  name: 'pending_erasures',
  view: 'erasures',
  time: '',
  clustering: [],
  keyOf: ({ kind, value }) => `${kind} ${value}`,
  columns: ['kind', 'value'].map((name) => ({ name, field: name, type: 'string', required: true })),
};

/** The alerts to announce, each with the text of one of its messages. */
export const NOTIFICATIONS: Table<Alert> = {
  ...ALERTS,
  name: 'notification_rows',
  columns: [...ALERTS.columns, { name: 'sample', field: 'sample', type: 'string', required: false }],
};

export const QUEUES: readonly Table[] = [PENDING_ERASURES, NOTIFICATIONS];
