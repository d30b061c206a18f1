import { protos } from '@google-cloud/pubsub';
import { digest } from '../../model/hash.js';
import { LAST_TIME } from '../../model/message.js';
import { decodeRecords, type SourceRecord } from '../records.js';
import type { DecodeContext, NativeDecoder, QueueFacts } from '../source.js';

/** A message, with the id and time of its attributes, or else those that Pub/Sub gave it. */
export function recordOf(message: protos.google.pubsub.v1.IPubsubMessage, source: string): SourceRecord {
  const { data, attributes, messageId, publishTime } = message;
  const payload = Buffer.isBuffer(data) ? data : Buffer.from(data ?? '');
  const published =
    publishTime && Number(publishTime.seconds) * 1000 + Math.floor((publishTime.nanos ?? 0) / 1e6);
  const stated = attributes?.ts ?? '';
  return {
    payload,
    source,
    id: attributes?.id || undefined,
    // Beam does not promise that a runner's read keeps the id, and a retry must give the same one.
    deliveryId: messageId || digest(payload.toString('base64'), String(published)),
    time: /^\d+$/.test(stated) && Number(stated) <= LAST_TIME ? Number(stated) : (published ?? Date.now()),
  };
}

/** A runner's read gives each message as Pub/Sub encodes it. */
export function nativeDecoder({ source }: QueueFacts, context: DecodeContext = {}): NativeDecoder {
  return (bytes: Uint8Array) =>
    decodeRecords([recordOf(protos.google.pubsub.v1.PubsubMessage.decode(bytes), source)], context).items;
}
