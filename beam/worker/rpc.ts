import {
  Client,
  credentials,
  Metadata,
  type ChannelOptions,
  type ClientDuplexStream,
  type ClientReadableStream,
  type MethodDefinition,
} from '@grpc/grpc-js';
import type { BeamFnControl } from 'apache-beam/proto/beam_fn_api';
import { readProto } from './protos.js';

/** A service as the SDK's generated code describes it. */
type Service = typeof BeamFnControl;

/** gRPC refuses messages over 4 MB unless told otherwise, and one group or one graph can be larger. */
export const NO_SIZE_LIMIT: ChannelOptions = {
  'grpc.max_receive_message_length': -1,
  'grpc.max_send_message_length': -1,
};

const CLIENT_OPTIONS: ChannelOptions = {
  ...NO_SIZE_LIMIT,
  // A connection each, so that a paused data stream cannot hold up control requests.
  'grpc.use_local_subchannel_pool': 1,
  'grpc.enable_retries': 0,
  // By default the pauses grow to two minutes, so a runner that came up late could be missed.
  'grpc.initial_reconnect_backoff_ms': 200,
  'grpc.max_reconnect_backoff_ms': 2000,
  'grpc.enable_http_proxy': 0,
  'grpc.service_config_disable_resolution': 1,
};

/** How long a worker waits for each of its runner's services, which may start after it. Beam's own boot waits as long. */
export const CONNECT_MILLISECONDS = 120_000;

/** The runner closed a stream, or stopped the worker. This is never the cause of a job's failure. */
export class Disconnected extends Error {}

/** Describes one of Beam's services to our own gRPC library, by method name. */
export function methodsOf(service: Service): Record<string, MethodDefinition<object, object>> {
  const toBuffer = (bytes: Uint8Array) => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  return Object.fromEntries(
    service.methods.map(({ name, I, O, clientStreaming, serverStreaming }) => [
      name,
      {
        path: `/${service.typeName}/${name}`,
        requestStream: clientStreaming === true,
        responseStream: serverStreaming === true,
        requestSerialize: (request: object) => toBuffer(I.toBinary(request)),
        requestDeserialize: (bytes: Buffer) => readProto(I, bytes),
        responseSerialize: (response: object) => toBuffer(O.toBinary(response)),
        responseDeserialize: (bytes: Buffer) => readProto(O, bytes),
      },
    ]),
  );
}

/** A connection to one of a runner's services. */
export class Connection {
  readonly client: Client;
  private readonly methods: ReturnType<typeof methodsOf>;
  private readonly metadata = new Metadata();
  private readonly calls = new Set<{ cancel(): void }>();

  constructor(service: Service, address: string, workerId?: string) {
    this.client = new Client(address, credentials.createInsecure(), CLIENT_OPTIONS);
    this.methods = methodsOf(service);
    if (workerId !== undefined) this.metadata.set('worker_id', workerId);
  }

  /** Resolves once the service takes connections. Rejects when the time is up, or on `close`. */
  ready(milliseconds = CONNECT_MILLISECONDS): Promise<void> {
    return new Promise((resolve, reject) =>
      this.client.waitForReady(Date.now() + milliseconds, (error) => (error ? reject(error) : resolve())),
    );
  }

  unary<Response>(method: string, request: object): Promise<Response> {
    return new Promise((resolve, reject) => {
      this.track(
        this.client.makeUnaryRequest(...this.wire(method), request, this.metadata, (error, response) =>
          error ? reject(error) : resolve(response as Response),
        ),
      );
    });
  }

  stream<Response>(method: string, request: object): ClientReadableStream<Response> {
    return this.track(
      this.client.makeServerStreamRequest(...this.wire<Response>(method), request, this.metadata),
    );
  }

  duplex<Request extends object, Response>(method: string): ClientDuplexStream<Request, Response> {
    return this.track(
      this.client.makeBidiStreamRequest<Request, Response>(...this.wire<Response>(method), this.metadata),
    );
  }

  /** Cancels what is still open, which would otherwise keep the process alive. */
  close(): void {
    for (const call of this.calls) call.cancel();
    this.client.close();
  }

  private wire<Response>(method: string): [string, (request: object) => Buffer, (bytes: Buffer) => Response] {
    const { path, requestSerialize, responseDeserialize } = this.methods[method];
    return [path, requestSerialize, responseDeserialize as (bytes: Buffer) => Response];
  }

  private track<Call extends NodeJS.EventEmitter & { cancel(): void }>(call: Call): Call {
    this.calls.add(call);
    call.once('status', () => this.calls.delete(call));
    // A cancelled stream reports an error, perhaps after its reader has left.
    call.on('error', () => {});
    return call;
  }
}

/** Waits for `work`, however it ends, but for at most `milliseconds`. */
export async function waitAtMost(milliseconds: number, work: Promise<unknown>): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  await Promise.race([
    work.catch(() => {}),
    new Promise((resolve) => (timer = setTimeout(resolve, milliseconds))),
  ]);
  clearTimeout(timer);
}
