import { readFileSync } from 'node:fs';
import { createServer, type AddressInfo, type Socket } from 'node:net';
import { dirname, join } from 'node:path';
import { Metadata, Server, ServerCredentials, status, type ServiceDefinition } from '@grpc/grpc-js';
import { fromJSON } from '@grpc/proto-loader';

const protos = JSON.parse(
  readFileSync(join(dirname(require.resolve('@google-cloud/pubsub')), '../protos/protos.json'), 'utf8'),
);
const definitions = fromJSON(protos, { longs: Number, defaults: true });

type Method =
  | `${'Create' | 'Delete'}${'Topic' | 'Subscription'}`
  | 'GetTopic'
  | 'Publish'
  | 'GetSubscription'
  | 'Pull'
  | 'Acknowledge'
  | 'ModifyAckDeadline';
type Payload = string | Uint8Array;

/** `verdicts` is an exactly-once subscription's word on each acknowledgement id. */
type Fault = { code: status; details: string; verdicts?: (ackIds: string[]) => Record<string, string> };

export interface FakeMessage {
  messageId: string;
  data: Buffer;
  attributes: Record<string, string>;
  publishTime: { seconds: number; nanos: number };
}

export class FakeTopic {
  /** Everything that was published, in order. */
  readonly messages: FakeMessage[] = [];
  readonly subscriptions: FakeSubscription[] = [];
  readonly url: string;

  constructor(readonly name: string) {
    this.url = `pubsub:${name}`;
  }

  /** Publishes with no client, and returns the `messageId`. */
  publish(payload: Payload, attributes: Record<string, string> = {}, time = Date.now()): string {
    const message = {
      messageId: String(++lastId),
      data: Buffer.from(payload),
      attributes,
      publishTime: { seconds: Math.floor(time / 1000), nanos: (time % 1000) * 1e6 },
    };
    this.messages.push(message);
    for (const subscription of this.subscriptions) subscription.ready.add(message);
    return message.messageId;
  }
}

let lastId = 0;

export class FakeSubscription {
  readonly url: string;
  acked = 0;
  /** Deliveries, repeats included. */
  delivered = 0;
  readonly ready = new Set<FakeMessage>();
  readonly leases = new Map<string, { message: FakeMessage; peer: string; until: number }>();

  constructor(
    readonly name: string,
    readonly deadlineSeconds: number,
  ) {
    this.url = `pubsub:${name}`;
  }

  /** Delivered, and neither acknowledged nor handed back. */
  get outstanding(): number {
    return this.leases.size;
  }

  /** Not acknowledged, whether delivered or not. */
  get unacked(): number {
    return this.ready.size + this.leases.size;
  }

  /** Makes messages deliverable again, under the same `messageId`. Their old acknowledgement ids lapse. */
  release(which: (lease: { peer: string; until: number }) => boolean = () => true): void {
    for (const [ackId, lease] of this.leases) {
      if (which(lease) && this.leases.delete(ackId)) this.ready.add(lease.message);
    }
  }

  take(count: number, peer: string) {
    const received = [];
    let bytes = 0;
    for (const message of this.ready) {
      bytes += message.data.length;
      if (received.length >= Math.min(count, 1000) || (received.length > 0 && bytes > 10_000_000)) break;
      const ackId = `ack-${++lastId}`;
      this.ready.delete(message);
      this.leases.set(ackId, { message, peer, until: Date.now() + this.deadlineSeconds * 1000 });
      received.push({ ackId, message });
    }
    this.delivered += received.length;
    return received;
  }
}

/**
 * Pub/Sub over gRPC on loopback, with its limits and with switches for faults. Unlike the real one, it
 * redelivers a reader's messages as soon as its connection drops, so that a test need not wait for a lease.
 */
export class FakePubSub {
  /** For `process.env`, or a child's. */
  env = { PUBSUB_EMULATOR_HOST: '' };
  /** Answers acknowledgements with success, and forgets them. */
  loseAcks = false;
  /** These methods answer PERMISSION_DENIED. */
  readonly denied = new Set<Method>();
  /** How many calls each method got. */
  readonly calls: Partial<Record<Method, number>> = {};

  private down = false;
  readonly topics = new Map<string, FakeTopic>();
  readonly subscriptions = new Map<string, FakeSubscription>();
  private readonly faults = new Map<Method, Fault[]>();
  private readonly sockets = new Set<Socket>();
  private readonly grpc = new Server({ 'grpc.max_receive_message_length': -1 });
  private readonly listener = createServer();
  private readonly expiry = setInterval(() => this.release(({ until }) => until < Date.now()), 50).unref();

