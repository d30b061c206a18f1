import type { Alert } from './events.js';
import { fromRow } from './rows.js';
import { ALERTS, type Row, type Table } from './tables.js';

/** An alert on its way out. `key` is the same each time it is sent, and `sample` is one of its messages. */
export type Notification = Alert & { key: string; sample: string | null };

/** The alerts to announce. A notifier is a sink that is sent this table, and no other. */
export const NOTIFICATIONS: Table<Alert> = {
  ...ALERTS,
  name: 'notification_rows',
  columns: [...ALERTS.columns, { name: 'sample', field: 'sample', type: 'string', required: false }],
};

export function notificationOf(row: Row): Notification {
  return { ...fromRow(NOTIFICATIONS, row), key: row.key, sample: row.sample as string | null };
}
