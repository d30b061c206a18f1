import { GLOBAL_SPAN, originOf, spanOf, type Element, type Span } from '../../../beam/direct/elements.js';
import type { StepContext } from '../../../beam/host.js';
import type { GraphNode } from '../../../beam/micro-batches.js';
import { fromText, toText } from '../../../beam/value-text.js';
import type { KeyedState, PendingCommit } from '../../../ledger/index.js';
import { Rejected } from '../../../model/outcome.js';
import { tableRow, userTable, type UserTable } from '../../../model/user-tables.js';
import type { TableMark } from '../../../sinks/write-table.js';

/** Stores the input of a `writeTable`. It remembers which pane gave each row, to retract what no pane gives any more. */
export class TableRows {
  readonly name: string;
  readonly table: UserTable;
  private readonly fields: string[];
  private hasWarned = false;
  private hasFittingRow = false;
  private firstMisfit: Rejected | undefined;

  constructor(
    node: GraphNode,
    private readonly state: KeyedState,
    private readonly context: StepContext,
  ) {
    const { definition } = node.options as TableMark;
    this.name = node.name;
    this.table = userTable(definition);
    this.fields = Object.keys(definition.columns);
  }

  async store(
    pending: PendingCommit,
    elements: readonly Element[],
    retracted: readonly number[],
  ): Promise<void> {
    const { name, table, state } = this;
    const lost = new Map<string, Span>();
    for (const row of await state.madeFrom(name, retracted)) {
      state.remove(row);
      lost.set(row.key, row);
    }
    const given = new Map<string, string>();
    for (const element of elements) {
      const { origin, expires } = originOf(element);
      for (const window of element.windows) {
        const span = spanOf(window);
        const bounds = span === GLOBAL_SPAN ? undefined : span;
        if (!this.hasFittingRow) this.noteFit(tableRow(table, element.value, bounds));
        const key = pending.putRow(table, element.value, bounds);
        if (key === undefined) continue;
        lost.delete(key);
        if (origin === 0) continue;
        const text = this.textOf(element.value);
        if ((given.get(key) ?? text) !== text) this.warnOfSharedKey();
        given.set(key, text);
        state.add(name, key, text, span, expires, origin);
      }
    }
    // Another pane may give a row with the same key.
    const others = await state.load(name, lost);
    for (const key of lost.keys()) {
      const other = others.get(key)?.at(-1);
      if (other) pending.putRow(table, fromText(other.value), other);
      else pending.retractRow(table, key);
    }
  }

  /** Why the run must fail, if it has had elements and none fitted the table. */
  get problem(): string | undefined {
    if (this.hasFittingRow || !this.firstMisfit) return undefined;
    return `No row fitted the table "${this.table.view}", so all are dead letters. The first: ${this.firstMisfit.letter.detail}.`;
  }

  private noteFit(row: unknown): void {
    if (row instanceof Rejected) this.firstMisfit ??= row;
    else this.hasFittingRow = true;
  }

  /** Rows that are emitted together are not revisions of each other, so it is chance which one stays. */
  private warnOfSharedKey(): void {
    if (this.hasWarned) return;
    this.hasWarned = true;
    this.context.warn(
      `Different rows of the table "${this.table.view}" have the same key, and only one of them is kept. ` +
        'Add the columns that tell them apart to its `key`, and give it a new name.',
    );
  }

  private textOf(value: unknown): string {
    const row: Record<string, unknown> = {};
    for (const field of this.fields) row[field] = (value as typeof row)[field];
    return toText(row);
  }
}
