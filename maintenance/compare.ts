import { digest } from '../model/hash.js';
import { objectsOf } from '../model/page.js';
import { RUN_COUNTERS, timeOf, type Cell, type Layout, type Row, type Table } from '../model/tables.js';
import { outputState, rowsToCompare, type LedgerReader, type OutputState } from '../ledger/index.js';
import { storedText } from '../sinks/postgres/cells.js';
import { rowFrom, type Period, type ReadBack } from '../sinks/read-back.js';
import { ALL_TIME } from './remote.js';

/** Some rows of one view and day that are not as they should be. */
export interface Difference {
  store: string;
  view: string;
  day: string;
  fault: 'miscounted' | 'missing' | 'changed' | 'extra';
  rows: number;
  /** The key of one of them. */
  example: string;
}

/** How many rows an output has right, and how many it may differ in for a good reason. */
export interface Compared {
  name: string;
  equal: number;
  pending: number;
  refused: number;
  /** Rows that only the output has, while an erasure is on its way to it. */
  awaitingErasure: number;
}

/** Whole days are compared together, up to about this many rows, which bounds memory. */
const PERIOD_ROWS = 1_000_000;

/** The content of a tombstone, which a store may keep or drop. */
const HIDDEN = '';

type Note = (fault: Difference['fault'], key: string, time: number) => void;

/** Compares an output with the ledger, row by row, and adds what differs to `differences`. */
export async function compareOutput(
  ledger: LedgerReader,
  layout: Layout,
  store: ReadBack,
  differences: Difference[],
): Promise<Compared> {
  const compared: Compared = { name: store.name, equal: 0, pending: 0, refused: 0, awaitingErasure: 0 };
  const before = await outputState(ledger, layout, store.name);
  const found = new Map<string, Difference>();
  // Retention drops a run's own counters, and leaves no trace of them.
  for (const table of layout.tables.filter(({ name }) => name !== RUN_COUNTERS.name)) {
    const note: Note = (fault, example, time) => {
      const day = table.time ? new Date(time).toISOString().slice(0, 10) : 'any day';
      const name = `${table.view} ${day} ${fault}`;
      if (!found.has(name))
        found.set(name, { store: store.name, view: table.view, day, fault, rows: 0, example });
      found.get(name)!.rows++;
    };
    // An output that the ledger has never fed has nothing pending, and so is compared in full.
    const cursor = before.cursors.size > 0 ? (before.cursors.get(table.name) ?? 0) : Number.MAX_SAFE_INTEGER;
    const days = before.days.filter(({ name }) => name === table.name);
    for (const period of periodsOf(days)) {
      const theirs = await readOutput(store, table, period);
      // Whatever a run has stored since then is pending, and is not a difference.
      if (theirs.size === 0 && days.length === 0) continue;
      await matchRows(ledger, table, period, cursor, theirs, compared, note);
      if (theirs.size === 0) continue;
      const now = await outputState(ledger, layout, store.name);
      const isErasing =
        before.hasPendingErasures || now.hasPendingErasures || now.erasures !== before.erasures;
      for (const [key, { time, content }] of theirs) {
        if (content === HIDDEN) continue;
        if (table === layout.messages && time < now.horizon) continue;
        if (isErasing) compared.awaitingErasure++;
        else note('extra', key, time);
      }
    }
  }
  for (const name of [...found.keys()].sort()) differences.push(found.get(name)!);
  return compared;
}

/** Cuts all of time into periods of whole days. */
function periodsOf(days: OutputState['days']): Period[] {
  const starts = [ALL_TIME.from];
  let rows = 0;
  for (const { start, size } of days) {
    if (rows > 0 && rows + size > PERIOD_ROWS) {
      starts.push(start);
      rows = 0;
    }
    rows += size;
  }
  return starts.map((from, at) => ({ from, to: starts[at + 1] ?? ALL_TIME.to }));
}

type Fingerprints = Map<string, { version: number; time: number; content: string }>;

async function readOutput(store: ReadBack, table: Table, period: Period): Promise<Fingerprints> {
  const found: Fingerprints = new Map();
  for await (const page of store.rows(table, period)) {
    for (const row of page) {
      const key = storedText('key', row.key);
      if (row.version < (found.get(key)?.version ?? 0)) continue;
      found.set(key, {
        version: row.version,
        time: timeOf(table, row),
        content: contentOf(table, row),
      });
    }
  }
  return found;
}

/**
 * Compares each of the ledger's rows with its copy, which it removes from `theirs`. The cursor was read first and the ledger is read last, so
 * whatever a run changes in between counts as pending.
 */
async function matchRows(
  ledger: LedgerReader,
  table: Table,
  period: Period,
  cursor: number,
  theirs: Fingerprints,
  compared: Compared,
  note: Note,
): Promise<void> {
  for await (const page of rowsToCompare(ledger, table, period, compared.name)) {
    for (const record of objectsOf(page)) {
      const row = rowFrom(table, record);
      const key = storedText('key', record['row key'] as string);
      const copy = theirs.get(key);
      theirs.delete(key);
      if ((copy?.content ?? HIDDEN) === contentOf(table, row)) compared.equal++;
      else if (row.version > cursor) compared.pending++;
      else if (record['is refused']) compared.refused++;
      else note(copy ? 'changed' : 'missing', key, timeOf(table, row));
    }
  }
}

/** PostgreSQL cannot hold every text as it is, so text is compared in the form that it can. */
function contentOf({ columns, definition }: Table, row: Row): string {
  if (definition && row.retracted) return HIDDEN;
  const plain = (name: string, cell: Cell): unknown => {
    if (typeof cell === 'string') return storedText(name, cell);
    return Array.isArray(cell) ? cell.map((item) => plain('', item as string)) : cell;
  };
  return digest(JSON.stringify(columns.map(({ name }) => plain(name, row[name]))));
}
