import { atEventTime } from '../beam/event-time.js';
import { groupValues, type Keyed } from '../beam/grouping.js';
import { COUNTERS } from '../beam/host.js';
import type { PCollection, Preserving } from '../beam/sdk.js';
import { defineStep } from '../beam/step.js';
import { firstArrivals } from '../beam/stream/first-arrivals.js';
import { isUnbounded } from '../beam/stream/settings.js';
import { substitutable } from '../beam/substitution.js';
import { windowKindOf } from '../beam/window-bounds.js';
import { ChatbeamError } from '../model/errors.js';
import { hasIdentity, messageKey, type Message } from '../model/message.js';

const keyed = defineStep<Message, Keyed<Message>>({
  name: 'chatbeam.dedup.key',
  process(message) {
    if (!hasIdentity(message)) throw new Error('a message needs an id');
    return { key: messageKey(message), value: message };
  },
});

const earliest = defineStep<Keyed<Iterable<Message>>, Message>({
  name: 'chatbeam.dedup.earliest',
  process({ value }, _, context) {
    const copies = [...value];
    if (copies.length > 1) context.count(COUNTERS.duplicates, copies.length - 1);
    return copies.reduce((first, copy) => (copy.ts < first.ts ? copy : first));
  },
});

/**
 * Keeps one message for each `messageKey`. Apply it before any step that costs money. On the direct runner
 * it also drops what earlier batches and runs have stored. In another runner's stream it emits the first
 * copy at once, and remembers it for the run's `lateness`.
 */
export function dedup(): Preserving<Message> {
  return substitutable(
    'dedup',
    { kind: 'dedup', options: {} },
    (messages: PCollection<Message>): PCollection<Message> => {
      if (windowKindOf(messages))
        throw new ChatbeamError('dedup cannot run inside windows. Apply it before windowInto.');
      return atEventTime(
        isUnbounded(messages)
          ? messages.apply(keyed()).apply(firstArrivals())
          : messages.apply(keyed()).apply(groupValues()).apply(earliest()),
      );
    },
  ) as Preserving<Message>;
}
