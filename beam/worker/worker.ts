import '../sdk.js';
import { status, type ClientDuplexStream } from '@grpc/grpc-js';
import {
  BeamFnControl,
  type InstructionRequest,
  type InstructionResponse,
  type ProcessBundleDescriptor,
  type ProcessBundleResponse,
} from 'apache-beam/proto/beam_fn_api';
import { ChatbeamError, describeError, errorCode } from '../../model/errors.js';
import type { Secrets } from '../secrets.js';
import { DataChannel } from './data-channel.js';
import { adaptDescriptor } from './descriptor.js';
import { ShortIds } from './metrics.js';
import { Connection, Disconnected } from './rpc.js';
import { Stage } from './stage.js';
import { StateChannel } from './state-channel.js';

/** How many failed bundles are remembered, so that their late data is dropped rather than queued. */
const REMEMBERED_FAILURES = 10_000;

/** How long a spare copy of a stage may stay idle before it is torn down, as in Beam's Python worker. */
const IDLE_MILLISECONDS = 60_000;

/** What a worker tells whoever started it. */
export interface WorkerEvents {
  warn(message: string): void;
  /** A bundle succeeded, and its steps counted this. */
  counted?(counters: ReadonlyMap<string, number>): void;
  /** The worker never reached its runner, or a bundle failed for a reason other than the worker's stopping. */
  failed?(error: unknown): void;
  /** The worker has gone from idle to busy, or back. */
  busy?(isBusy: boolean): void;
}

export interface WorkerSetup {
  /** What the graph's references to secrets stand for. This process's variables by default. */
  secrets?: Secrets;
  /**
   * Resolves when the steps' modules are loaded. Bundles wait for it, and fail with its error, which the
   * runner then shows.
   */
  loading?: Promise<void>;
  /** In milliseconds: how long to wait for the runner, and to keep a spare stage. */
  timing?: { connect?: number; idle?: number };
}

/** A Fn API worker: it runs the bundles that a runner's control stream asks for, several at once. */
export class Worker {
  /**
   * Settles when the worker has stopped, whether it or the runner ended it. Rejects if a step's teardown
   * failed.
   */
  readonly stopped: Promise<void>;
  /** Set if the worker stopped because it never had a working control stream. */
  startFailure: ChatbeamError | undefined;
  private readonly connection: Connection;
  private control: ClientDuplexStream<InstructionResponse, InstructionRequest> | undefined;
  private readonly descriptors = new Map<string, Promise<ProcessBundleDescriptor>>();
  private readonly stages = new Set<Stage>();
  /** By descriptor id, the longest idle first. The last is used next, so that spare ones stay idle. */
  private readonly idle = new Map<string, { stage: Stage; since: number }[]>();
  private readonly evictions: NodeJS.Timeout;
  /** By bundle id. */
  private readonly active = new Map<string, Stage>();
  private readonly failedBundles = new Set<string>();
  private readonly dataChannels = new Map<string, DataChannel>();
  private readonly stateChannels = new Map<string, StateChannel>();
  private readonly shortIds = new ShortIds();
  /** How many bundles are in progress, counting those that still wait for a stage. */
  private bundles = 0;
  private stopReason: Disconnected | undefined;
  private onStop!: (tornDown: Promise<void>) => void;

  constructor(
    private readonly id: string,
    private readonly controlAddress: string,
    private readonly events: WorkerEvents,
    private readonly setup: WorkerSetup = {},
  ) {
    this.stopped = new Promise((resolve) => (this.onStop = resolve));
    this.stopped.catch(() => {});
    this.connection = new Connection(BeamFnControl, controlAddress, id);
    const { connect, idle = IDLE_MILLISECONDS } = setup.timing ?? {};
    this.evictions = setInterval(() => this.evictIdleSince(performance.now() - idle), idle / 4).unref();
    this.connection.ready(connect).then(
      () => this.stopReason ?? this.listen(),
      (error: unknown) => this.failToStart(error),
    );
  }

