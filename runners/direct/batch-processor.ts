import { COUNTERS, type StepContext, type StepHost } from '../../beam/host.js';
import type { GraphNode, Slot, Substitute } from '../../beam/micro-batches.js';
import { NEWS_AGE } from '../../model/alert-tag.js';
import type { Effect } from '../../model/events.js';
import { ChatbeamError, describeError } from '../../model/errors.js';
import type { Message } from '../../model/message.js';
import { Rejected, Skipped } from '../../model/outcome.js';
import { addTallies, tallyKey, type Tally } from '../../model/tally.js';
import type { DropListener, Ledger, PendingCommit } from '../../ledger/index.js';
import type { Source } from '../../sources/source.js';
import { countingDedups, originOf } from './groupings/flow.js';
import { Groupings } from './groupings/index.js';
import { absentAggregates, type Replay } from './groupings/stored-state.js';
import type { Arrival } from './inbox.js';
import { ledgerStore } from './keyed-store.js';
import type { Plan } from './plan.js';
import type { Router } from './router.js';

/** Runs batches through the graph, with the ledger standing in for its reads, state and writes. */
export class BatchProcessor {
  readonly groupings: Groupings;
  /** How many alert tags the next records are likely to get each. */
  tagsPerRecord = 0;
  private readonly runBundle: (only?: ReadonlySet<GraphNode>) => Promise<void>;
  private readonly teardowns: (() => Promise<void>)[] = [];
  private readonly listener: DropListener;
  private readonly feeds = new Map<GraphNode, Message[]>();
  /** What steps have asked to store since the last batch ended. */
  private readonly effects: Effect[] = [];
  private readonly countingDedups: Set<GraphNode>;
  /** The ledger's aggregates that this graph lacks, until they have been marked as stale. */
  private readonly absent: string[];
  private pending!: PendingCommit;
  private isReplaying = false;
  /** Whether the ledger has every message that has reached a `dedup` or a write in this run. */
  private hasStoredAll = true;

  constructor(
    private readonly plan: Plan,
    private readonly ledger: Ledger,
    /** The read that each source feeds. */
    private readonly reads: ReadonlyMap<Source, Slot>,
    private readonly context: StepContext,
    private readonly router: Router,
  ) {
    this.listener = {
      duplicate: () => context.count(COUNTERS.duplicates),
      erased: () => context.count(`${COUNTERS.skipped}erased`),
      pastRetention: () => context.count(`${COUNTERS.skipped}past retention`),
      rejected: ({ reason }) => context.count(COUNTERS.rejected + reason),
    };
    const { nodes } = plan.graph;
    this.groupings = new Groupings(nodes, ledger.state, context, () => this.pending);
    this.countingDedups = countingDedups(nodes, plan.writes.size);
    this.absent = absentAggregates(nodes, ledger);
    const host: StepHost = {
      ...context,
      store: {
        query: (sql) => ledger.query(sql),
        apply: (effect) => this.effects.push(effect),
        expectTags: (perMessage) => (this.tagsPerRecord += perMessage),
        onRulesChanged: (reload) => ledger.ruleReaders.push(reload),
      },
      keyedStore: (name) => ledgerStore(ledger.state, name),
      reject: (letter, id) => router.reject(this.pending, letter, id),
      onClose: (teardown) => this.teardowns.push(teardown),
    };
    this.runBundle = plan.graph.start(
      (slot) => this.substitute(slot),
      host,
      (id) => this.groupings.sideInput(id),
    );
  }

