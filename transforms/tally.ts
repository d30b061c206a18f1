import { declareRows } from '../beam/declarations.js';
import { onceEach } from '../beam/global-window.js';
import type { Keyed } from '../beam/grouping.js';
import { withName, type PCollection, type Transform } from '../beam/sdk.js';
import { defineStep } from '../beam/step.js';
import { defineTotals, type Contribution } from '../beam/stream/totals.js';
import { substitutable } from '../beam/substitution.js';
import { ChatbeamError } from '../model/errors.js';
import { isCounted } from '../model/counted.js';
import { LAST_TIME, type Message } from '../model/message.js';
import { DEFAULT_WINDOW_SECONDS, TALLIES } from '../model/tables.js';
import { addTallies, tallyKey, type Tally } from '../model/tally.js';
import { HAD_FIELD, undeclaredFields } from './tally-fields.js';

export interface TallyOptions {
  /** Tells this transform's rows from another's in the view `tallies`. `tally` by default. */
  name?: string;
  /** A minute by default. Windows are aligned to the epoch. */
  windowSeconds?: number;
  /** More fields to count by, such as `username`, `hashtags` or one that your step adds. */
  by?: readonly string[];
}

/** The options by which the direct runner replaces a tally's stateful sum with its own. */
export interface SumMark {
  name: string;
}

/** What one message adds to the tallies: itself, each emote and phrase match, and its sentiment. */
export function talliesOf(message: Message, options: TallyOptions = {}): Tally[] {
  if (!isCounted(message)) return [];
  if (!(message.ts >= 0 && message.ts <= LAST_TIME)) throw new RangeError(`${message.ts} is not a time`);
  const { name = 'tally', windowSeconds = DEFAULT_WINDOW_SECONDS, by = [] } = options;
  const channel = message.channel?.toWellFormed() ?? null;
  const windowStart = message.ts - (message.ts % (windowSeconds * 1000));
  const windowEnd = Math.min(windowStart + windowSeconds * 1000, LAST_TIME);
  const one = (metric: string, item: unknown, scoreSum = 0): Tally => {
    return {
      name,
      metric,
      channel,
      item: String(item).toWellFormed(),
      windowStart,
      windowEnd,
      count: 1,
      scoreSum,
    };
  };

  const tallies = [one('messages', '')];
  for (const field of new Set(['emotes', 'phrases', ...by])) {
    for (const item of [message[field as keyof Message] ?? []].flat()) tallies.push(one(field, item));
  }
  if (Number.isFinite(message.sentiment)) {
    tallies.push(one('sentiment', message.sentimentLabel ?? '', message.sentiment!));
  }
  return tallies;
}

const count = defineStep<Message, Tally, TallyOptions & { undeclared: string[] }>({
  name: 'chatbeam.tally.count',
  process(message, options, context) {
    for (const field of options.undeclared) context.count(HAD_FIELD + field, Number(field in message));
    return talliesOf(message, options);
  },
});

const keyed = defineStep<Tally, Contribution<Tally>>({
  name: 'chatbeam.tally.key',
  process: (tally) => ({
    key: tallyKey(tally),
    value: tally,
    start: tally.windowStart,
    end: tally.windowEnd,
  }),
});

const add = defineTotals<Tally>('chatbeam.tally.add', addTallies);

const values = defineStep<Keyed<Tally>, Tally>({
  name: 'chatbeam.tally.total',
  process: ({ value }) => value,
});

function sum(options: SumMark): Transform<Tally, Tally> {
  return substitutable('sum', { kind: 'sum', options }, (counts: PCollection<Tally>): PCollection<Tally> =>
    counts.apply(keyed()).apply(add()).apply(values()),
  );
}

/**
 * Counts messages, emotes, phrases and sentiment by channel and window. The graph's writes store the totals as
 * the view `tallies`. On the direct runner and in a stream, each batch emits the new running total of every tally that it
 * changed; apply this to the messages that you store, after `dedup`, so that a replay adds nothing.
 */
export function tally(options: TallyOptions = {}): Transform<Message, Tally> {
  const { name = 'tally', windowSeconds = DEFAULT_WINDOW_SECONDS } = options;
  if (!Number.isInteger(windowSeconds) || windowSeconds < 1) {
    throw new ChatbeamError(
      `Tally "${name}" has a window of ${windowSeconds} seconds. Use a whole number from 1.`,
    );
  }
  return withName(name, (messages: PCollection<Message>) => {
    const undeclared = undeclaredFields(messages, options.by ?? []);
    const totals: PCollection<Tally> = onceEach(messages, 'tally')
      .apply(count({ ...options, undeclared }))
      .apply(sum({ name }));
    declareRows(TALLIES.name, totals);
    return totals;
  });
}