  /** Aborts the running bundles, closes every stream and tears every step down. */
  stop(): Promise<void> {
    if (this.stopReason) return this.stopped;
    this.stopReason = new Disconnected('The worker stopped.');
    clearInterval(this.evictions);
    const closing = [...this.stages].map((stage) => stage.close(this.stopReason));
    for (const channel of [...this.dataChannels.values(), ...this.stateChannels.values()]) channel.close();
    this.connection.close();
    this.onStop(Promise.allSettled(closing).then(async () => void (await Promise.all(closing))));
    return this.stopped;
  }

  private listen(): void {
    let hasHeard = false;
    this.control = this.connection.duplex('Control');
    this.control.on('data', (request: InstructionRequest) => {
      hasHeard = true;
      void this.answer(request);
    });
    this.control.on('error', (error) => {
      // Runners end a worker by cancelling its stream or by going away.
      const isUsual = errorCode(error) === status.CANCELLED || errorCode(error) === status.UNAVAILABLE;
      if (isUsual || this.stopReason) return;
      if (hasHeard) this.events.warn(`A worker lost its control stream: ${describeError(error)}`);
      else this.failToStart(error);
    });
    // The status comes last, however the stream ends.
    this.control.on('status', () => void this.stop());
  }

  private failToStart(cause: unknown): void {
    if (this.stopReason) return;
    const problem = `No control service answers at ${this.controlAddress} (${describeError(cause)}).`;
    this.startFailure = new ChatbeamError(`${problem} The worker must share the runner's network.`, {
      cause,
    });
    this.events.failed?.(this.startFailure);
    void this.stop();
  }

  private async answer({ instructionId, request }: InstructionRequest): Promise<void> {
    const answer: InstructionResponse = { instructionId, error: '', response: { oneofKind: undefined } };
    try {
      answer.response =
        request.oneofKind === 'processBundle'
          ? {
              oneofKind: 'processBundle',
              processBundle: await this.process(
                instructionId,
                request.processBundle.processBundleDescriptorId,
              ),
            }
          : this.answerAtOnce(request);
    } catch (error) {
      answer.error = describeError(error) || 'The bundle failed.';
    }
    if (!this.stopReason) this.control!.write(answer);
  }

  /** A request about a bundle can come before it starts or after it ends. That is no error. */
  private answerAtOnce(request: InstructionRequest['request']): InstructionResponse['response'] {
    switch (request.oneofKind) {
      case 'processBundleProgress': {
        const metrics = this.active.get(request.processBundleProgress.instructionId)?.metrics() ?? [];
        return { oneofKind: request.oneofKind, processBundleProgress: this.shortIds.report(metrics) };
      }
      case 'processBundleSplit': {
        const split = request.processBundleSplit;
        const channelSplits = this.active.get(split.instructionId)?.split(split) ?? [];
        return {
          oneofKind: request.oneofKind,
          processBundleSplit: { primaryRoots: [], residualRoots: [], channelSplits },
        };
      }
      case 'monitoringInfos': {
        const monitoringInfo = this.shortIds.explain(request.monitoringInfos.monitoringInfoId);
        return { oneofKind: request.oneofKind, monitoringInfos: { monitoringInfo } };
      }
      case 'harnessMonitoringInfos':
        return { oneofKind: request.oneofKind, harnessMonitoringInfos: { monitoringData: {} } };
      case 'finalizeBundle':
        return { oneofKind: request.oneofKind, finalizeBundle: {} };
      case 'register':
        for (const descriptor of request.register.processBundleDescriptor) {
          const adapted = this.adapt(descriptor);
          adapted.catch(() => {});
          this.descriptors.set(descriptor.id, adapted);
        }
        return { oneofKind: request.oneofKind, register: {} };
      default:
        throw new Error('This worker does not know that kind of instruction.');
    }
  }

