import '../sdk.js';
import { setImmediate as yieldToEvents } from 'node:timers/promises';
import { Context, type Coder } from 'apache-beam/coders/coders';
import {
  RemoteGrpcPort,
  type ProcessBundleSplitRequest_DesiredSplit as DesiredSplit,
  type ProcessBundleSplitResponse_ChannelSplit as ChannelSplit,
} from 'apache-beam/proto/beam_fn_api';
import type { PTransform as TransformProto } from 'apache-beam/proto/beam_runner_api';
import type { WindowedValue } from 'apache-beam/values';
import {
  registerOperator,
  type IOperator,
  type OperatorContext,
  type ProcessResult,
  type Receiver,
} from 'apache-beam/worker/operators';
import { primitiveSinks } from 'apache-beam/worker/worker';
import { protobuf } from '../coders.js';
import type { DataChannel } from './data-channel.js';
import { readProto } from './protos.js';

/** Our operators for the two ends of a stage. With URNs of their own, they leave the SDK's as they are. */
export const SOURCE_URN = 'chatbeam:source:v1';
export const SINK_URN = 'chatbeam:sink:v1';

const CHUNK_BYTES = 1_000_000;

/** How long a source may compute before it lets the worker answer control requests. */
const TURN_MILLISECONDS = 50;

type Element = WindowedValue<unknown>;

abstract class Port {
  protected readonly coder: Coder<Element>;
  private readonly address: string;

  constructor(
    readonly transformId: string,
    transform: TransformProto,
    protected readonly context: OperatorContext,
  ) {
    const port = readProto(RemoteGrpcPort, transform.spec!.payload);
    this.address = port.apiServiceDescriptor!.url;
    this.coder = context.pipelineContext.getCoder(port.coderId);
  }

  protected channel(): DataChannel {
    return this.context.getDataChannel(this.address) as unknown as DataChannel;
  }
}

/** Feeds a bundle from the data channel, with backpressure from the steps after it. */
export class SourceOperator extends Port implements IOperator {
  /** The index of the current element: -1 before the first, and the number of elements after the last. */
  index = -1;
  /** The index of the first element that a split gave back to the runner. */
  private stop = Infinity;
  private isReading = false;
  private reading: Promise<void> = Promise.resolve();
  private readonly receiver: Receiver;

  constructor(transformId: string, transform: TransformProto, context: OperatorContext) {
    super(transformId, transform, context);
    this.receiver = context.getReceiver(Object.values(transform.outputs)[0]);
  }

  /** Reading starts here, so that a stage's second source does not fill the channel while it waits. */
  async startBundle(): Promise<void> {
    this.index = -1;
    this.stop = Infinity;
    this.isReading = true;
    this.reading = this.read().finally(() => (this.isReading = false));
    this.reading.catch(() => {});
  }

  process(): ProcessResult {
    throw new Error('A source takes no elements.');
  }

  finishBundle(): Promise<void> {
    return this.reading;
  }

  /** Gives back to the runner some of the elements that have not been started, if there are any. */
  split({
    fractionOfRemainder,
    estimatedInputElements,
    allowedSplitPoints,
  }: DesiredSplit): ChannelSplit | undefined {
    if (!this.isReading) return undefined;
    const next = this.index + 1;
    const end = Math.min(this.stop, Number(estimatedInputElements));
    const wanted = next + Math.round(Math.max(0, end - next) * fractionOfRemainder);
    const [stop] = (allowedSplitPoints.length > 0 ? allowedSplitPoints.map(Number) : [wanted])
      .filter((point) => point >= next && point < end)
      .sort((a, b) => Math.abs(a - wanted) - Math.abs(b - wanted));
    if (stop === undefined) return undefined;
    this.stop = stop;
    return {
      transformId: this.transformId,
      lastPrimaryElement: BigInt(stop - 1),
      firstResidualElement: BigInt(stop),
    };
  }

  private async read(): Promise<void> {
    let turnEnd = performance.now() + TURN_MILLISECONDS;
    for await (const chunk of this.channel().read(this.context.getBundleId(), this.transformId)) {
      const reader = new protobuf.Reader(chunk);
      while (reader.pos < reader.len && this.index + 1 < this.stop) {
        this.index++;
        const pending = this.receiver.receive(this.coder.decode(reader, Context.needsDelimiters));
        if (pending) await pending;
        if (performance.now() < turnEnd) continue;
        await yieldToEvents();
        turnEnd = performance.now() + TURN_MILLISECONDS;
      }
    }
    this.isReading = false;
    this.index++;
  }
}

/** Sends a stage's output to the runner, a megabyte at a time. */
class SinkOperator extends Port implements IOperator {
  private buffer = new protobuf.Writer();
  private output!: DataChannel;
  private failure: unknown;

  async startBundle(): Promise<void> {
    this.output = this.channel();
  }

  process(element: Element): ProcessResult {
    if (this.failure) throw this.failure;
    this.coder.encode(element, this.buffer, Context.needsDelimiters);
    return this.buffer.len < CHUNK_BYTES ? null : this.flush(false);
  }

  async finishBundle(): Promise<void> {
    // Some runners ignore any data that comes with the end mark.
    if (this.buffer.len > 0) void this.flush(false);
    await this.flush(true);
    if (this.failure) throw this.failure;
  }

  /** Never rejects, since a caller may have no way to await it. The next call throws instead. */
  private flush(isLast: boolean): Promise<void> {
    // Swap the buffer before any await, since a flatMap goes on emitting into it meanwhile.
    const data = this.buffer.finish();
    this.buffer = new protobuf.Writer();
    return this.output
      .send({ instructionId: this.context.getBundleId(), transformId: this.transformId, data, isLast })
      .catch((error: unknown) => void (this.failure ??= error));
  }
}

registerOperator(SOURCE_URN, SourceOperator);
registerOperator(SINK_URN, SinkOperator);
primitiveSinks.push(SINK_URN);
