import type { ClientDuplexStream } from '@grpc/grpc-js';
import { BeamFnData, type Elements } from 'apache-beam/proto/beam_fn_api';
import { describeError } from '../../model/errors.js';
import { Connection, Disconnected } from './rpc.js';
import { SendQueue, type Chunk } from './send-queue.js';

/** The channel pauses its stream while this many bytes are queued for consumers. */
const MAX_WAITING_BYTES = 8 * 1024 * 1024;

/** The chunks that one transform of one bundle has yet to read. */
interface Queue {
  chunks: Chunk[];
  isDropped: boolean;
  wake?: () => void;
}

/** The Fn API's data stream, which all of a worker's bundles share. Each direction has backpressure. */
export class DataChannel {
  /** Why the stream has ended, once it has. */
  failure: Disconnected | undefined;
  private readonly connection: Connection;
  private readonly stream: ClientDuplexStream<Elements, Elements>;
  private readonly bundles = new Map<string, Map<string, Queue>>();
  private readonly unsent = new SendQueue(
    (chunk, done) => this.stream.write(toElements(chunk), done),
    (error) => this.close(describeError(error)),
  );
  private waitingBytes = 0;

  /** `hasFailed` says whether a bundle has failed, so that data which still arrives for it is dropped. */
  constructor(
    address: string,
    workerId: string,
    private readonly hasFailed: (bundleId: string) => boolean,
  ) {
    this.connection = new Connection(BeamFnData, address, workerId);
    this.stream = this.connection.duplex('Data');
    this.stream.on('data', (elements: Elements) => this.accept(elements));
    this.stream.on('error', (error) => this.close(describeError(error)));
    this.stream.on('end', () => this.close('the runner closed it'));
  }

  /** A transform's input or timers, in order, up to the end mark. Each chunk holds whole elements. */
  async *read(bundleId: string, transformId: string, timerFamilyId?: string): AsyncGenerator<Uint8Array> {
    const queue = this.queueOf(bundleId, transformId, timerFamilyId);
    try {
      for (;;) {
        if (this.failure) throw this.failure;
        if (queue.isDropped) throw new Disconnected('The bundle was given up.');
        const chunk = queue.chunks.shift();
        if (!chunk) {
          await new Promise<void>((resolve) => (queue.wake = resolve));
          continue;
        }
        this.addWaiting(-weight(chunk));
        yield chunk.data;
        if (chunk.isLast) return;
      }
    } finally {
      this.drop(queue);
    }
  }

  /** Resolves when the caller may send more. Chunks are sent in the order of the calls. */
  send(chunk: Chunk): Promise<void> {
    return this.failure ? Promise.reject(this.failure) : this.unsent.send(chunk);
  }

  /** Frees what a bundle that has ended left unread. */
  forget(bundleId: string): void {
    this.bundles.get(bundleId)?.forEach((queue) => this.drop(queue));
    this.bundles.delete(bundleId);
  }

  close(reason = 'the worker stopped'): void {
    if (this.failure) return;
    this.failure = new Disconnected(`The data stream ended: ${reason}.`);
    this.unsent.close(this.failure);
    for (const bundleId of this.bundles.keys()) this.forget(bundleId);
    this.connection.close();
  }

  private accept({ data, timers }: Elements): void {
    const chunks: Chunk[] = [...data, ...timers.map((chunk) => ({ ...chunk, data: chunk.timers }))];
    for (const chunk of chunks) {
      if (this.failure || this.hasFailed(chunk.instructionId)) continue;
      const queue = this.queueOf(chunk.instructionId, chunk.transformId, chunk.timerFamilyId);
      if (queue.isDropped) continue;
      queue.chunks.push(chunk);
      this.addWaiting(weight(chunk));
      queue.wake?.();
    }
  }

  private queueOf(bundleId: string, transformId: string, timerFamilyId = ''): Queue {
    const id = `${transformId}\n${timerFamilyId}`;
    let queues = this.bundles.get(bundleId);
    if (!queues) this.bundles.set(bundleId, (queues = new Map()));
    let queue = queues.get(id);
    if (!queue) queues.set(id, (queue = { chunks: [], isDropped: false }));
    return queue;
  }

  private drop(queue: Queue): void {
    queue.isDropped = true;
    for (const chunk of queue.chunks.splice(0)) this.addWaiting(-weight(chunk));
    queue.wake?.();
  }

  private addWaiting(bytes: number): void {
    this.waitingBytes += bytes;
    if (this.waitingBytes > MAX_WAITING_BYTES) this.stream.pause();
    else this.stream.resume();
  }
}

/** Timers are read after a bundle's elements, so a pause for their sake would never end. */
function weight({ data, timerFamilyId }: Chunk): number {
  return timerFamilyId === undefined ? data.length : 0;
}

function toElements({ data, timerFamilyId, ...stream }: Chunk): Elements {
  return timerFamilyId === undefined
    ? { data: [{ ...stream, data }], timers: [] }
    : { data: [], timers: [{ ...stream, timerFamilyId, timers: data }] };
}
