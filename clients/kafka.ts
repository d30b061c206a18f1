import { isIP } from 'node:net';
import { apiVersionsV3, Connection, metadataV12, ProtocolError } from '@platformatic/kafka';
import { ChatbeamError } from '../model/errors.js';
import type { Broker, KafkaAddress } from './kafka-address.js';
import { toFailure, withFaults } from './kafka-errors.js';

/** In milliseconds. */
const CONNECT_TIMEOUT = 10_000;
const CALL_TIMEOUT = 30_000;
const UNKNOWN_TOPIC = 3;

/** One version of one request of Kafka's protocol. */
interface Api<Arguments extends unknown[], Response> {
  async: (connection: Connection, ...args: Arguments) => Promise<Response>;
}

/** Where a topic's partitions are. */
export interface TopicLayout {
  /** A topic that is deleted and created again gets another. */
  id: string;
  /** By partition. One whose leader is down has none. */
  leaders: (Broker | undefined)[];
}

/** Throws a fault that a response reported for one of its parts. */
export function checkCode(code: number): void {
  if (code !== 0) throw new ProtocolError(code);
}

export function keyOf(broker: Broker | undefined): string {
  return broker ? `${broker.host}:${broker.port}` : '';
}

/**
 * Connections to a cluster's brokers. Each call tries once, in bounded time. A broker answers a connection's
 * requests in order, so a loop that makes slow calls needs a `Cluster` of its own.
 *
 * The library's `Consumer` is not used: it commits under whichever generation of the group is current, even
 * for a partition that has moved, and stops its heartbeats after one failure.
 */
export class Cluster {
  private readonly connections = new Map<string, { connection: Connection; ready: Promise<void> }>();
  private seeds: Broker[];
  private hasAnswered = false;
  private isClosed = false;

  constructor(readonly address: KafkaAddress) {
    this.seeds = address.brokers;
  }

  async call<Arguments extends unknown[], Response>(
    broker: Broker | undefined,
    api: Api<Arguments, Response>,
    args: NoInfer<Arguments>,
    timeout = CALL_TIMEOUT,
  ): Promise<Response> {
    if (!broker) throw new Error('a partition has no leader');
    const connection = await this.connect(broker);
    return within(timeout, connection, api.async(connection, ...args));
  }

  /** Asks whichever broker answers, starting with the one that last did. */
  async callAny<Arguments extends unknown[], Response>(
    api: Api<Arguments, Response>,
    args: NoInfer<Arguments>,
  ): Promise<Response> {
    let failure: unknown;
    for (const broker of this.seeds) {
      try {
        const response = await withFaults(this.call(broker, api, args, CONNECT_TIMEOUT));
        this.seeds = distinct([broker, ...this.seeds]);
        return response;
      } catch (error) {
        failure ??= error;
      }
    }
    throw failure;
  }

  async layout(): Promise<TopicLayout> {
    const { name, topic: topicName, brokers: named } = this.address;
    const { brokers, topics } = await this.callAny(metadataV12.api, [[topicName], false, false]);
    this.hasAnswered = true;
    this.seeds = distinct([this.seeds[0], ...named, ...brokers]);
    const [{ errorCode, topicId, partitions }] = topics;
    if (errorCode === UNKNOWN_TOPIC) {
      throw new ChatbeamError(`Cannot use ${name}: there is no such topic. Check its name, or create it.`);
    }
    checkCode(errorCode);
    const leaders: TopicLayout['leaders'] = [];
    for (const { partitionIndex, leaderId } of partitions) {
      leaders[partitionIndex] = brokers.find(({ nodeId }) => nodeId === leaderId);
    }
    return { id: topicId, leaders };
  }

  /** A `ChatbeamError` for what the user must mend, and a plain error for an outage. Either is one line. */
  explain(error: unknown): Error {
    const failure = toFailure(error, this.address);
    // A broker just hangs up on a client that lacks the TLS or the login that it expects.
    if (!this.hasAnswered && !(failure instanceof ChatbeamError)) {
      failure.message += ' Check the host, the port, ?tls= and ?sasl=.';
    }
    return failure;
  }

  /** Fails the calls under way, and all later ones. */
  close(): void {
    this.isClosed = true;
    for (const { connection } of this.connections.values()) destroy(connection);
  }

  private async connect(broker: Broker): Promise<Connection> {
    if (this.isClosed) throw new Error('the client is closed');
    const { connection, ready } = this.connections.get(keyOf(broker)) ?? this.open(broker);
    await ready;
    if (connection.status === 'reauthenticating') await connection.ready();
    return connection;
  }

  private open(broker: Broker): { connection: Connection; ready: Promise<void> } {
    const { tls, sasl } = this.address;
    const connection = new Connection('chatbeam', {
      tls,
      tlsServerName: !isIP(broker.host),
      sasl,
      connectTimeout: CONNECT_TIMEOUT,
      // `within` keeps the time.
      requestTimeout: 2 ** 31 - 1,
    });
    const key = keyOf(broker);
    const forget = (): void => {
      if (this.connections.get(key)?.connection === connection) this.connections.delete(key);
    };
    connection.on('error', forget).on('close', forget);
    const ready = this.greet(connection, broker).catch((error: unknown) => {
      forget();
      destroy(connection);
      throw error;
    });
    this.connections.set(key, { connection, ready });
    return { connection, ready };
  }

  private async greet(connection: Connection, { host, port }: Broker): Promise<void> {
    await connection.connect(host, port);
    const asking = apiVersionsV3.api.async(connection, 'chatbeam', '1');
    const { apiKeys } = await within(CONNECT_TIMEOUT, connection, asking);
    // Of the requests that are used, this came last.
    const { key, version } = metadataV12.api;
    if (!apiKeys.some(({ apiKey, maxVersion }) => apiKey === key && maxVersion >= version)) {
      throw new ChatbeamError(
        `Cannot use ${this.address.name}: its broker is too old. Use Kafka 3.1 or later.`,
      );
    }
  }
}

/** A connection that has missed an answer is out of step, so it is dropped. */
function within<Response>(
  timeout: number,
  connection: Connection,
  call: Promise<Response>,
): Promise<Response> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => {
      reject(new Error('the broker did not answer in time'));
      destroy(connection);
    }, timeout);
    call.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/** Closing alone would wait for a stalled broker to take what is unsent. */
function destroy(connection: Connection): void {
  connection.close(() => undefined);
  connection.socket?.destroy();
}

function distinct(brokers: Broker[]): Broker[] {
  return [...new Map(brokers.map((broker) => [keyOf(broker), broker])).values()];
}
