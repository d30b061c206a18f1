import {
  originOf,
  paneElement,
  spanOf,
  type Element,
  type Origin,
  type Span,
} from '../../../beam/direct/elements.js';
import type { Combiner, GroupMark } from '../../../beam/direct/primitives.js';
import type { GraphNode } from '../../../beam/micro-batches.js';
import { fromText, toText } from '../../../beam/value-text.js';
import { PAGE_BYTES, PARTS, type KeyedState, type StateRow } from '../../../ledger/index.js';
import { ChatbeamError } from '../../../model/errors.js';
import { takesRevisions } from './flow.js';
import { addTo, cluster, cover, coverEach, type Cluster } from './windows.js';

/** The most panes in one bundle. */
const PAGE_ROWS = 20_000;

/** The expiry of state that has none. */
export const NEVER = Number.MAX_SAFE_INTEGER;

/** A GroupByKey, as a combiner. */
const LIST = {
  createAccumulator: (): unknown[] => [],
  addInput: (list: unknown[], value: unknown) => (list.push(value), list),
  mergeAccumulators: (lists: unknown[][]) => lists.flat(),
  extractOutput: (list: unknown[]) => list,
} as Combiner;

/** An element in one of its windows, or the place of a part that has been retracted. */
interface Change extends Span, Origin {
  value: unknown;
  retractedSize?: number;
}

/** What a head holds: the ids of the emitted panes that it replaces, and its accumulator or its parts' size. */
type HeadValue = [replaces: number[], content: unknown];

/** About how many bytes a part takes in memory. */
const sizeOf = (value: string): number => value.length + 100;

const isRow = (item: StateRow | Change): item is StateRow => 'id' in item;

/**
 * A GroupByKey or a combiner, with its state in the ledger.
 *
 * Each key and window has one row, its head, which every change replaces. So the heads above the id last emitted
 * are the dirty ones, and a head's id is the origin of its pane. A combiner of final elements keeps its accumulator
 * in the head. Any other grouping keeps parts, which are read only to emit a pane: one for each batch, so that a
 * long list is not rewritten, and for each origin, so that a revised pane's contribution can be removed.
 */
export class Grouping {
  readonly name: string;
  private readonly partsName: string;
  private readonly combiner: Combiner;
  private readonly merges: boolean;
  private readonly hasParts: boolean;

  constructor(
    node: GraphNode,
    private readonly state: KeyedState,
  ) {
    const { combiner, merges } = node.options as GroupMark;
    this.name = node.name;
    this.partsName = node.name + PARTS;
    this.combiner = combiner ?? LIST;
    this.merges = merges;
    this.hasParts = !combiner || takesRevisions(node);
  }

  get isDirty(): boolean {
    const { lastId = 0, emittedTo = 0 } = this.state.note(this.name) ?? {};
    return lastId > emittedTo;
  }

  /**
   * Adds elements, and removes what came from the `retracted` panes. Windows expire `lateness` after their end or
   * their last change. Returns how many elements were dropped from a window because it has expired.
   */
  async add(elements: readonly Element[], retracted: readonly number[], lateness: number): Promise<number> {
    const changes = this.byKey(elements);
    for (const part of this.hasParts ? await this.state.madeFrom(this.partsName, retracted) : []) {
      const { start, end, key } = part;
      this.state.remove(part);
      const headKey = this.merges ? key : key.slice(0, key.lastIndexOf('@'));
      addTo(changes, headKey, {
        start,
        end,
        origin: 0,
        expires: 0,
        value: null,
        retractedSize: sizeOf(part.value),
      });
    }
    if (changes.size === 0) return 0;

    const stored = await this.state.load(this.name, coverEach(changes));
    const { expired, everEmittedTo = 0 } = this.state.note(this.name)!;
    const now = Date.now();
    let late = 0;
    let lastId = 0;
    for (const [key, all] of changes) {
      const heads = stored.get(key) ?? [];
      const timely = expired ? all.filter((change) => !this.isLate(change, expired, heads)) : all;
      late += all.length - timely.length;
      for (const window of cluster<StateRow | Change>([...heads, ...timely], this.merges)) {
        if (window.items.every(isRow)) continue;
        const expires = window.end === 0 ? NEVER : Math.min(Math.max(window.end, now) + lateness, NEVER);
        lastId = this.replaceHead(key, window, expires, everEmittedTo);
      }
    }
    if (lastId > 0) this.state.updateNote(this.name, { lastId });
    return late;
  }

  /** Takes the next page of dirty panes. They are clean once the open batch commits. */
  async takePanes(): Promise<{ panes: Element[]; retracted: number[] }> {
    const { emittedTo: after = 0, everEmittedTo = 0, lastId = 0 } = this.state.note(this.name)!;
    const heads = await this.page({ after });
    const emittedTo = heads.at(-1)?.id ?? lastId;
    this.state.updateNote(this.name, { emittedTo, everEmittedTo: Math.max(emittedTo, everEmittedTo) });

    const parts = await this.partsOf(heads);
    const panes: Element[] = [];
    const retracted: number[] = [];
    for (const head of heads) {
      const [replaces, content] = fromText(head.value) as HeadValue;
      for (const id of head.id <= everEmittedTo ? [head.id] : replaces) retracted.push(id);
      const emit = (window: Span, accumulator: unknown): void => {
        const value = { key: fromText(head.key), value: this.combiner.extractOutput(accumulator) };
        panes.push(paneElement(value, window, { origin: head.id, expires: head.expires }));
      };
      if (!this.hasParts) emit(head, content);
      // After a retraction, a head may have no parts left, or a session may have fallen in two.
      for (const window of cluster(parts.get(head) ?? [], this.merges)) {
        emit(window, this.merge(window.items.map(({ value }) => fromText(value))));
      }
    }
    return { panes, retracted };
  }

