import { originOf, type Element } from '../../../beam/direct/elements.js';
import type { GraphNode } from '../../../beam/micro-batches.js';
import { fromText, toText } from '../../../beam/value-text.js';
import type { KeyedState } from '../../../ledger/index.js';
import { digest } from '../../../model/hash.js';
import type { Message } from '../../../model/message.js';
import { isKeptSide } from './flow.js';

/** Gathers a side input: from this run's elements, or in the ledger where a run brings only what is new. */
export class SideInput {
  private texts: string[] = [];
  private readonly isKept: boolean;

  constructor(
    readonly node: GraphNode,
    private readonly state: KeyedState,
  ) {
    this.isKept = isKeptSide(node);
  }

  async add(elements: readonly Element[], retracted: readonly number[]): Promise<void> {
    const { name } = this.node;
    if (this.isKept) for (const row of await this.state.madeFrom(name, retracted)) this.state.remove(row);
    for (const element of elements) {
      const text = toText(element.value);
      if (this.isKept) this.state.add(name, '', text, undefined, 0, originOf(element).origin);
      else this.texts.push(text);
    }
  }

  /** Call once all its input is in. Returns a fingerprint of its contents, in any order. */
  async complete(): Promise<string> {
    if (this.isKept) {
      const rows = await this.state.load(this.node.name, new Map([['', undefined]]));
      this.texts = (rows.get('') ?? []).map(({ value }) => value);
    }
    // A row with no time of its own is dated anew by every run.
    const undated = (value: unknown): unknown =>
      (value as Partial<Message> | null)?.timeAssumed ? { ...(value as object), ts: 0 } : value;
    return digest(this.values().map(undated).map(toText).sort().join('\n'));
  }

  values(): unknown[] {
    return this.texts.map(fromText);
  }
}