  /** Returns what the batch adds to the ledger. An empty batch sets the steps up. `replay` feeds stored messages. */
  async process(
    batch: readonly Arrival[],
    replay?: Replay & { messages: Message[] },
  ): Promise<PendingCommit> {
    this.pending = this.ledger.begin(this.listener, this.router.routeOf);
    for (const slot of this.plan.reads.keys()) this.feeds.set(slot, []);
    for (const arrival of batch) this.route(arrival);
    if (replay) this.feeds.set(replay.read, replay.messages);
    this.isReplaying = replay !== undefined;
    try {
      await this.runBundle(replay?.nodes);
    } catch (error) {
      if (error instanceof ChatbeamError) throw error;
      throw new ChatbeamError(
        `The pipeline failed, and its batch was not stored: ${describeError(error)}. Beam's own map and ` +
          'flatMap lose the variables around them and have no dead letters; defineStep has neither fault.',
        { cause: error },
      );
    }
    this.pending.drops.beginTurn(originOf([...this.plan.writes.keys()]));
    await this.router.store(this.pending);
    this.hasStoredAll &&= this.pending.storesAll;
    for (const { chunk } of batch) {
      if (chunk.receipt && this.hasStoredAll) this.pending.positions.set(...chunk.receipt);
    }
    for (const effect of this.effects.splice(0)) this.pending.apply(effect);
    const { tags, messages, sideTags } = this.pending;
    if (tags.size > 0) this.tagsPerRecord = tags.size / Math.max(messages.size, sideTags.size);
    this.pending.announceAfter = this.announceAfter(batch);
    this.context.count(COUNTERS.stored, this.pending.messages.size);
    const unstored = this.plan.writes.size > 0 ? 0 : this.pending.keys.counted.size;
    if (unstored > 0) this.context.count(`${COUNTERS.skipped}counted, not stored`, unstored);
    if (this.absent.length > 0 && this.pending.messages.size > 0) {
      this.ledger.state.markStale(this.absent.splice(0), 'a pipeline without it has stored messages since');
    }
    return this.pending;
  }

  async close(): Promise<void> {
    for (const teardown of this.teardowns.splice(0)) {
      await teardown().catch((error: unknown) =>
        this.context.warn(`A step's teardown failed: ${describeError(error)}`),
      );
    }
  }

  /** Only recent alerts from live input are announced. Standard input counts as live, since it may be `tail -f`. */
  private announceAfter(batch: readonly Arrival[]): number {
    const { notify } = this.plan;
    if (notify.targets.length === 0) return Infinity;
    if (notify.backfill) return 0;
    return batch.some(({ source }) => !source.bounded || source.size === undefined)
      ? Date.now() - NEWS_AGE
      : Infinity;
  }

  /** Sends a chunk's messages to their read, and its other records straight to the commit. */
  private route({ source, chunk }: Arrival): void {
    const messages = this.feeds.get(this.reads.get(source)!)!;
    this.context.count(COUNTERS.read, chunk.items.length);
    for (const item of chunk.items) {
      if (item instanceof Skipped) {
        this.context.count(COUNTERS.skipped + item.reason);
        if (item.effect) this.pending.apply(item.effect);
      } else if (item instanceof Rejected) {
        this.router.reject(this.pending, item.letter, this.reads.get(source)!.id);
        this.listener.rejected(item.letter);
      } else {
        messages.push(item);
      }
    }
    for (const effect of chunk.effects ?? []) this.pending.apply(effect);
    if (chunk.position === undefined) return;
    if (typeof chunk.position !== 'string') {
      throw new ChatbeamError(
        `The \`position\` of a chunk of ${source.name} must be a string. Convert it, as with String(position).`,
      );
    }
    this.pending.positions.set(chunk.positionKey ?? source.name, chunk.position);
  }

  private substitute(slot: Slot): Substitute {
    switch (slot.kind) {
      case 'read':
        return () => this.feeds.get(slot)!.splice(0);
      case 'dedup':
        return (messages) => {
          if (this.isReplaying) return messages;
          this.pending.drops.beginTurn(originOf([slot]));
          return this.pending.unseen(messages as Message[], { counted: this.countingDedups.has(slot) });
        };
      case 'shuffle':
        return (pairs) => pairs;
      case 'group':
      case 'impulse':
      case 'side':
      case 'table':
        return this.groupings.substitute(slot);
      case 'sum':
        return (counts) => this.ledger.tally(this.pending, sumByKey(counts as Tally[]));
      case 'write':
      case 'alerts':
        return (messages) => {
          this.router.take(slot, messages as Message[]);
          return [];
        };
      // The ledger counts alerts from the messages' tags, and queues their notifications.
      case 'notify':
        return () => [];
      default:
        throw new Error(`The direct runner has no version of "${slot.kind}".`);
    }
  }
}

function sumByKey(counts: readonly Tally[]): Map<string, Tally> {
  const sums = new Map<string, Tally>();
  for (const count of counts) {
    const key = tallyKey(count);
    const sum = sums.get(key);
    sums.set(key, sum ? addTallies(sum, count) : count);
  }
  return sums;
}
