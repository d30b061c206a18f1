import { Base, kGetBootstrapConnection, type BaseOptions } from '@platformatic/kafka';
import { retry } from '../model/backoff.js';
import { ChatbeamError } from '../model/errors.js';
import type { KafkaAddress } from './kafka-address.js';
import { isUnknownTopic, toFailure } from './kafka-errors.js';

// The client calls this function of Node 22. Everything else that it uses is in Node 20.
(Promise as { withResolvers?: unknown }).withResolvers ??= () => {
  const resolvers = {};
  const promise = new Promise((resolve, reject) => Object.assign(resolvers, { resolve, reject }));
  return { promise, ...resolvers };
};

/** For how many session timeouts a topic that was found earlier may be unknown before it counts as deleted. */
const MISSING_SESSIONS = 4;

/**
 * For each topic that this process has found, the time at which it counts as deleted, or Infinity while it is
 * there. It outlives a `Cluster`, because an output makes a new one after an outage.
 */
const deletionDeadlines = new Map<string, number>();

/** The client does not retry by itself, because its callers do. Times are in milliseconds. */
export function clientOptions({ brokers, tls, sasl }: KafkaAddress): BaseOptions {
  const timeouts = { connectTimeout: 10_000, requestTimeout: 30_000 };
  return { clientId: 'chatbeam', bootstrapBrokers: brokers, tls, sasl, retries: 0, ...timeouts };
}

/** What a consumer and a producer share: finding the topic, explaining errors and closing. */
export class Cluster {
  /** Rotates the brokers that are asked for metadata. The client would always start at the first, even if dead. */
  private failures = 0;

  constructor(
    private readonly address: KafkaAddress,
    private readonly client: Base = new Base(clientOptions(address)),
  ) {
    const connect = client[kGetBootstrapConnection].bind(client);
    client[kGetBootstrapConnection] = (callback) => connect(callback, this.failures);
    client.on('client:broker:failed', () => this.failures++);
    // A connection that the broker closed keeps its SASL re-authentication timer until it is closed here too.
    client.on('client:broker:disconnect', ({ connection }) => connection.close(() => undefined));
  }

  /** Asks each broker of the URL in turn. A topic that is deleted and created again gets another id. */
  async describeTopic(): Promise<{ id: string; partitionsCount: number }> {
    const { name, topic, brokers } = this.address;
    const ask = () =>
      this.client.metadata({ topics: [topic], forceUpdate: true }).catch((error: unknown) => {
        this.failures++;
        throw this.explain(error);
      });
    const { topics } = await retry(ask, { attempts: brokers.length, backoff: 0 });
    deletionDeadlines.set(name, Infinity);
    return topics.get(topic)!;
  }

  /** A `ChatbeamError` for what the user must fix, and a plain error for an outage. Either is one line. */
  explain(error: unknown): Error {
    const { name, sessionTimeout } = this.address;
    const deadline = deletionDeadlines.get(name);
    if (isUnknownTopic(error)) {
      // A broker that has just restarted may not know the topic yet.
      const now = performance.now();
      if (deadline === Infinity) deletionDeadlines.set(name, now + MISSING_SESSIONS * sessionTimeout);
      if (deadline === undefined || now > deadline) {
        return new ChatbeamError(`Cannot use ${name}: there is no such topic. Check its name, or create it.`);
      }
    }
    // A broker just hangs up on a client that lacks the TLS or the login that it expects.
    const hint = deadline === undefined ? ' Check the host, the port, ?tls= and ?sasl=.' : '';
    return toFailure(error, this.address, hint);
  }

  /** Fails the calls under way, and all later ones. Closing alone would wait for a stalled broker. */
  close(): void {
    const sockets = [...this.client.connections].map(([, connection]) => connection.socket);
    this.client.connections.close(() => undefined);
    for (const socket of sockets) socket?.destroy();
  }
}
