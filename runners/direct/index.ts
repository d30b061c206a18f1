import { setMaxListeners } from 'node:events';
import { COUNTERS } from '../../beam/host.js';
import type { GraphNode, Slot } from '../../beam/micro-batches.js';
import type { Pipeline } from '../../beam/sdk.js';
import { ChatbeamError } from '../../model/errors.js';
import type { Message } from '../../model/message.js';
import type { Decoded } from '../../model/outcome.js';
import { limitHeap, Sorter, type Ledger, type PendingCommit } from '../../ledger/index.js';

import { closeSources, openSources } from '../../sources/index.js';
import { isLive, totalSize, type Source } from '../../sources/source.js';
import { holdLedger } from '../control/hold.js';
import type { RunSettings } from '../run-options.js';
import { Counters, IncompleteRunError, summarise, type Summary } from '../summary.js';
import { BatchProcessor } from './batch-processor.js';
import { CounterLog } from './counter-log.js';
import { goesStraightToDedup } from './groupings/flow.js';
import {
  checkState,
  finishRebuild,
  INTERRUPTED,
  noteDefinitions,
  startRebuild,
  warnOfRepeats,
  type Replay,
} from './groupings/stored-state.js';
import { holdBackDuplicates } from './hold-back.js';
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

/** A batch is cut to about this many alert tags, since with many rules they outweigh their messages. */
const MAX_BATCH_TAGS = 100_000;

/** The default batch interval of a live run that feeds only the ledger. An output may charge for each write. */
const LIVE_INTERVAL = 250;

/** The batches of a file that may wait for their commit, so that reading goes on through a checkpoint. */
const COMMITS_AHEAD = 4;

