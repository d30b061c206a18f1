import { setMaxListeners } from 'node:events';
import { COUNTERS } from '../../beam/host.js';
import type { Slot } from '../../beam/micro-batches.js';
import type { Pipeline } from '../../beam/sdk.js';
import { ChatbeamError } from '../../model/errors.js';
import type { Message } from '../../model/message.js';
import type { Decoded } from '../../model/outcome.js';
import { Sorter, type Ledger } from '../../ledger/index.js';

import { closeSources, openSources } from '../../sources/index.js';
import { isLive, totalSize, type Source } from '../../sources/source.js';
import { holdLedger } from '../control/hold.js';
import type { RunSettings } from '../run-options.js';
import { Counters, IncompleteRunError, summarise, type Summary } from '../summary.js';
import { BatchProcessor } from './batch-processor.js';
import { CounterLog } from './counter-log.js';
import { Inbox, type Arrival } from './inbox.js';
import type { Pace } from './metrics.js';
import { Outputs } from './outputs.js';
import { ownFiles } from './own-files.js';
import { planRun, type Plan } from './plan.js';
import { Router } from './router.js';
import { createTargets } from './targets.js';
import { inTimeOrder } from './time-order.js';

/** After a run is told to stop, how long its steps and outputs get to finish what was read. */
const GRACE = 10_000;

/** The batches of a file that may wait for their commit, so that reading goes on through a checkpoint. */
const COMMITS_AHEAD = 4;

/** Runs a graph on this machine, committing micro-batches to a DuckDB ledger from which the outputs are fed. */
export async function runDirect(pipeline: Pipeline, settings: RunSettings): Promise<Summary> {
  const run = new DirectRun(planRun(pipeline), settings);
  try {
    return await run.execute();
  } finally {
    await run.close();
  }
}

class DirectRun {
  private readonly counters = new Counters();
  private readonly problems: string[] = [];
  private readonly reads = new Map<Source, Slot>();
  /** Cleanup functions, which run in reverse order. */
  private readonly closers: (() => unknown)[] = [];
  /** Aborts when the grace after a stop has run out. */
  private readonly outOfTime = new AbortController();
  private ledger!: Ledger;
  private outputs!: Outputs;
  private inbox: Inbox | undefined;
  private progress = 0;
  private readonly pace: Pace = { lastCommit: Date.now(), lag: 0 };
  private readonly count = (counter: string, amount?: number): void => this.counters.add(counter, amount);

  constructor(
    private readonly plan: Plan,
    private readonly settings: RunSettings,
  ) {
    setMaxListeners(0, this.outOfTime.signal);
  }

  async execute(): Promise<Summary> {
    const processor = await this.open();
    const firstVersion = this.ledger.version();
    const inbox = this.startReading();
    await this.commitBatches(inbox, processor);
    this.problems.push(...(await this.outputs.finish(this.settings.outputTimeout, this.outOfTime.signal)));
    if (inbox.failure) throw inbox.failure.error;
    const [unfinished, ...others] = inbox.unfinished;
    if (unfinished) {
      const what =
        others.length > 0 ? `${unfinished.name} and ${others.length} more inputs` : unfinished.name;
      this.problems.push(`The run stopped before the end of ${what}. Run it again to store the rest.`);
    }

    const summary = summarise(this.counters);
    summary.overview = await this.ledger.overview(firstVersion);
    if (this.problems.length > 0) throw new IncompleteRunError(this.problems, summary);
    return summary;
  }

  async close(): Promise<void> {
    this.outOfTime.abort();
    for (const close of this.closers.reverse()) await Promise.allSettled([close()]);
  }

  /** Opens and checks everything, so that a mistake is reported before a record is read. */
  private async open(): Promise<BatchProcessor> {
    const { plan, settings } = this;
    const warn = settings.onWarning;
    const targets = await createTargets(plan, warn);
    await this.openInputs();

    this.ledger = await holdLedger(settings.db, plan.ledger, warn, () => this.outputs);
    this.closers.unshift(() => this.ledger.close());

    const count = this.count;
    const context = { count, warn, signal: this.outOfTime.signal };
    const router = await Router.open(plan, this.ledger, targets, context);
    const processor = new BatchProcessor(plan, this.ledger, this.reads, context, router);
    this.closers.push(() => processor.close());
    await this.ledger.commit(await processor.process([])).done;

    this.outputs = new Outputs(this.ledger, {
      warn,
      sent: (sink, _, refused) => refused > 0 && count(`refused by ${sink}`, refused),
      blocked: () => this.inbox?.stop(),
    });
    this.closers.push(() => this.outputs.close());
    for (const target of targets) await this.outputs.add(target);
    this.closers.push(await this.ledger.startHousekeeping({ retention: settings.retention, warn, count }));
    if ([...this.reads.keys()].some(({ size }) => size === undefined))
      this.closers.push(await this.ledger.limitCache());
    if (settings.metrics) {
      const { serveMetrics } = await import('./metrics.js');
      this.closers.push(await serveMetrics(settings.metrics, this.counters, this.outputs, this.pace));
    }
    return processor;
  }

