import { Worker } from 'node:worker_threads';
import type { StepContext } from './host.js';
import { isPromise } from './step-definition.js';

/** How long a step may go without finishing a call before a warning names it. */
export const HANG = { seconds: 30 };

/** The indexes of a step's counters, which both threads read. */
const [STARTED, FINISHED, WARNED] = [0, 1, 2];

/**
 * Runs on a second thread, since an endless loop or regular expression stops the main thread's timers. It
 * asks the main thread to warn, and writes to standard error itself if that does not answer in a second.
 */
const THREAD = `
  const { parentPort } = require('node:worker_threads');
  parentPort.on('message', ({ id, counters, seconds, warning }) => {
    let finished, polls;
    setInterval(() => {
      const isStuck = counters[${FINISHED}] === finished && counters[${STARTED}] !== finished;
      finished = counters[${FINISHED}];
      polls = isStuck ? polls + 1 : 0;
      if (polls !== 30) return;
      Atomics.store(counters, ${WARNED}, 0);
      parentPort.postMessage(id);
      Atomics.wait(counters, ${WARNED}, 0, 1000);
      if (!Atomics.exchange(counters, ${WARNED}, 1)) require('node:fs').writeSync(2, 'chatbeam: ' + warning + '\\n');
    }, (seconds * 1000) / 30);
  });`;

const running = new Map<number, Watchdog>();
let thread: Worker | undefined;
let lastId = 0;

/** Node is about to exit with nothing left to do, so no pending call can ever finish. */
function warnOfPending(): void {
  for (const watchdog of running.values()) watchdog.warnIfPending();
}

/** Warns when a step has calls in progress, and finishes none of them for `HANG.seconds`. */
export class Watchdog {
  private readonly id = ++lastId;
  private readonly counters = new Int32Array(new SharedArrayBuffer(12));
  private readonly warning: string;
  private context: StepContext | undefined;

  constructor(private readonly step: string) {
    this.warning = `Step "${step}" has not returned for ${HANG.seconds} seconds, and the run is waiting for it.`;
  }

  start(context: StepContext): void {
    this.context = context;
    running.set(this.id, this);
    if (!thread) {
      thread = new Worker(THREAD, { eval: true, execArgv: [], env: {} });
      thread.on('message', (id: number) => running.get(id)?.warnOfHang());
      thread.on('error', () => context.warn('Steps that hang will not be named: their watchdog has failed.'));
      thread.unref();
      process.prependOnceListener('beforeExit', warnOfPending);
    }
    thread.postMessage({
      id: this.id,
      counters: this.counters,
      seconds: HANG.seconds,
      warning: this.warning,
    });
  }

  stop(): void {
    running.delete(this.id);
    if (running.size > 0) return;
    void thread?.terminate();
    thread = undefined;
    process.off('beforeExit', warnOfPending);
  }

  /** Makes a call, and counts it as in progress until it returns or its promise settles. */
  watch<Result>(call: () => Result): Result {
    let result: Result | undefined;
    this.counters[STARTED]++;
    try {
      result = call();
      // `then` is called once only, since on a query builder each call runs the query.
      if (isPromise(result)) result = Promise.resolve(result).finally(this.finish) as Result;
      return result;
    } finally {
      if (!isPromise(result)) this.finish();
    }
  }

  warnIfPending(): void {
    if (this.counters[STARTED] === this.counters[FINISHED]) return;
    this.context?.warn(`Step "${this.step}" returned a promise that never settles.`);
  }

  private readonly finish = (): void => void this.counters[FINISHED]++;

  private warnOfHang(): void {
    if (!Atomics.exchange(this.counters, WARNED, 1)) this.context?.warn(this.warning);
    Atomics.notify(this.counters, WARNED);
  }
}
