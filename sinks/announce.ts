import { declaredRows } from '../beam/declarations.js';
import { whenFinished } from '../beam/finished-graph.js';
import { merge } from '../beam/grouping.js';
import { withName, type PCollection, type Root } from '../beam/sdk.js';
import { defineStep } from '../beam/step.js';
import { marksOf, substitutable } from '../beam/substitution.js';
import { NEWS_AGE } from '../model/alert-tag.js';
import { retry } from '../model/backoff.js';
import { ChatbeamError, describeError } from '../model/errors.js';
import type { Alert } from '../model/events.js';
import type { Message } from '../model/message.js';
import { NOTIFICATIONS } from '../model/notifications.js';
import { toRow } from '../model/rows.js';
import { ALERTS, createLayout } from '../model/tables.js';
import type { NotifyOptions } from './options.js';
import type { Sink } from './sink.js';

/** How the direct runner knows a `notify`. */
export interface NotifyMark {
  targets: string[];
  backfill: boolean;
}

const ATTEMPTS = 8;
const REMEMBERED = 100_000;

interface Announcer {
  notifier: Sink;
  backfill: boolean;
  /** By tag, the times that its latest burst covers. */
  bursts: Map<string, { from: number; to: number }>;
  /** An alert comes again each time that it grows. */
  sent: Set<string>;
}

/** Notes an alert, and tells whether it overlaps the latest burst of its rule and group. */
function continuesBurst(
  bursts: Announcer['bursts'],
  { tag, windowStart: from, windowEnd: to }: Alert,
): boolean {
  const last = bursts.get(tag);
  const overlaps = last !== undefined && from < last.to && to > last.from;
  bursts.delete(tag);
  bursts.set(tag, overlaps ? { from: Math.min(from, last.from), to: Math.max(to, last.to) } : { from, to });
  if (bursts.size > REMEMBERED) bursts.delete(bursts.keys().next().value!);
  return overlaps;
}

const announce = defineStep<Alert, never, { url: string; backfill: boolean }, Announcer>({
  name: 'chatbeam.notify',
  batchSize: 1,
  async setup({ url, backfill }, context) {
    const { createNotifier } = await import('./notify/index.js');
    const notifier = await createNotifier(url, { warn: (line) => context.warn(line) });
    await notifier.open(createLayout());
    return { notifier, backfill, bursts: new Map(), sent: new Set() };
  },
  teardown: ({ notifier }) => notifier.close(),
  // A notification that cannot be sent is reported, and never holds up the job that stores the alert.
  async process(alert, { notifier, backfill, bursts, sent }, context) {
    const key = ALERTS.keyOf(alert);
    if (sent.has(key) || (!backfill && alert.windowEnd < Date.now() - NEWS_AGE)) return null;
    if (sent.add(key).size > REMEMBERED) sent.delete(sent.values().next().value!);
    if (continuesBurst(bursts, alert)) return null;
    const send = () => notifier.write(NOTIFICATIONS, [toRow(NOTIFICATIONS, alert, 0)]);
    const problem = await retry(send, { attempts: ATTEMPTS, signal: context.signal }).then(
      (refused) => refused?.[0]?.reason,
      describeError,
    );
    if (problem === undefined) return null;
    context.count(`refused by ${notifier.name}`);
    context.warn(`${notifier.name} did not get the alert "${alert.alertName}": ${problem}`);
    return null;
  },
});

/** Announces the pipeline's alerts to topics or webhooks, at least once each. */
export function notify(
  targets: string | readonly string[],
  { backfill = false }: NotifyOptions = {},
): (messages: PCollection<Message>) => void {
  const options: NotifyMark = { targets: [...new Set([targets].flat())], backfill };
  return substitutable('notify', { kind: 'notify', options }, ({ pipeline }: PCollection<Message>) =>
    whenFinished(pipeline, announceAlerts),
  );
}

function announceAlerts(root: Root): void {
  const raised = declaredRows(root.pipeline, ALERTS.name).map(
    ({ elements }) => elements as PCollection<Alert>,
  );
  if (raised.length === 0) {
    throw new ChatbeamError(
      'This pipeline raises no alerts, so it has none to announce. Use alerts or analyze.',
    );
  }
  const targets = marksOf<NotifyMark>(root.pipeline, 'notify').flatMap(({ targets, backfill }) =>
    targets.map((url) => ({ url, backfill })),
  );
  const alerts = merge('alerts to announce', raised);
  for (const [at, target] of targets.entries())
    alerts.apply(withName(`notify target ${at + 1}`, announce(target)));
}
