import '../sdk.js';
import { setMaxListeners } from 'node:events';
import type {
  ProcessBundleDescriptor,
  ProcessBundleSplitRequest,
  ProcessBundleSplitResponse_ChannelSplit as ChannelSplit,
} from 'apache-beam/proto/beam_fn_api';
import type { MonitoringInfo } from 'apache-beam/proto/metrics';
import { BundleProcessor } from 'apache-beam/worker/worker';
import { runBundle } from '../bundle.js';
import { setHost } from '../host.js';
import { STEP_URN } from '../step-definition.js';
import { setBags } from '../stream/keyed-state.js';
import type { DataChannel } from './data-channel.js';
import { counterMetric, readIndexMetric, resetStockMetrics, stockMetrics } from './metrics.js';
import { SOURCE_URN, SourceOperator } from './ports.js';
import { waitAtMost } from './rpc.js';
import type { StateChannel } from './state-channel.js';

/** How long a step that was told to stop has to finish its current work, before it is torn down anyway. */
const GRACE_MILLISECONDS = 5000;

export interface StageServices {
  dataChannel(address: string): DataChannel;
  stateChannel(address: string): StateChannel;
  warn(message: string): void;
  worker: object;
}

/** One set-up copy of a descriptor's operators. It runs one bundle at a time, and none after a failure. */
export class Stage {
  private readonly processor: BundleProcessor;
  private readonly sources: SourceOperator[];
  /** The transform under which the runner lists counters: a stage's steps share one host. */
  private readonly firstStepId: string;
  private readonly stopping = new AbortController();
  private readonly teardowns: (() => Promise<void>)[] = [];
  private counters = new Map<string, number>();
  private running: Promise<void> = Promise.resolve();
  private closing: Promise<void> | undefined;

  constructor(shared: ProcessBundleDescriptor, services: StageServices) {
    // A host belongs to a descriptor object, and each copy of the stage needs its own.
    const descriptor = { ...shared };
    setMaxListeners(0, this.stopping.signal);
    setHost(descriptor, {
      count: (name, amount = 1) => void this.counters.set(name, (this.counters.get(name) ?? 0) + amount),
      warn: services.warn,
      worker: services.worker,
      signal: this.stopping.signal,
      onClose: (teardown) => void this.teardowns.push(teardown),
    });
    setBags(descriptor, () => services.stateChannel(descriptor.stateApiServiceDescriptor!.url));
    this.processor = new BundleProcessor(
      descriptor,
      services.dataChannel as unknown as BundleProcessor['getDataChannel'],
      services.stateChannel as unknown as BundleProcessor['getStateChannel'],
      [SOURCE_URN],
    );
    const operators = this.processor.topologicallyOrderedOperators;
    this.sources = operators.filter((operator) => operator instanceof SourceOperator);
    this.firstStepId =
      operators.find(({ transformId }) => descriptor.transforms[transformId].spec!.urn === STEP_URN)
        ?.transformId ??
      operators.find((operator) => !(operator instanceof SourceOperator))?.transformId ??
      '';
  }

  /** Runs a bundle, and returns what it alone counted. */
  async run(bundleId: string): Promise<{ counters: Map<string, number>; metrics: MonitoringInfo[] }> {
    await (this.running = runBundle(this.processor, bundleId));
    // A step that was told to stop may have returned early, with its work half done.
    this.stopping.signal.throwIfAborted();
    const result = { counters: this.counters, metrics: this.metrics() };
    this.counters = new Map();
    resetStockMetrics(this.processor.metricsContainer);
    for (const source of this.sources) source.index = -1;
    return result;
  }

  /** The metrics of the current bundle, so far. */
  metrics(): MonitoringInfo[] {
    return [
      ...[...this.counters].map(([name, value]) => counterMetric(this.firstStepId, name, value)),
      ...this.sources.map((source) => readIndexMetric(source.transformId, source.index)),
      ...stockMetrics(this.processor.metricsContainer),
    ];
  }

  split({ desiredSplits }: ProcessBundleSplitRequest): ChannelSplit[] {
    return this.sources.flatMap((source) => {
      const desired = desiredSplits[source.transformId];
      return (desired && source.split(desired)) ?? [];
    });
  }

  /** Stops any running bundle and tears every step down. Rejects with the first teardown's error. */
  close(reason: unknown): Promise<void> {
    return (this.closing ??= this.haltAndTearDown(reason));
  }

  private async haltAndTearDown(reason: unknown): Promise<void> {
    // Failing the receivers ends even a generator that ignores the signal, at its next output.
    for (const receiver of this.processor.receivers.values()) {
      receiver.receive = () => {
        throw reason;
      };
    }
    this.stopping.abort(reason);
    await waitAtMost(GRACE_MILLISECONDS, this.running);
    const errors: unknown[] = [];
    for (const teardown of this.teardowns.toReversed()) await teardown().catch((error) => errors.push(error));
    if (errors.length > 0) throw errors[0];
  }
}
