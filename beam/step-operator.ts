import './sdk.js';
import type { PTransform as TransformProto } from 'apache-beam/proto/beam_runner_api';
import type { WindowedValue } from 'apache-beam/values';
import type { IOperator, OperatorContext, ProcessResult, Receiver } from 'apache-beam/worker/operators';
import { ChatbeamError, describeError } from '../model/errors.js';
import { Rejected, rejectElement, Skipped } from '../model/outcome.js';
import { globally } from './global-window.js';
import { COUNTERS, hostOf, type StepContext, type StepHost } from './host.js';
import { keyingStep } from './keyed-step.js';
import { hasCallPolicy, RetriesExhausted, withCallPolicy } from './step-calls.js';
import {
  findStep,
  isBuiltIn,
  isPromise,
  isStream,
  MAIN_OUTPUT,
  payloadOf,
  REJECTED_OUTPUT,
  type AnyStep,
} from './step-definition.js';
import { guardStep } from './step-guard.js';

type Element = WindowedValue<unknown>;

/** When this many elements in a row run out of retries alone, the rest of their batch is not tried. */
const OUTAGE_EVIDENCE = 3;

/**
 * Runs a step inside the SDK's bundle processor.
 *
 * The promise that `process` returns only slows down a caller who awaits it, and the SDK's direct runner
 * does not. So waiting work is kept in one ordered queue, and `finishBundle` awaits it and throws its error.
 */
export class StepOperator implements IOperator {
  private readonly step: AnyStep;
  private readonly options: unknown;
  private readonly main: Receiver;
  private readonly rejected: Receiver | undefined;
  private readonly host: StepHost | undefined;
  private readonly context: StepContext;
  private readonly batchSize: number;
  /**
   * A prefix for the counters of a step on a branch, whose skips and failures need not keep a message from
   * being stored.
   */
  private readonly counterPrefix: string;
  private state: unknown;
  private isSetUp = false;
  /** Whether elements are buffered: in a batched step, or once `process` has returned a promise. */
  private isBuffering: boolean;
  private buffered: Element[] = [];
  private queue: Promise<void> = Promise.resolve();
  private failure: { error: unknown } | undefined;

  constructor(
    readonly transformId: string,
    transform: TransformProto,
    context: OperatorContext,
    /** Goes around the step and its checks. */
    wrap = (step: AnyStep): AnyStep => step,
  ) {
    const payload = payloadOf(transform);
    const step = payload.keysOnly ? keyingStep(findStep(payload.name)) : findStep(payload.name);
    const isTrusted = isBuiltIn(step) || payload.keysOnly;
    this.step = wrap(isTrusted ? step : guardStep(withCallPolicy(step), payload.columns));
    this.options = payload.options;
    this.main = context.getReceiver(transform.outputs[MAIN_OUTPUT]);
    const rejectedId = transform.outputs[REJECTED_OUTPUT];
    const isConsumed = Object.values(context.descriptor.transforms).some((other) =>
      Object.values(other.inputs).includes(rejectedId),
    );
    this.rejected = isConsumed ? context.getReceiver(rejectedId) : undefined;
    this.host = hostOf(context.descriptor);
    this.context = this.host ?? stockContext(transformId, context);
    this.counterPrefix = payload.branch ? COUNTERS[payload.branch] : '';
    this.isBuffering = step.processBatch !== undefined || hasCallPolicy(step);
    this.batchSize = step.batchSize ?? (step.processBatch ? 1000 : 16);
  }

  async startBundle(): Promise<void> {
    this.buffered = [];
    this.failure = undefined;
    if (this.isSetUp) return;
    try {
      this.state = this.step.setup ? await this.step.setup(this.options, this.context) : this.options;
    } catch (error) {
      if (error instanceof ChatbeamError) throw error;
      throw new ChatbeamError(`Step "${this.step.name}" could not start: ${describeError(error)}`, {
        cause: error,
      });
    }
    this.isSetUp = true;
    this.host?.onClose(() => this.teardown());
  }

  process(element: Element): ProcessResult {
    // Our runners stop feeding a bundle that has failed. The SDK's own would leave the error unhandled.
    if (this.failure && this.host) throw this.failure.error;
    if (this.isBuffering) {
      return this.buffered.push(element) < this.batchSize ? null : this.flush();
    }
    const result = this.call(element.value);
    if (result === element.value) return this.main.receive(element);
    if (!isAsync(result)) return this.emit(result, element);
    this.isBuffering = true;
    const settled = this.settle(result, element.value);
    return this.enqueue(async () => this.emitAll(await settled, element));
  }

  async finishBundle(): Promise<void> {
    await this.flush();
    // Without a host, this is the SDK's direct runner, whose first bundle is also its last.
    if (!this.host) await this.teardown();
    if (this.failure) throw this.failure.error;
  }

  private async teardown(): Promise<void> {
    if (!this.isSetUp) return;
    this.isSetUp = false;
    await this.step.teardown?.(this.state);
  }

  private enqueue(work: () => Promise<void>): Promise<void> {
    this.queue = this.queue
      .then(() => (this.failure ? undefined : work()))
      .catch((error: unknown) => void (this.failure ??= { error }));
    return this.queue;
  }

