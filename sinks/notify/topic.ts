import { LazyPublisher } from '../publisher.js';
import { headerSafe } from './key.js';
import type { Notifier } from './notifier.js';
import { plainPayload } from './payloads.js';

/** Publishes notifications to Pub/Sub or Kafka, with the key as the attribute `id`. */
export function createTopicNotifier(url: string): Notifier {
  const topic = new LazyPublisher(url);
  return {
    name: topic.name,
    open: () => topic.open(),
    async send(notification) {
      const payload = JSON.stringify(plainPayload(notification));
      const id = headerSafe(notification.key);
      const [refusal] = await topic.publish([{ payload, id, time: notification.firedAt }]);
      return refusal?.reason;
    },
    close: () => topic.close(),
  };
}
