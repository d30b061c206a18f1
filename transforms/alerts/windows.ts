import { declareRows } from '../../beam/declarations.js';
import { onceEach } from '../../beam/global-window.js';
import type { Keyed } from '../../beam/grouping.js';
import type { PCollection } from '../../beam/sdk.js';
import { defineStep } from '../../beam/step.js';
import { defineTotals, type Contribution } from '../../beam/stream/totals.js';
import { substitutable } from '../../beam/substitution.js';
import { countsUsers } from '../../model/alert-tag.js';
import { alertWindow, alertWindows, authorKey } from '../../model/alert-windows.js';
import type { Alert } from '../../model/events.js';
import type { Message } from '../../model/message.js';
import { ALERTS } from '../../model/tables.js';

// Rules change while a job runs, and Beam's windows cannot, so an alert's window is part of its key.

interface Progress {
  messages: number;
  /** The rule's count. */
  needed: number;
  /** If the rule counts distinct users: those seen so far, until there are enough. */
  users?: string[];
  /** When the count was first reached. */
  firedAt: number | null;
}

function progress(
  messages: number,
  needed: number,
  users?: string[],
  firedAt: number | null = null,
): Progress {
  firedAt ??= (users?.length ?? messages) >= needed ? Date.now() : null;
  return users && firedAt === null ? { messages, needed, users, firedAt } : { messages, needed, firedAt };
}

const spread = defineStep<Message, Contribution<Progress>>({
  name: 'chatbeam.alerts.spread',
  process: (message) =>
    alertWindows(message).map(({ tag, windowStart: start, windowEnd: end, count }) => ({
      key: `${start} ${tag}`,
      value: progress(1, count, countsUsers(tag) ? [authorKey(message) ?? []].flat() : undefined),
      start,
      end,
    })),
});

const add = defineTotals<Progress>('chatbeam.alerts.add', (a, b) =>
  progress(
    a.messages + b.messages,
    a.needed,
    a.users && b.users && [...new Set([...a.users, ...b.users])],
    a.firedAt ?? b.firedAt,
  ),
);

const atCount = defineStep<Keyed<Progress>, Alert>({
  name: 'chatbeam.alerts.fire',
  process({ key, value: { messages, firedAt } }) {
    if (firedAt === null) return null;
    const { count, ...window } = alertWindow(key.slice(key.indexOf(' ') + 1), Number.parseInt(key, 10));
    return { ...window, messages, firedAt };
  },
});

/** Counts tagged messages by window, for the graph's writes to store. The direct runner counts in its ledger instead. */
export function countAlerts(tagged: PCollection<Message>): void {
  const count = substitutable(
    'count',
    { kind: 'alerts', options: {} },
    (messages: PCollection<Message>): PCollection<Alert> =>
      onceEach(messages, 'alerts').apply(spread()).apply(add()).apply(atCount()),
  );
  declareRows(ALERTS.name, tagged.apply(count) as PCollection<Alert>);
}