/** An input of this size fills DuckDB's cache, which leaves less room for garbage. */
const LARGE_INPUT_BYTES = 500_000_000;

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
  private sorter: Sorter | undefined;
  private log!: CounterLog;
  /** The commits that have yet to be awaited, oldest first. */
  private readonly commits: Promise<void>[] = [];
  private replay: Replay | undefined;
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
    const [firstVersion, startedAt] = [this.ledger.version(), Date.now()];
    const unread = await this.runStages(processor);
    this.problems.push(...processor.groupings.problems);
    this.problems.push(...(await this.outputs.finish(this.settings.outputTimeout, this.outOfTime.signal)));
    if (this.inbox?.failure) throw this.inbox.failure.error;
    const [unfinished, ...others] = unread;
    if (unfinished) {
      const what =
        others.length > 0 ? `${unfinished.name} and ${others.length} more inputs` : unfinished.name;
      this.problems.push(`The run stopped before the end of ${what}. Run it again to store the rest.`);
    }

    const summary = summarise(this.counters);
    summary.overview = await this.ledger.overview(firstVersion, startedAt);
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
    await this.openInputs(targets.map(({ name }) => name));
    const endless = this.sourcesOf(plan.stages.slice(0, -1).flat()).find(({ bounded }) => !bounded);
    if (endless) {
      throw new ChatbeamError(
        `A side input is made from ${endless.name}, which never ends. Join with coGroupBy.`,
      );
    }

    this.ledger = await holdLedger(settings.db, plan.ledger, warn, () => this.outputs);
    this.closers.unshift(() => this.ledger.close());

    const { nodes } = plan.graph;
    if (settings.rebuild) this.replay = await startRebuild(nodes, plan.stages.at(-1)!, this.ledger, warn);
    else await checkState(nodes, this.ledger, warn);
    warnOfRepeats(nodes, warn);

    const count = this.count;
    const context = { count, warn, signal: this.outOfTime.signal };
    const router = await Router.open(plan, this.ledger, targets, context);
    const processor = new BatchProcessor(plan, this.ledger, this.reads, context, router);
    this.closers.push(() => processor.close());
    const first = await processor.process([]);
    noteDefinitions(nodes, this.ledger);
    await this.ledger.commit(first).done;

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
    else if ((totalSize(this.reads.keys()) ?? 0) > LARGE_INPUT_BYTES) this.closers.push(limitHeap(60));
    if (settings.metrics) {
      const { serveMetrics } = await import('./metrics.js');
      this.closers.push(await serveMetrics(settings.metrics, this.counters, this.outputs, this.pace));
    }
    return processor;
  }

  private async openInputs(outputs: readonly string[]): Promise<void> {
    const { db, batchSize, onWarning: warn } = this.settings;
    const context = {
      batchSize,
      warn,
      inform: (message: string) => this.settings.onInfo?.(message),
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
    let removals: Promise<number> | undefined;
    // Another output may be due the file's dead letters, and a message that is gone is no duplicate.
    const scope = async () => JSON.stringify([outputs, await (removals ??= this.ledger.removals())]);
    this.closers.push(() => closeSources([...this.reads.keys()]));
    for (const [slot, { inputs, options }] of this.plan.reads) {
      const receiptScope = goesStraightToDedup(slot, this.plan.graph.nodes) ? scope : undefined;
      for (const source of await openSources(inputs, { ...context, options, receiptScope }))
        this.reads.set(source, slot);
    }
  }

  private sourcesOf(nodes: readonly GraphNode[]): Source[] {
    return [...this.reads].flatMap(([source, slot]) => (nodes.includes(slot) ? source : []));
  }

  private listenForStop(): void {
    const { signal } = this.settings;
    const stop = (): void => {
      this.inbox?.stop();
      const timer = setTimeout(() => this.outOfTime.abort(), GRACE);
      this.closers.push(() => clearTimeout(timer));
    };
    if (signal?.aborted) stop();
    signal?.addEventListener('abort', stop);
    this.closers.push(() => {
      signal?.removeEventListener('abort', stop);
      this.inbox?.abandon();
    });
  }

  /** Runs each stage to its end, unless the run is stopped. Returns the inputs that were left unfinished. */
  private async runStages(processor: BatchProcessor): Promise<Source[]> {
    const { stages } = this.plan;
    let unread: Source[] = [];
    this.listenForStop();
    this.closers.push(() => this.sorter?.close());
    this.log = new CounterLog(
      this.counters,
      [...this.reads.keys()].some(({ bounded }) => !bounded),
    );
    try {
      for (const [at, stage] of stages.entries()) {
        const inbox = await this.runStage(stage, processor);
        if (!inbox.wasStopped && !inbox.failure) continue;
        // A side input that is incomplete must not be used.
        unread = [...inbox.unfinished, ...this.sourcesOf(stages.slice(at + 1).flat())];
        break;
      }
    } finally {
      await Promise.all(this.commits);
    }
    // Steps may have something left to store, such as a catalogue that they fetched.
    const last = await processor.process([]);
    this.log.addTo(last, { isLast: true });
    await this.ledger.commit(last).done;
    this.outputs.committed([]);
    return unread;
  }

  private async runStage(stage: readonly GraphNode[], processor: BatchProcessor): Promise<Inbox> {
    const { groupings } = processor;
    const sources = this.sourcesOf(stage);
    const run = (): Promise<void> => this.commitBatch([], processor.process([]));
    const isEndless = sources.some(({ bounded }) => !bounded);
    await groupings.begin(stage, run, isEndless ? this.settings.lateness : undefined);
    if (this.replay && stage.includes(this.replay.read))
      await this.feedStoredMessages(this.replay, processor);

    const { batchSize, untilIdle, mayCommitSooner } = this.settings;
    const isPrompt = isEndless && mayCommitSooner && this.plan.outputs.length === 0;
    const batchInterval = isPrompt ? LIVE_INTERVAL : this.settings.batchInterval;
    const limits = {
      ...{ batchInterval, untilIdle },
      get batchSize() {
        return Math.min(batchSize, Math.ceil(MAX_BATCH_TAGS / processor.tagsPerRecord));
      },
    };
    const inbox = new Inbox(sources, limits, () => this.outputs.isHoldingAcknowledgements);
    this.inbox = inbox;
    if (this.settings.signal?.aborted) inbox.stop();
    const isStream = sources.some(isLive);
    if (isStream) await groupings.drain(run);
    for await (const batch of isStream ? inbox : await this.batchesOf(inbox)) {
      await this.commitBatch(batch, processor.process(batch));
      if (isStream) await groupings.drain(run);
    }
    if (!(await groupings.drain(run)))
      this.problems.push('The run stopped before its tables had all their results. Run it again to finish.');
    return inbox;
  }

  /** A step with state for each key needs a bounded input in event-time order. */
  private async batchesOf(inbox: Inbox): Promise<AsyncIterable<Arrival[]>> {
    if (!this.plan.graph.slots.some(({ kind }) => kind === 'shuffle'))
      return holdBackDuplicates(inbox, (one) => this.ledger.isCostlyDuplicate(one), this.settings.batchSize);
    await this.sorter?.close();
    this.sorter = await Sorter.open(this.settings.db);
    return inTimeOrder(inbox, this.sorter, this.settings.batchSize);
  }

  private async feedStoredMessages(replay: Replay, processor: BatchProcessor): Promise<void> {
    for await (const messages of this.ledger.messagesByTime(this.settings.batchSize)) {
      if (this.settings.signal?.aborted) throw new ChatbeamError(INTERRUPTED);
      this.count('messages replayed', messages.length);
      await this.commitBatch([], processor.process([], { ...replay, messages }));
    }
    finishRebuild(this.ledger);
  }

  /** One batch goes through the graph while DuckDB, on its own threads, commits those before. */
  private async commitBatch(batch: readonly Arrival[], processing: Promise<PendingCommit>): Promise<void> {
    const { commits } = this;
    const pending = await this.failIfStuck(processing);
    this.log.addTo(pending);
    if (batch.some(({ source }) => isLive(source))) this.settings.onLiveCounts?.(this.counters);
    // Only files are read ahead of their commits. Live records gather into a larger batch meanwhile, and a
    // batch's erasures must be committed before the next batch is checked against them.
    const runsAhead = pending.erasures.length === 0 && batch.every(({ source }) => source.size !== undefined);
    while (commits.length >= (runsAhead ? COMMITS_AHEAD : 1)) await commits.shift();
    const { sent, done } = this.ledger.commit(pending);
    const commit = done.then(this.afterCommit(batch));
    commit.catch(() => this.inbox?.stop());
    if (commits.push(commit) === 1 || !runsAhead) await sent;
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