  /** Deletes a page of the windows that have expired, and returns whether there were any. Nothing may be dirty. */
  async expire(time: number): Promise<boolean> {
    const heads = await this.page({ expiredBy: time });
    if (heads.length === 0) return false;
    for (const row of [heads, ...(await this.partsOf(heads)).values()].flat()) this.state.remove(row);
    const { expired = heads[0] } = this.state.note(this.name)!;
    this.state.updateNote(this.name, { expired: cover([expired, ...heads]) });
    return true;
  }

  private byKey(elements: readonly Element[]): Map<string, Change[]> {
    const changes = new Map<string, Change[]>();
    for (const element of elements) {
      const { key, value } = element.value as { key: unknown; value: unknown };
      const { origin, expires } = originOf(element);
      const text = toText(key);
      for (const window of element.windows) {
        const { start, end } = spanOf(window);
        if (end > NEVER) {
          throw new ChatbeamError(
            `"${this.name}" got an element with no time. Give it a \`ts\` in epoch milliseconds before windowInto.`,
          );
        }
        addTo(changes, text, { start, end, origin, expires, value });
      }
    }
    return changes;
  }

  /** Whether a change may belong to a window whose state is gone. */
  private isLate({ start, end }: Change, expired: Span, heads: readonly Span[]): boolean {
    const isNear = this.merges
      ? start < expired.end && end > expired.start
      : start >= expired.start && end <= expired.end;
    return isNear && !heads.some((head) => head.start <= start && head.end >= end);
  }

  /** Replaces the heads in a window with one that has its changes too, and returns that one's id. */
  private replaceHead(
    key: string,
    window: Cluster<StateRow | Change>,
    expires: number,
    emittedTo: number,
  ): number {
    const replaces: number[] = [];
    const contents: unknown[] = [];
    const added: Change[] = [];
    for (const item of window.items) {
      // A window outlives the panes in it, so that their revisions still find it.
      expires = Math.max(expires, item.expires);
      if (isRow(item)) {
        const [earlier, content] = fromText(item.value) as HeadValue;
        for (const id of item.id <= emittedTo ? [item.id] : earlier) replaces.push(id);
        contents.push(content);
        this.state.remove(item);
      } else if (item.retractedSize) {
        contents.push(-item.retractedSize);
      } else {
        added.push(item);
      }
    }
    const content = this.hasParts
      ? (contents as number[]).reduce((sum, size) => sum + size, this.addParts(key, added))
      : this.accumulate(added, contents);
    return this.state.add(this.name, key, toText([replaces, content]), window, expires);
  }

  /** Returns the size of the parts that it adds. */
  private addParts(key: string, added: readonly Change[]): number {
    const byOrigin = new Map<number, Change[]>();
    for (const change of added) addTo(byOrigin, change.origin, change);
    let size = 0;
    for (const [origin, changes] of byOrigin) {
      for (const window of cluster(changes, this.merges)) {
        const text = toText(this.accumulate(window.items));
        this.state.add(this.partsName, this.partKey(key, window), text, window, 0, origin);
        size += sizeOf(text);
      }
    }
    return size;
  }

  private accumulate(changes: readonly Change[], earlier: unknown[] = []): unknown {
    let accumulator = earlier.length > 0 ? this.merge(earlier) : this.combiner.createAccumulator();
    for (const { value } of changes) accumulator = this.combiner.addInput(accumulator, value);
    return accumulator;
  }

  private merge(accumulators: unknown[]): unknown {
    return accumulators.length === 1 ? accumulators[0] : this.combiner.mergeAccumulators(accumulators);
  }

  /** Where windows do not merge, a part's key has its window too, so that a lookup brings no other window's. */
  private partKey(key: string, { start }: Span): string {
    return this.merges ? key : `${key}@${start}`;
  }

  /** The next heads, as many as have parts that fit in memory together. */
  private async page(which: Parameters<KeyedState['page']>[1]): Promise<StateRow[]> {
    const heads = await this.state.page(this.name, which, PAGE_ROWS);
    if (!this.hasParts) return heads;
    let size = 0;
    const last = heads.findIndex(({ value }) => (size += (fromText(value) as number[])[1]) >= PAGE_BYTES);
    return last < 0 ? heads : heads.slice(0, last + 1);
  }

  private async partsOf(heads: readonly StateRow[]): Promise<Map<StateRow, StateRow[]>> {
    const found = new Map<StateRow, StateRow[]>();
    if (!this.hasParts) return found;
    const byKey = new Map<string, StateRow[]>();
    for (const head of heads) addTo(byKey, this.partKey(head.key, head), head);
    for (const [key, parts] of await this.state.load(this.partsName, coverEach(byKey))) {
      // The sort is stable, so a head comes before its parts.
      for (const { items } of cluster([...byKey.get(key)!, ...parts], this.merges)) {
        if (items[0].name === this.name) found.set(items[0], items.slice(1));
      }
    }
    return found;
  }
}
