// How tagged messages become alerts, for Beam runners, `reprocess` and the dashboard's previews. The ledger must
// count inside its own transactions, so ledger/alerts.ts says the same in SQL.
import { parseAlertTag } from './alert-tag.js';
import { isCounted } from './counted.js';
import type { Alert } from './events.js';
import { LAST_TIME, type Message } from './message.js';
import { ALERTS } from './tables.js';

/** One sliding window of one tag. `count` is the number of messages at which it raises an alert. */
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

/** Counts messages in memory. */
export class AlertCounter {
  private readonly windows = new Map<string, AlertWindow & { messages: number }>();

  add(message: Message): void {
    for (const window of alertWindows(message)) {
      const key = `${window.windowStart} ${window.tag}`;
      if (!this.windows.has(key)) this.windows.set(key, { ...window, messages: 0 });
      this.windows.get(key)!.messages++;
    }
  }

  /** The windows that reach their count, by key. A rule that was edited has two tags, and the busier one wins. */
  alerts(): Map<string, Alert> {
    const alerts = new Map<string, Alert>();
    for (const { count, ...window } of this.windows.values()) {
      const alert = { ...window, firedAt: Date.now() };
      const key = ALERTS.keyOf(alert);
      if (alert.messages >= count && alert.messages > (alerts.get(key)?.messages ?? 0))
        alerts.set(key, alert);
    }
    return alerts;
  }
}
