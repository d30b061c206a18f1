import { GLOBAL_SPAN, originOf, spanOf, type Element, type Span } from '../../../beam/direct/elements.js';
import type { GraphNode } from '../../../beam/micro-batches.js';
import { fromText, toText } from '../../../beam/value-text.js';
import type { KeyedState, PendingCommit } from '../../../ledger/index.js';
import { userTable, type UserTable } from '../../../model/user-tables.js';
import type { TableMark } from '../../../sinks/write-table.js';

/** Stores the input of a `writeTable`. It remembers which pane gave each row, to retract what no pane gives any more. */
export class TableRows {
  readonly name: string;
  readonly table: UserTable;
  private readonly fields: string[];

  constructor(
    node: GraphNode,
    private readonly state: KeyedState,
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
    for (const element of elements) {
      const { origin, expires } = originOf(element);
      for (const window of element.windows) {
        const span = spanOf(window);
        const key = pending.putRow(table, element.value, span === GLOBAL_SPAN ? undefined : span);
        if (key === undefined) continue;
        lost.delete(key);
        if (origin > 0) state.add(name, key, this.textOf(element.value), span, expires, origin);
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

  private textOf(value: unknown): string {
    const row: Record<string, unknown> = {};
    for (const field of this.fields) row[field] = (value as typeof row)[field];
    return toText(row);
  }
}