  private flush(): Promise<void> {
    const elements = this.buffered;
    if (elements.length === 0) return this.queue;
    this.buffered = [];
    return this.enqueue(async () => {
      const values = elements.map(({ value }) => value);
      const results = await (this.step.processBatch
        ? this.callBatch(values)
        : Promise.all(values.map((value) => this.settle(this.call(value), value))));
      for (let index = 0; index < elements.length; index++) {
        const pending = this.emitAll(results[index], elements[index]);
        if (pending) await pending;
      }
    });
  }

  private call(value: unknown): unknown {
    try {
      return this.step.process!(value, this.state, this.context);
    } catch (error) {
      return this.toFailure(value, error);
    }
  }

  /**
   * Awaits a result, and returns any error as a value: a rejection that waited in the queue would be
   * unhandled.
   */
  private async settle(result: unknown, value: unknown): Promise<unknown> {
    try {
      return await result;
    } catch (error) {
      return this.toFailure(value, error);
    }
  }

  private async callBatch(values: unknown[], onError?: (error: unknown) => void): Promise<unknown[]> {
    let results: unknown[];
    try {
      results = await this.step.processBatch!(values, this.state, this.context);
    } catch (error) {
      if (error instanceof ChatbeamError) throw error;
      onError?.(error);
      return values.length === 1 ? [this.toFailure(values[0], error)] : this.callEachAlone(values);
    }
    if (Array.isArray(results) && results.length === values.length) {
      return results.some(isAsync)
        ? Promise.all(results.map((result, at) => this.settle(result, values[at])))
        : results;
    }
    throw new ChatbeamError(
      `Step "${this.step.name}" must return one result for each element of a batch. Use null to drop one.`,
    );
  }

  /** Finds the elements that made a batch fail, unless it is the step's service that is down. */
  private async callEachAlone(values: unknown[]): Promise<unknown[]> {
    const results: unknown[] = [];
    let outages: unknown[] = [];
    for (const value of values) {
      const before = outages.length;
      if (before === OUTAGE_EVIDENCE) {
        results.push(this.toFailure(value, outages[0]));
        continue;
      }
      const [result] = await this.callBatch([value], (error) => {
        if (error instanceof RetriesExhausted) outages.push(error);
      });
      results.push(result);
      if (outages.length === before) outages = [];
    }
    return results;
  }

  /** Turns a step's error into a dead letter, unless it is one that stops the run. */
  private toFailure(value: unknown, error: unknown): Rejected | Fatal {
    if (error instanceof ChatbeamError) return new Fatal(error);
    return rejectElement(this.step.name, value, 'step failed', describeError(error));
  }

  private emitAll(result: unknown, from: Element): Promise<void> | undefined {
    return isStream(result) ? this.emitStream(result, from) : (this.emit(result, from) ?? undefined);
  }

  private async emitStream(results: AsyncIterable<unknown>, from: Element): Promise<void> {
    const iterator = results[Symbol.asyncIterator]();
    try {
      for (;;) {
        const next = await iterator.next().catch((error: unknown) => this.toFailure(from.value, error));
        if (next instanceof Rejected || next instanceof Fatal)
          return await (this.emit(next, from) ?? undefined);
        if (next.done) return;
        await this.emit(next.value, from);
      }
    } finally {
      await iterator.return?.();
    }
  }

  private emit(result: unknown, from: Element): ProcessResult {
    if (!Array.isArray(result)) return this.emitOne(result, from);
    const pending = new Set<ProcessResult>();
    for (const item of result) pending.add(this.emitOne(item, from));
    pending.delete(null);
    return pending.size === 0 ? null : Promise.all(pending).then(() => undefined);
  }

  private emitOne(value: unknown, from: Element): ProcessResult {
    if (value === from.value) return this.main.receive(from);
    if (value == null) return null;
    if (value instanceof Skipped) {
      this.context.count(this.counterPrefix + COUNTERS.skipped + value.reason);
      return null;
    }
    if (value instanceof Rejected) return this.emitRejected(value, from);
    if (value instanceof Fatal) throw value.error;
    return this.main.receive({ value, windows: from.windows, pane: from.pane, timestamp: from.timestamp });
  }

  private emitRejected({ letter }: Rejected, from: Element): ProcessResult {
    this.context.count(this.counterPrefix + COUNTERS.rejected + letter.reason);
    if (this.host?.reject) {
      this.host.reject(letter, this.transformId);
      return null;
    }
    if (this.rejected) return this.rejected.receive(globally(letter, from));
    throw new ChatbeamError(
      `${letter.stage} rejected a record (${letter.detail ?? letter.reason}), and nothing reads the ` +
        `pipeline's dead letters. Apply a write or deadLetters().`,
    );
  }
}

/** Wraps an error that stops the run, so that it is thrown in order, when the queue reaches its element. */
class Fatal {
  constructor(readonly error: unknown) {}
}

function isAsync(result: unknown): boolean {
  return isPromise(result) || isStream(result);
}

/** On the SDK's own runners, counters are Beam metrics and warnings go to the console. */
function stockContext(transformId: string, { metricsContainer }: OperatorContext): StepContext {
  const metricType = 'beam:metric:user:sum_int64:v1';
  return {
    count: (name, amount = 1) =>
      metricsContainer.getMetric(transformId, undefined, { metricType, name }).update(amount),
    warn: (message) => console.warn(message),
    signal: new AbortController().signal,
  };
}
