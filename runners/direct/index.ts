import { setMaxListeners } from 'node:events';
import { COUNTERS } from '../../beam/host.js';
import type { Slot } from '../../beam/micro-batches.js';
import type { Pipeline } from '../../beam/sdk.js';
import type { Ledger } from '../../sinks/duckdb/ledger.js';
import { overview } from '../../sinks/duckdb/overview.js';
import { createSink } from '../../sinks/index.js';
import type { Sink } from '../../sinks/sink.js';
import { closeSources, openSources } from '../../sources/index.js';
import { totalSize, type Source } from '../../sources/source.js';
import { holdLedger } from '../control/hold.js';
import type { RunSettings } from '../run-options.js';
import { Counters, IncompleteRunError, summarise, type Summary } from '../summary.js';
import { BatchProcessor } from './batch-processor.js';
import { Inbox, type Arrival } from './inbox.js';
import { Outputs } from './outputs.js';
import { ownFiles } from './own-files.js';
import { planRun, type Plan } from './plan.js';

/** After a run is told to stop, how long its steps and outputs get to finish what was read. */
const GRACE = 10_000;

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
  /** What to undo at the end, last first. */
  private readonly closers: (() => unknown)[] = [];
  /** Aborts when the grace after a stop has run out. */
  private readonly outOfTime = new AbortController();
  private ledger!: Ledger;
  private outputs!: Outputs;
  private inbox: Inbox | undefined;
  private progress = 0;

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

    const summary = summarise(this.counters);
    summary.overview = await overview(await this.ledger.database.connect(), firstVersion);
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
    const sinks = new Map<string, Sink>();
    for (const url of plan.outputs) {
      const sink = await createSink(url, { warn });
      sinks.set(sink.name, sink);
    }
    await this.openInputs();

    const held = await holdLedger(settings.db, plan.store, warn);
    this.closers.unshift(() => held.release());
    this.ledger = held.ledger;

    const count = (counter: string, amount?: number): void => this.counters.add(counter, amount);
    const processor = new BatchProcessor(plan, this.ledger, this.reads, {
      count,
      warn,
      signal: this.outOfTime.signal,
    });
    this.closers.push(() => processor.close());
    await processor.process([]);

    this.outputs = new Outputs(this.ledger, {
      warn,
      refused: (sink, rows) => count(`refused by ${sink}`, rows),
      blocked: () => this.inbox?.stop(),
    });
    this.closers.push(...[...sinks.values()].map((sink) => () => sink.close()), () => this.outputs.stop());
    for (const sink of sinks.values()) await this.outputs.add(sink);
    return processor;
  }

  private async openInputs(): Promise<void> {
    const { db, batchSize, onWarning: warn } = this.settings;
    const context = {
      batchSize,
      warn,
      fail: (problem: string) => void this.problems.push(problem),
      isOwnFile: ownFiles(db, this.plan.outputs),
      position: (source: string) => this.ledger.position(source),
    };
    this.closers.push(() => closeSources([...this.reads.keys()]));
    for (const [slot, inputs] of this.plan.reads) {
      for (const source of await openSources(inputs, context)) this.reads.set(source, slot);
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

  /** One batch goes through the graph while DuckDB, on its own threads, commits the one before. */
  private async commitBatches(inbox: Inbox, processor: BatchProcessor): Promise<void> {
    let committing: Promise<void> = Promise.resolve();
    try {
      for (let batch; (batch = await inbox.next());) {
        const draft = await processor.process(batch);
        await committing;
        committing = this.ledger.commit(draft).then(this.afterCommit(batch));
        committing.catch(() => inbox.stop());
      }
    } finally {
      await committing;
    }
  }

  /** Keeps what it needs of a batch, so that the records themselves can be freed. */
  private afterCommit(batch: readonly Arrival[]): () => void {
    const acknowledgements = batch.flatMap(({ chunk }) => chunk.acknowledge ?? []);
    for (const { chunk } of batch) this.progress += chunk.progress ?? 0;
    const size = totalSize(this.reads.keys());
    const progress = {
      read: this.counters.get(COUNTERS.read) ?? 0,
      stored: this.counters.get(COUNTERS.stored) ?? 0,
      fraction: size && Math.min(1, this.progress / size),
    };
    return () => {
      this.outputs.committed(acknowledgements);
      this.settings.onProgress?.(progress);
    };
  }
}
