import { randomUUID } from 'node:crypto';
import { status } from '@grpc/grpc-js';
import { MAX_BATCH, PubSubResource, serverWords } from '../../clients/pubsub.js';
import { errorCode } from '../../model/errors.js';
import { digest } from '../../model/hash.js';
import type { Publication, Publisher, Unpublished } from '../publisher.js';

/** Pub/Sub takes 10 MB, but Dataflow reads only 7 MB, attributes included. */
const MAX_PAYLOAD_BYTES = 7_000_000 - 2000;
const MAX_ATTRIBUTE_BYTES = 1024;
/** Small enough for emulators, and to arrive in time over a slow link. A larger payload travels alone. */
const REQUEST_BYTES = 1_000_000;
const CONCURRENT_REQUESTS = 4;
const CHECK_TIMEOUT = 15_000;
const PUBLISH_TIMEOUT = 60_000;

interface Request {
  messages: { data: Uint8Array; attributes: Record<string, string> }[];
  /** The place of its first message among the publications. */
  index: number;
  bytes: number;
}

/** A publisher for `pubsub:projects/P/topics/T`. */
export async function createPubSubPublisher(url: string): Promise<Publisher> {
  const topic = await PubSubResource.open(url, 'topic');
  const toFailure = (error: unknown): Error =>
    topic.explain(error) ?? new Error(topic.describeOutage(error), { cause: error });

  async function send({ messages, index }: Request, unpublished: Unpublished[]): Promise<void> {
    try {
      await topic.call('publish', { messages }, PUBLISH_TIMEOUT);
    } catch (error) {
      // An emulator's limit can be lower than Pub/Sub's, and gRPC reports it as it would a quota.
      const reason = serverWords(error);
      if (messages.length > 1 || !/message larger than max/i.test(reason)) throw toFailure(error);
      unpublished.push({ index, reason });
    }
  }

  return {
    name: topic.url,

    async check() {
      try {
        await topic.call('getTopic', {}, CHECK_TIMEOUT);
      } catch (error) {
        // roles/pubsub.publisher may not look at a topic. The first publication will tell.
        if (errorCode(error) !== status.PERMISSION_DENIED) throw toFailure(error);
      }
    },

    async publish(publications) {
      const unpublished: Unpublished[] = [];
      // The senders share one generator. A failure closes it, which stops the others too.
      const requests = toRequests(publications, unpublished);
      const senders = Array.from({ length: CONCURRENT_REQUESTS }, async () => {
        for (const request of requests) await send(request, unpublished);
      });
      await Promise.allSettled(senders);
      await Promise.all(senders);
      return unpublished.sort((a, b) => a.index - b.index);
    },

    close: () => topic.close(),
  };
}

/** Packs publications into requests, and adds those that fit in none to `unpublished`. */
function* toRequests(publications: readonly Publication[], unpublished: Unpublished[]): Generator<Request> {
  let request: Request | undefined;
  for (const [index, publication] of publications.entries()) {
    const { payload } = publication;
    const data = typeof payload === 'string' ? Buffer.from(payload) : payload;
    const reason = whyRefused(data, publication);
    if (reason) {
      unpublished.push({ index, reason });
      continue;
    }
    const attributes = attributesOf(publication);
    const bytes = data.length + attributes.id.length + 50;
    if (request && (request.messages.length === MAX_BATCH || request.bytes + bytes > REQUEST_BYTES)) {
      yield request;
      request = undefined;
    }
    request ??= { messages: [], index, bytes: 0 };
    request.messages.push({ data, attributes });
    request.bytes += bytes;
  }
  if (request) yield request;
}

/** Dataflow deduplicates by `id`, so every message has one. Records with none of their own all count as distinct. */
function attributesOf({ id, time }: Publication): Record<string, string> {
  const own = id || randomUUID();
  return {
    // An id too long for an attribute was not made by us, so the payload holds it.
    id: Buffer.byteLength(own) <= MAX_ATTRIBUTE_BYTES ? own.toWellFormed() : digest(own),
    ...(time !== undefined && { ts: String(Math.floor(time)) }),
  };
}

function whyRefused(data: Uint8Array, { id, time }: Publication): string | undefined {
  if (data.length > MAX_PAYLOAD_BYTES)
    return `it has ${data.length} bytes, and Dataflow reads 7 MB at most from Pub/Sub`;
  if (data.length === 0 && !id && time === undefined) return 'it is empty';
  return undefined;
}
