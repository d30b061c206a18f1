// How tagged messages become alerts, for Beam runners, `reprocess` and the dashboard's previews. The ledger must
// count inside its own transactions, so ledger/alerts.ts says the same in SQL.
import { countsUsers, parseAlertTag } from './alert-tag.js';
import { isCounted } from './counted.js';
import type { Alert } from './events.js';
import { LAST_TIME, type Message } from './message.js';
import { ALERTS } from './tables.js';

/** One sliding window of one tag. `count` is the number of messages, or of users, at which it raises an alert. */
export type AlertWindow = Omit<Alert, 'messages' | 'firedAt'> & { count: number };

/** The window of a valid tag that starts at a time, in epoch milliseconds. */
export function alertWindow(tag: string, windowStart: number, group = parseAlertTag(tag)!): AlertWindow {
  const windowEnd = Math.min(windowStart + group.length * 1000, LAST_TIME);
  return { alertName: group.name, groupKey: group.groupKey, windowStart, windowEnd, tag, count: group.count };
}

/** Every window that a message counts in. None starts before the epoch. */
export function alertWindows(message: Message): AlertWindow[] {
  const { ts, alertTags } = message;
  const windows: AlertWindow[] = [];
  for (const tag of isCounted(message) ? alertTags : []) {
    const group = parseAlertTag(tag);
    if (!group) continue;
    const step = group.slide * 1000;
    for (let start = ts - (ts % step); start > ts - group.length * 1000 && start >= 0; start -= step)
      windows.push(alertWindow(tag, start, group));
  }
  return windows;
}

/** What tells one user from another in an alert: the platform, with the login or else the id. */
export function authorKey({ platform, username, userId }: Message): string | undefined {
  const name = username ?? userId;
  return name == null ? undefined : `${platform ?? ''} ${name}`;
}

/** `authorKey` in any SQL dialect. */
export const AUTHOR_KEY = `(COALESCE(platform, '') || ' ' || COALESCE(username, user_id))`;

/** Counts messages in memory. */
export class AlertCounter {
  private readonly windows = new Map<string, AlertWindow & { messages: number; users?: Set<string> }>();

  add(message: Message): void {
    const author = authorKey(message);
    for (const window of alertWindows(message)) {
      const key = `${window.windowStart} ${window.tag}`;
      if (!this.windows.has(key))
        this.windows.set(key, {
          ...window,
          messages: 0,
          users: countsUsers(window.tag) ? new Set() : undefined,
        });
      const sums = this.windows.get(key)!;
      sums.messages++;
      if (author && sums.users && sums.users.size < window.count) sums.users.add(author);
    }
  }

  /** The windows that reach their count, by key. A rule that was edited has two tags, and the busier one wins. */
  alerts(): Map<string, Alert> {
    const alerts = new Map<string, Alert>();
    for (const { count, users, ...window } of this.windows.values()) {
      const alert = { ...window, firedAt: Date.now() };
      const key = ALERTS.keyOf(alert);
      if ((users?.size ?? alert.messages) >= count && alert.messages > (alerts.get(key)?.messages ?? 0))
        alerts.set(key, alert);
    }
    return alerts;
  }
}