  private async process(bundleId: string, descriptorId: string): Promise<ProcessBundleResponse> {
    let stage: Stage | undefined;
    if (this.bundles++ === 0) this.events.busy?.(true);
    try {
      stage = this.idle.get(descriptorId)?.pop()?.stage ?? this.newStage(await this.descriptor(descriptorId));
      this.active.set(bundleId, stage);
      const { counters, metrics } = await stage.run(bundleId);
      this.events.counted?.(counters);
      this.idle.set(descriptorId, [
        ...(this.idle.get(descriptorId) ?? []),
        { stage, since: performance.now() },
      ]);
      return { residualRoots: [], requiresFinalization: false, ...this.shortIds.report(metrics) };
    } catch (error) {
      this.rememberFailure(bundleId);
      if (!this.stopReason && !(error instanceof Disconnected)) this.events.failed?.(error);
      if (stage && !this.stopReason) void this.discard(stage, error);
      throw error;
    } finally {
      this.active.delete(bundleId);
      if (--this.bundles === 0) this.events.busy?.(false);
      for (const channel of this.dataChannels.values()) channel.forget(bundleId);
    }
  }

  private descriptor(id: string): Promise<ProcessBundleDescriptor> {
    let descriptor = this.descriptors.get(id);
    if (!descriptor) {
      descriptor = this.connection
        .unary<ProcessBundleDescriptor>('GetProcessBundleDescriptor', { processBundleDescriptorId: id })
        .then((found) => this.adapt(found));
      this.descriptors.set(id, descriptor);
      descriptor.catch(() => this.descriptors.delete(id));
    }
    return descriptor;
  }

  private async adapt(descriptor: ProcessBundleDescriptor): Promise<ProcessBundleDescriptor> {
    await this.setup.loading;
    return adaptDescriptor(descriptor, this.setup.secrets ?? process.env);
  }

  private newStage(descriptor: ProcessBundleDescriptor): Stage {
    if (this.stopReason) throw this.stopReason;
    const hasFailed = (bundleId: string) => this.failedBundles.has(bundleId);
    const stage = new Stage(descriptor, {
      dataChannel: (address) =>
        this.channel(this.dataChannels, address, () => new DataChannel(address, this.id, hasFailed)),
      stateChannel: (address) =>
        this.channel(this.stateChannels, address, () => new StateChannel(address, this.id)),
      warn: (message) => this.events.warn(message),
      worker: this,
    });
    this.stages.add(stage);
    return stage;
  }

  /** The open channel to `address`. One that has ended is replaced, for the runner's next attempt. */
  private channel<Channel extends { failure?: Error }>(
    channels: Map<string, Channel>,
    address: string,
    open: () => Channel,
  ): Channel {
    if (this.stopReason) throw this.stopReason;
    let channel = channels.get(address);
    if (!channel || channel.failure) channels.set(address, (channel = open()));
    return channel;
  }

  /** Keeps one copy of each stage, so that a quiet stream does not set its steps up again for every message. */
  private evictIdleSince(time: number): void {
    for (const copies of this.idle.values()) {
      while (copies.length > 1 && copies[0].since <= time)
        void this.discard(copies.shift()!.stage, new Disconnected('The stage was idle.'));
    }
  }

  /**
   * Closes a stage that is spare, or whose bundle failed. The latter cannot be reused: its operators hold half a
   * bundle, and its steps may be in any state.
   */
  private async discard(stage: Stage, reason: unknown): Promise<void> {
    await stage
      .close(reason)
      .catch((error: unknown) => this.events.warn(`A step's teardown failed: ${describeError(error)}`));
    this.stages.delete(stage);
  }

  private rememberFailure(bundleId: string): void {
    this.failedBundles.add(bundleId);
    if (this.failedBundles.size > REMEMBERED_FAILURES)
      this.failedBundles.delete(this.failedBundles.values().next().value!);
  }
}
