import { addSideOutput } from '../../beam/graph-notes.js';
import { defineCombiner, type Keyed } from '../../beam/grouping.js';
import type { PCollection } from '../../beam/sdk.js';
import { defineStep } from '../../beam/step.js';
import { substitutable } from '../../beam/substitution.js';
import { parseAlertTag, windowStarts } from '../../model/alert-tag.js';
import type { Alert } from '../../model/events.js';
import { LAST_TIME, type Message } from '../../model/message.js';
import { ALERTS } from '../../model/tables.js';

// Rules change while a job runs, and Beam's windows cannot, so an alert's window is part of its key.

const spread = defineStep<Message, Keyed<number>>({
  name: 'chatbeam.alerts.spread',
  process: ({ ts, alertTags }) =>
    alertTags.flatMap((tag) => {
      const group = parseAlertTag(tag);
      return group ? windowStarts(group, ts).map((start) => ({ key: `${start} ${tag}`, value: 1 })) : [];
    }),
});

const add = defineCombiner<number>('chatbeam.alerts.add', (a, b) => a + b);

const atCount = defineStep<Keyed<number>, Alert>({
  name: 'chatbeam.alerts.fire',
  process({ key, value: messages }) {
    const windowStart = Number.parseInt(key, 10);
    const tag = key.slice(key.indexOf(' ') + 1);
    const { name, groupKey, length, count } = parseAlertTag(tag)!;
    if (messages < count) return null;
    const windowEnd = Math.min(windowStart + length * 1000, LAST_TIME);
    return { alertName: name, groupKey, windowStart, windowEnd, messages, firedAt: Date.now(), tag };
  },
});

/** Counts tagged messages by window, for a later write to store. The direct runner counts in its ledger instead. */
export function countAlerts(tagged: PCollection<Message>): void {
  const count = substitutable(
    'count',
    { kind: 'alerts', options: {} },
    (messages: PCollection<Message>): PCollection<Alert> =>
      messages.apply(spread()).apply(add()).apply(atCount()),
  );
  addSideOutput(ALERTS, tagged.apply(count) as PCollection<Alert>);
}
