import { GLOBAL_SPAN, originOf, paneElement, type Element } from '../../../beam/direct/elements.js';
import type { StepContext } from '../../../beam/host.js';
import { Windowed, type GraphNode, type Substitute } from '../../../beam/micro-batches.js';
import type { KeyedState, PendingCommit } from '../../../ledger/index.js';
import { ChatbeamError } from '../../../model/errors.js';
import { digest } from '../../../model/hash.js';
import type { TableMark } from '../../../sinks/write-table.js';
import { emittersOf, isFedBy } from './flow.js';
import { Grouping, NEVER } from './grouping.js';
import { SideInput } from './side-input.js';
import { TableRows } from './table-rows.js';

/** Runs a bundle with no input, and queues its commit. */
export type RunBundle = () => Promise<void>;

/** The longest between two looks for windows that have expired. */
const EXPIRY_INTERVAL = 60_000;

/**
 * A graph's groupings, and what comes before and after them: `create`, side inputs and tables. Panes are emitted in
 * bundles of their own, a page of one grouping's at a time, and each such bundle first retracts the panes that
 * it replaces.
 */
export class Groupings {
  private readonly groupings = new Map<GraphNode, Grouping>();
  private readonly tables = new Map<GraphNode, TableRows>();
  private readonly sides = new Map<string, SideInput>();
  /** The emitters of the present stage. */
  private stage: readonly GraphNode[] = [];
  private lateness = NEVER;
  private lastExpiry = -Infinity;
  /** The node that emits in the present bundle, and the origins that it retracts. */
  private emitting: GraphNode | undefined;
  private retracted: readonly number[] = [];
  private readonly warnedOfLateness = new Set<Grouping>();

  constructor(
    private readonly nodes: readonly GraphNode[],
    private readonly state: KeyedState,
    private readonly context: StepContext,
    private readonly pending: () => PendingCommit,
  ) {
    for (const node of nodes) {
      if (node.kind === 'group') this.groupings.set(node, new Grouping(node, state));
      if (node.kind === 'table') this.tables.set(node, new TableRows(node, state, context));
      if (node.kind === 'side') this.sides.set(node.id, new SideInput(node, state));
    }
  }

  /** For a slot of the kind `group`, `impulse`, `side` or `table`. */
  substitute(slot: GraphNode): Substitute {
    return async (_, elements) => {
      if (slot === this.emitting) return new Windowed(await this.emit(slot));
      this.requireOrigins(slot, elements);
      await this.group(slot, elements);
      await this.tables.get(slot)?.store(this.pending(), elements, this.retracted);
      await this.sides.get(slot.id)?.add(elements, this.retracted);
      return [];
    };
  }

  /** One for each table that has rejected all its rows. */
  get problems(): string[] {
    return [...this.tables.values()].flatMap(({ problem }) => problem ?? []);
  }

  sideInput(slotId: string): unknown[] {
    return this.sides.get(slotId)!.values();
  }

  /** Begins a stage, once those before it have been drained. Only a live stage has a `lateness`, and expires state. */
  async begin(stage: readonly GraphNode[], run: RunBundle, lateness = NEVER): Promise<void> {
    Object.assign(this, { stage, lateness });
    const contents = new Map<GraphNode, string>();
    for (const node of this.nodes) {
      if (!emittersOf(node).some((emitter) => stage.includes(emitter))) continue;
      for (const side of node.sides) contents.set(side, await this.completeSide(side, node));
    }
    for (const emitter of stage) {
      if (emitter.kind === 'group') this.watchConsumers(emitter, contents);
      if (emitter.kind === 'impulse') await this.emitFrom(emitter, run);
    }
  }

  /** Emits the stage's dirty panes, upstream first. Returns false if the run's time ran out before the last. */
  async drain(run: RunBundle): Promise<boolean> {
    for (const node of this.stage) {
      while (this.groupings.get(node)?.isDirty) {
        if (this.context.signal.aborted) return false;
        await this.emitFrom(node, run);
      }
    }
    const now = Date.now();
    if (this.lateness < NEVER && now - this.lastExpiry >= Math.min(this.lateness, EXPIRY_INTERVAL)) {
      this.lastExpiry = now;
      await this.expire(now, run);
    }
    return true;
  }

