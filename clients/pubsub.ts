import { v1, type protos } from '@google-cloud/pubsub';
import { credentials, status } from '@grpc/grpc-js';
import { ChatbeamError, describeError, errorCode, UncheckedError } from '../model/errors.js';
import { emulatorFrom, signIn, type Emulator } from './google-cloud.js';

export type ReceivedMessage = protos.google.pubsub.v1.IReceivedMessage;

/** The most messages in one request or response. */
export const MAX_BATCH = 1000;

/** What each call that we make takes, besides the resource's name, and what it gives. */
interface Calls {
  getTopic: [object, unknown];
  createTopic: [protos.google.pubsub.v1.ITopic, unknown];
  deleteTopic: [object, unknown];
  createSubscription: [protos.google.pubsub.v1.ISubscription, unknown];
  deleteSubscription: [object, unknown];
  getSubscription: [object, protos.google.pubsub.v1.ISubscription];
  publish: [{ messages: protos.google.pubsub.v1.IPubsubMessage[] }, unknown];
  pull: [{ maxMessages: number; returnImmediately?: boolean }, { receivedMessages: ReceivedMessage[] }];
  acknowledge: [{ ackIds: string[] }, unknown];
  modifyAckDeadline: [{ ackIds: string[]; ackDeadlineSeconds: number }, unknown];
}

type Kind = 'topic' | 'subscription';

const CHANNEL_OPTIONS = {
  'grpc.keepalive_time_ms': 300_000,
  // gRPC would otherwise stay away for up to two minutes after an outage has ended.
  'grpc.initial_reconnect_backoff_ms': 200,
  'grpc.max_reconnect_backoff_ms': 10_000,
  'grpc.use_local_subchannel_pool': 1,
};

/** The full name in a URL such as `pubsub:projects/P/topics/T`. */
export function resourceName(url: string, kind: Kind): string {
  const [, name, found] =
    /^pubsub:(?:\/\/)?(projects\/[\w.:-]+\/(topic|subscription)s\/[\w.~+%-]+)\/?$/.exec(url.trim()) ?? [];
  if (found === kind) return name;
  const problem = found
    ? `names a ${found}, where a ${kind} is needed`
    : `is not the URL of a Pub/Sub ${kind}`;
  throw new ChatbeamError(`${JSON.stringify(url)} ${problem}. Write pubsub:projects/PROJECT/${kind}s/NAME.`);
}

/** One topic or subscription, through Google's client. Each call is tried once, and can be cancelled. */
export class PubSubResource {
  private readonly inFlight = new Set<{ cancel(): void }>();
  private closed = false;

  private constructor(
    private readonly kind: Kind,
    readonly name: string,
    private readonly client: v1.PublisherClient | v1.SubscriberClient,
    private readonly emulator: Emulator | undefined,
  ) {}

  /** Checks the URL and the credentials. Whether the resource exists shows at the first call. */
  static async open(url: string, kind: Kind): Promise<PubSubResource> {
    const name = resourceName(url, kind);
    const emulator = emulatorFrom('PUBSUB_EMULATOR_HOST');
    const options = {
      projectId: name.split('/')[1],
      ...CHANNEL_OPTIONS,
      // The client's types come from its own copy of the library that signs in.
      ...((await signIn('Pub/Sub', emulator)) as object),
      ...(emulator && {
        apiEndpoint: emulator.host,
        port: emulator.port,
        sslCreds: credentials.createInsecure(),
      }),
    };
    const client = kind === 'topic' ? new v1.PublisherClient(options) : new v1.SubscriberClient(options);
    try {
      await client.initialize();
    } catch (error) {
      throw new ChatbeamError(
        `Cannot set up Pub/Sub (${describeError(error)}). Check your credentials and PUBSUB_EMULATOR_HOST.`,
        { cause: error },
      );
    }
    return new PubSubResource(kind, name, client, emulator);
  }

  get url(): string {
    return `pubsub:${this.name}`;
  }