  private async openInputs(): Promise<void> {
    const { db, batchSize, onWarning: warn } = this.settings;
    const context = {
      batchSize,
      warn,
      count: this.count,
      fail: (problem: string) => {
        this.problems.push(problem);
        // The summary lists problems, but a live run may not print one for days.
        if ([...this.reads.keys()].some(({ bounded }) => !bounded)) warn(problem);
      },
      isOwnFile: ownFiles(db, this.plan.outputs),
      position: async (source: string) => {
        // The ledger opens after the inputs, so that a mistyped input leaves no file behind.
        if (this.ledger) return this.ledger.position(source);
        throw new ChatbeamError(
          'A source asked for its position in `open`. Call `context.position` in `read`.',
        );
      },
    };
    this.closers.push(() => closeSources([...this.reads.keys()]));
    for (const [slot, { inputs, options }] of this.plan.reads) {
      for (const source of await openSources(inputs, { ...context, options })) this.reads.set(source, slot);
    }
  }

  private startReading(): Inbox {
    const { signal } = this.settings;
    const inbox = new Inbox(
      [...this.reads.keys()],
      this.settings,
      () => this.outputs.isHoldingAcknowledgements,
    );
    const stop = (): void => {
      inbox.stop();
      const timer = setTimeout(() => this.outOfTime.abort(), GRACE);
      this.closers.push(() => clearTimeout(timer));
    };
    if (signal?.aborted) stop();
    signal?.addEventListener('abort', stop);
    this.closers.push(() => {
      signal?.removeEventListener('abort', stop);
      inbox.abandon();
    });
    return (this.inbox = inbox);
  }

  /** A step with state for each key needs a bounded input in event-time order. */
  private async batchesOf(inbox: Inbox): Promise<AsyncIterable<Arrival[]>> {
    const needsOrder = this.plan.graph.slots.some(({ kind }) => kind === 'shuffle');
    if (!needsOrder || [...this.reads.keys()].some(isLive)) return inbox;
    const sorter = await Sorter.open(this.settings.db);
    this.closers.push(() => sorter.close());
    return inTimeOrder(inbox, sorter, this.settings.batchSize);
  }

  /** One batch goes through the graph while DuckDB, on its own threads, commits those before. */
  private async commitBatches(inbox: Inbox, processor: BatchProcessor): Promise<void> {
    const log = new CounterLog(
      this.counters,
      [...this.reads.keys()].some(({ bounded }) => !bounded),
    );
    const commits: Promise<void>[] = [];
    try {
      for await (const batch of await this.batchesOf(inbox)) {
        const pending = await this.failIfStuck(processor.process(batch));
        log.addTo(pending);
        if (batch.some(({ source }) => isLive(source))) this.settings.onLiveCounts?.(this.counters);
        // Only files are read ahead of their commits. Live records gather into a larger batch meanwhile, and a
        // batch's erasures must be committed before the next batch is checked against them.
        const runsAhead =
          pending.erasures.length === 0 && batch.every(({ source }) => source.size !== undefined);
        while (commits.length >= (runsAhead ? COMMITS_AHEAD : 1)) await commits.shift();
        const { sent, done } = this.ledger.commit(pending);
        const commit = done.then(this.afterCommit(batch));
        commit.catch(() => inbox.stop());
        if (commits.push(commit) === 1 || !runsAhead) await sent;
      }
    } finally {
      await Promise.all(commits);
    }
    // Steps may have something left to store, such as a catalogue that they fetched.
    const last = await processor.process([]);
    log.addTo(last, { isLast: true });
    await this.ledger.commit(last).done;
    this.outputs.committed([]);
  }

  /** Fails a batch whose steps are still running some time after `outOfTime` told them to return. */
  private failIfStuck<Result>(work: Promise<Result>): Promise<Result> {
    const { signal } = this.outOfTime;
    const stuck = new ChatbeamError(
      'A step did not finish after the run was stopped, so its batch was not stored.',
    );
    return new Promise((resolve, reject) => {
      let timer: NodeJS.Timeout | undefined;
      const giveUp = (): void => void (timer = setTimeout(() => reject(stuck), GRACE / 2));
      if (signal.aborted) giveUp();
      signal.addEventListener('abort', giveUp);
      void work.then(resolve, reject).then(() => {
        signal.removeEventListener('abort', giveUp);
        clearTimeout(timer);
      });
    });
  }

  /** Makes the callback for a batch's commit. It copies what it needs, so that the records can be freed. */
  private afterCommit(batch: readonly Arrival[]): () => void {
    const acknowledgements = batch.flatMap(({ chunk }) => chunk.acknowledge ?? []);
    for (const { chunk } of batch) this.progress += chunk.progress ?? 0;
    const size = totalSize(this.reads.keys());
    const progress = {
      read: this.counters.get(COUNTERS.read) ?? 0,
      stored: this.counters.get(COUNTERS.stored) ?? 0,
      fraction: size && Math.min(1, this.progress / size),
    };
    const newest = newestTime(batch);
    return () => {
      this.pace.lastCommit = Date.now();
      if (newest) this.pace.lag = Math.max(0, Date.now() - newest);
      this.outputs.committed(acknowledgements);
      this.settings.onProgress?.(progress);
    };
  }
}

/** The time of the last message to arrive in a batch. */
function newestTime(batch: readonly Arrival[]): number | undefined {
  const isMessage = (item: Decoded): item is Message => 'ts' in item;
  return batch.map(({ chunk }) => chunk.items.findLast(isMessage)?.ts).findLast((ts) => ts !== undefined);
}
