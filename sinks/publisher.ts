import { ChatbeamError, describeError } from '../model/errors.js';
import { withoutSecrets } from '../model/urls.js';

/** A payload for a topic, with what a reader needs where the payload itself does not say. */
export interface Publication {
  payload: string | Uint8Array;
  /** Sent as the attribute `id`. */
  id?: string;
  /** Epoch milliseconds, sent as the attribute `ts`. */
  time?: number;
}

/** A publication that a topic will never take, by its place in the list. */
export interface Unpublished {
  index: number;
  reason: string;
}

/**
 * A topic. As with a `Sink`, its methods try once, within a bounded time: a `ChatbeamError` means that
 * retrying cannot help, and any other error is an outage, after which the same call may be made again.
 */
export interface Publisher {
  /** For people. It holds no secret. */
  readonly name: string;
  /** Checks that the topic is there, as far as the account's permissions let it. */
  check(): Promise<void>;
  /**
   * Returns once the topic has every publication but those that it lists. It keeps nothing between calls,
   * so awaiting it is the back pressure. After an error, some of them may have been published.
   */
  publish(publications: readonly Publication[]): Promise<Unpublished[]>;
  /** Lets go of its connections, even during a call. */
  close(): Promise<void>;
}

async function createPublisher(url: string): Promise<Publisher> {
  if (url.startsWith('pubsub:')) return (await import('./pubsub.js')).createPubSubPublisher(url);
  if (url.startsWith('kafka:')) return (await import('./kafka.js')).createKafkaPublisher(url);
  // Only the scheme is repeated, since the rest of a URL can hold a password.
  const shown = /^\w+:/.exec(url)?.[0] ?? url;
  throw new ChatbeamError(
    `Cannot publish to ${JSON.stringify(shown)}. Name a topic, as in pubsub:projects/PROJECT/topics/NAME or kafka://HOST/TOPIC.`,
  );
}

/** Connects to a topic, for a caller that waits outages out. */
async function connectPublisher(url: string): Promise<Publisher> {
  const publisher = await createPublisher(url);
  try {
    await publisher.check();
    return publisher;
  } catch (error) {
    await publisher.close();
    throw error;
  }
}

/** Connects to a topic at the start of a command, where one that is out of reach is a `ChatbeamError` too. */
export async function openPublisher(url: string): Promise<Publisher> {
  try {
    return await connectPublisher(url);
  } catch (error) {
    throw error instanceof ChatbeamError ? error : new ChatbeamError(describeError(error), { cause: error });
  }
}

/** A topic that is connected by `open`, and may be closed at any time, even while it connects. */
export class LazyPublisher {
  /** It leaves out the query, which says how to connect and not where to. */
  readonly name: string;
  private publisher?: Publisher;
  private closes = 0;

  constructor(private readonly url: string) {
    this.name = withoutSecrets(url).split('?', 1)[0];
  }

  async open(): Promise<void> {
    if (this.publisher) return;
    const closesBefore = this.closes;
    const opened = await connectPublisher(this.url);
    if (this.closes === closesBefore) this.publisher = opened;
    else await opened.close();
  }

  async publish(publications: readonly Publication[]): Promise<Unpublished[]> {
    if (!this.publisher) throw new Error(`${this.name} is not open.`);
    return this.publisher.publish(publications);
  }

  async close(): Promise<void> {
    this.closes++;
    const open = this.publisher;
    this.publisher = undefined;
    await open?.close();
  }
}