  async call<Method extends keyof Calls>(
    method: Method,
    request: Calls[Method][0],
    timeout: number,
    signal?: AbortSignal,
  ): Promise<Calls[Method][1]> {
    if (this.closed) throw new Error(`The connection to ${this.url} is closed.`);
    signal?.throwIfAborted();
    const headers = { 'x-goog-request-params': `${this.kind}=${encodeURIComponent(this.name)}` };
    // The client's named methods wrap these, and lose the means to cancel them.
    const call = this.client.innerApiCalls[method](
      { [this.kind]: this.name, ...request },
      { timeout, retry: null, isBundling: false, otherArgs: { headers } },
    ) as Promise<[Calls[Method][1]]> & { cancel(): void };
    const cancel = (): void => call.cancel();
    this.inFlight.add(call);
    signal?.addEventListener('abort', cancel);
    try {
      return (await call)[0];
    } finally {
      this.inFlight.delete(call);
      signal?.removeEventListener('abort', cancel);
    }
  }

  /** Explains an error that trying again cannot fix. For an outage it gives nothing. */
  explain(error: unknown): ChatbeamError | undefined {
    const line = this.diagnose(error);
    return line === undefined ? undefined : new ChatbeamError(line, { cause: error });
  }

  private diagnose(error: unknown): string | undefined {
    const { kind, name } = this;
    const [, project, , id] = name.split('/');
    const code = errorCode(error);
    const said = serverWords(error);
    if (code === status.UNAUTHENTICATED || /invalid_grant|invalid_client|invalid_rapt/.test(said)) {
      return (
        `Google Cloud refused the credentials for Pub/Sub (${said}). ` +
        'Run `gcloud auth application-default login`, or set GOOGLE_APPLICATION_CREDENTIALS.'
      );
    }
    switch (code) {
      case status.NOT_FOUND: {
        const topic = kind === 'subscription' ? ' --topic TOPIC' : '';
        const how = this.emulator
          ? `in the emulator at ${this.emulator.host}:${this.emulator.port}`
          : `with \`gcloud pubsub ${kind}s create ${id}${topic} --project ${project}\``;
        return `The Pub/Sub ${kind} ${name} does not exist. Check its name, or create it ${how}.`;
      }
      case status.PERMISSION_DENIED: {
        const remedy = /has not been used|is disabled/.test(said)
          ? `Run \`gcloud services enable pubsub.googleapis.com --project ${project}\``
          : `Check its name, and grant your account roles/pubsub.${kind === 'topic' ? 'publisher' : 'subscriber'} on it`;
        return `Permission is denied on the Pub/Sub ${kind} ${name} (${said}). ${remedy}.`;
      }
      case status.INVALID_ARGUMENT:
      case status.FAILED_PRECONDITION:
      case status.UNIMPLEMENTED: {
        const needed = kind === 'topic' ? 'has no schema' : 'is a pull subscription with a topic';
        return `Pub/Sub refused a request for ${name} (${said}). Check its name, and that it ${needed}.`;
      }
    }
    return undefined;
  }

  /** Describes an outage on one line, with what to check. */
  describeOutage(error: unknown): string {
    const said = serverWords(error);
    return this.emulator
      ? `Cannot reach the Pub/Sub emulator at ${this.emulator.host}:${this.emulator.port} (${said}). ` +
          'Start it, or unset PUBSUB_EMULATOR_HOST.'
      : `Cannot reach Pub/Sub for ${this.name} (${said}). Check the network and the project's quotas.`;
  }

  /** Cancels the calls under way, and disconnects. */
  async close(): Promise<void> {
    this.closed = true;
    for (const call of this.inFlight) call.cancel();
    await this.client.close();
  }
}

/** An error's own words, without gRPC's code and notes. */
export function serverWords(error: unknown): string {
  return describeError((error as { details?: unknown } | undefined)?.details || error)
    .replace(/\s*Resolution note:\s*$/, '')
    .replace(/\.$/, '');
}

/** Splits a list into requests' worth. */
export function inBatches<T>(items: readonly T[]): T[][] {
  const batches: T[][] = [];
  for (let start = 0; start < items.length; start += MAX_BATCH) {
    batches.push(items.slice(start, start + MAX_BATCH));
  }
  return batches;
}

/** Looks at a subscription or a topic without taking any message. */
export async function checkPubSub(url: string, kind: 'subscription' | 'topic'): Promise<void> {
  const resource = await PubSubResource.open(url, kind);
  try {
    await resource.call(kind === 'topic' ? 'getTopic' : 'getSubscription', {}, 15_000);
  } catch (error) {
    if (errorCode(error) === status.PERMISSION_DENIED) {
      throw new UncheckedError(
        `Your account may not look at ${resource.name}. That takes roles/pubsub.viewer.`,
      );
    }
    throw resource.explain(error) ?? new ChatbeamError(resource.describeOutage(error));
  } finally {
    await resource.close();
  }
}