  createTopic(id = 'chat'): FakeTopic {
    const topic = new FakeTopic(`projects/chatbeam-test/topics/${id}`);
    this.topics.set(topic.name, topic);
    return topic;
  }

  createSubscription(topic: FakeTopic, id = 'chat', { deadlineSeconds = 10 } = {}): FakeSubscription {
    const subscription = new FakeSubscription(`projects/chatbeam-test/subscriptions/${id}`, deadlineSeconds);
    topic.subscriptions.push(subscription);
    this.subscriptions.set(subscription.name, subscription);
    return subscription;
  }

  delete({ name }: FakeTopic | FakeSubscription): void {
    this.topics.delete(name);
    this.subscriptions.delete(name);
  }

  /** Cuts every connection. What was not acknowledged is delivered again. */
  dropStreams(): void {
    for (const socket of this.sockets) socket.destroy();
  }

  /** While it is down, every connection is cut. */
  setDown(down: boolean): void {
    this.down = down;
    if (down) this.dropStreams();
  }

  /** The next calls of `method` fail, one for each fault. */
  failNext(method: Method, ...faults: Fault[]): void {
    this.faults.set(method, [...(this.faults.get(method) ?? []), ...faults]);
  }

  async close(): Promise<void> {
    clearInterval(this.expiry);
    this.setDown(true);
    this.grpc.forceShutdown();
    await new Promise((resolve) => this.listener.close(resolve));
  }

  async listen(): Promise<this> {
    this.serve('Publisher', {
      GetTopic: ({ topic }) => ({ name: find(this.topics, topic).name }),
      CreateTopic: ({ name }) => ({ name: this.createTopic(name.split('/')[3]).name }),
      DeleteTopic: ({ topic }) => (this.delete(find(this.topics, topic)), {}),
      Publish: (request) => this.publish(request),
    });
    this.serve('Subscriber', {
      GetSubscription: ({ subscription }) => ({ name: find(this.subscriptions, subscription).name }),
      CreateSubscription: ({ name, topic }) => ({
        name: this.createSubscription(find(this.topics, topic), name.split('/')[3]).name,
      }),
      DeleteSubscription: ({ subscription }) => (this.delete(find(this.subscriptions, subscription)), {}),
      Pull: (request, call) => this.pull(request, call),
      Acknowledge: (request) => this.acknowledge(request),
      ModifyAckDeadline: (request) => this.modifyAckDeadline(request),
    });
    const injector = this.grpc.createConnectionInjector(ServerCredentials.createInsecure());
    this.listener.on('connection', (socket) => {
      if (this.down) return socket.destroy();
      const address = `${socket.remoteAddress}:${socket.remotePort}`;
      this.sockets.add(socket);
      socket.once('close', () => {
        this.sockets.delete(socket);
        this.release(({ peer }) => peer === address);
      });
      injector.injectConnection(socket);
    });
    await new Promise<void>((resolve) => this.listener.listen(0, '127.0.0.1', resolve));
    this.env.PUBSUB_EMULATOR_HOST = `127.0.0.1:${(this.listener.address() as AddressInfo).port}`;
    return this;
  }

  private release(which: Parameters<FakeSubscription['release']>[0]): void {
    for (const subscription of this.subscriptions.values()) subscription.release(which);
  }

  private serve(service: string, handlers): void {
    const wrap = (method: Method) => async (call, respond) => {
      this.calls[method] = (this.calls[method] ?? 0) + 1;
      try {
        if (this.denied.has(method)) {
          throw { code: status.PERMISSION_DENIED, details: 'User not authorized to perform this action.' };
        }
        const fault = this.faults.get(method)?.shift();
        if (fault)
          throw { ...fault, metadata: fault.verdicts && errorInfo(fault.verdicts(call.request.ackIds)) };
        respond(null, await handlers[method](call.request, call));
      } catch (error) {
        respond(error);
      }
    };
    this.grpc.addService(
      definitions[`google.pubsub.v1.${service}`] as ServiceDefinition,
      Object.fromEntries(Object.keys(handlers).map((method) => [method, wrap(method as Method)])),
    );
  }