  /** Upstream first, so that whenever it is interrupted, a pane that can be revised can also be retracted. */
  private async expire(time: number, run: RunBundle): Promise<void> {
    if (this.groupings.size === 0) return;
    for (const grouping of this.groupings.values()) while (await grouping.expire(time)) await run();
    for (const { name } of this.tables.values()) this.state.expire(name, time);
  }

  private async emitFrom(node: GraphNode, run: RunBundle): Promise<void> {
    this.emitting = node;
    await run();
    this.emitting = undefined;
    this.retracted = [];
  }

  private async emit(node: GraphNode): Promise<Element[]> {
    const { panes, retracted } = await (this.groupings.get(node)?.takePanes() ?? this.impulse(node));
    this.retracted = retracted;
    return panes;
  }

  /** An impulse is a pane that every run revises, so what `create` makes replaces what it made before. */
  private async impulse({ name }: GraphNode): Promise<{ panes: Element[]; retracted: number[] }> {
    const earlier = (await this.state.load(name, new Map([['', undefined]]))).get('') ?? [];
    for (const row of earlier) this.state.remove(row);
    const origin = { origin: this.state.add(name, '', ''), expires: NEVER };
    return {
      panes: [paneElement(new Uint8Array(), GLOBAL_SPAN, origin)],
      retracted: earlier.map(({ id }) => id),
    };
  }

  /** An element that has lost its pane could not be retracted, and would be counted again with each revision. */
  private requireOrigins({ name }: GraphNode, elements: readonly Element[]): void {
    if (this.emitting?.kind !== 'group' || elements.every((element) => originOf(element).origin > 0)) return;
    throw new ChatbeamError(
      `A DoFn between "${this.emitting.name}" and "${name}" emits from finishBundle with a pane of its own, ` +
        'so its results could not be revised. Use defineStep with `processBatch`.',
    );
  }

  private async group(node: GraphNode, elements: readonly Element[]): Promise<void> {
    const grouping = this.groupings.get(node);
    const late = await grouping?.add(elements, this.retracted, this.lateness);
    if (!grouping || !late) return;
    this.context.count(`${node.name}: too late`, late);
    if (this.warnedOfLateness.has(grouping)) return;
    this.warnedOfLateness.add(grouping);
    this.context.warn(
      `"${node.name}" left out data for windows that a live run has closed. ` +
        'Raise --lateness, and use --rebuild to count the stored messages again.',
    );
  }

  /** Returns a fingerprint of a side input's contents. */
  private async completeSide(side: GraphNode, taker: GraphNode): Promise<string> {
    const contents = await this.sides.get(side.id)!.complete();
    const before = this.state.note(side.name)?.contents;
    if (before === contents) return contents;
    this.state.updateNote(side.name, { contents });
    if (before && isFedBy(taker, 'dedup')) {
      this.context.warn(
        `The side input "${side.name}" has changed, and the messages of earlier runs were joined with what it ` +
          'held then. --rebuild joins them again for groupings and tables.',
      );
    }
    return contents;
  }

  /** Marks all of a grouping's panes as dirty if the code or a side input on their way has changed. */
  private watchConsumers(grouping: GraphNode, contents: ReadonlyMap<GraphNode, string>): void {
    const facts = this.nodes
      .filter((node) => emittersOf(node).includes(grouping))
      .flatMap(({ name, kind, code, options, sides }) => [
        name,
        code,
        kind === 'group'
          ? ''
          : JSON.stringify(kind === 'table' ? (options as TableMark).definition : options),
        ...sides.map((side) => contents.get(side)!),
      ]);
    const consumers = digest(...facts);
    if (this.state.note(grouping.name)?.consumers === consumers) return;
    this.state.updateNote(grouping.name, { consumers, emittedTo: 0 });
  }
}