  private publish(request) {
    const topic = find(this.topics, request.topic);
    const { messages } = request;
    const size = definitions['google.pubsub.v1.Publisher']['Publish'].requestSerialize(request).length;
    demand(messages.length > 0 && messages.length <= 1000, 'The value for message_count is out of range.');
    demand(size <= 10_000_000, 'Request payload size exceeds the limit: 10000000 bytes.');
    for (const { data, attributes } of messages) {
      const values = Object.values<string>(attributes);
      demand(data.length > 0 || values.length > 0, 'A message is empty.');
      demand(!values.some((value) => Buffer.byteLength(value) > 1024), 'An attribute is too long.');
    }
    return { messageIds: messages.map(({ data, attributes }) => topic.publish(data, attributes)) };
  }

  private async pull({ subscription, maxMessages, returnImmediately }, call) {
    demand(maxMessages > 0, 'max_messages must be positive.');
    while (!call.cancelled && !this.down) {
      const receivedMessages = find(this.subscriptions, subscription).take(maxMessages, call.getPeer());
      if (receivedMessages.length > 0 || returnImmediately) return { receivedMessages };
      await new Promise((resolve) => setTimeout(resolve, 10));
    }
    return {};
  }

  private acknowledge(request) {
    const subscription = find(this.subscriptions, request.subscription);
    for (const ackId of checked(request.ackIds)) {
      if (!this.loseAcks && subscription.leases.delete(ackId)) subscription.acked++;
    }
    return {};
  }

  private modifyAckDeadline({ subscription: name, ackIds, ackDeadlineSeconds }) {
    const subscription = find(this.subscriptions, name);
    for (const ackId of checked(ackIds)) {
      const lease = subscription.leases.get(ackId);
      if (lease) lease.until = ackDeadlineSeconds > 0 ? Date.now() + ackDeadlineSeconds * 1000 : 0;
    }
    subscription.release(({ until }) => until === 0);
    return {};
  }
}

function demand(condition: boolean, details: string): void {
  if (!condition) throw { code: status.INVALID_ARGUMENT, details };
}

function checked(ackIds: string[]): string[] {
  // Real ids have about 200 bytes each, and a request may have 512 KB.
  demand(ackIds.length > 0 && ackIds.length <= 2500, 'The number of acknowledgement ids is out of range.');
  return ackIds;
}

function find<T>(resources: Map<string, T>, name: string): T {
  const resource = resources.get(name);
  if (!resource) throw { code: status.NOT_FOUND, details: `Resource not found (resource=${name}).` };
  return resource;
}

/** A protobuf field that holds text or a message. The package's protos lack the ones for error details. */
function field(number: number, ...parts: Payload[]): Buffer {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const head = [(number << 3) | 2];
  let length = body.length;
  for (; length > 127; length >>>= 7) head.push((length & 127) | 128);
  return Buffer.concat([Buffer.from([...head, length]), body]);
}

/** The trailer of a `google.rpc.Status` that holds an `ErrorInfo`. */
function errorInfo(verdicts: Record<string, string>): Metadata {
  const entries = Object.entries(verdicts).map(([id, verdict]) => field(3, field(1, id), field(2, verdict)));
  const info = field(2, field(1, 'EXACTLY_ONCE_ACKID_FAILURE'), ...entries);
  const metadata = new Metadata();
  metadata.set(
    'grpc-status-details-bin',
    field(3, field(1, 'type.googleapis.com/google.rpc.ErrorInfo'), info),
  );
  return metadata;
}

export function startFakePubSub(): Promise<FakePubSub> {
  return new FakePubSub().listen();
}

/** Gives each test of a file a fresh fake that this process's clients use, with a topic and a subscription. */
export function useFakePubSub() {
  const current = {} as { server: FakePubSub; topic: FakeTopic; subscription: FakeSubscription };
  beforeEach(async () => {
    current.server = await startFakePubSub();
    current.topic = current.server.createTopic();
    current.subscription = current.server.createSubscription(current.topic);
    Object.assign(process.env, current.server.env);
  });
  afterEach(() => current.server.close());
  return current;
}

/** Waits for something that happens in the background. */
export async function until(condition: () => unknown): Promise<void> {
  const deadline = Date.now() + 30_000;
  while (!condition()) {
    if (Date.now() > deadline) throw new Error(`Gave up waiting for ${condition}`);
    await new Promise((resolve) => setTimeout(resolve, 5));
  }
}
