import { declaredColumns } from '../../beam/declarations.js';
import { appliedGraph } from '../../beam/finished-graph.js';
import { MicroBatchGraph, type Slot } from '../../beam/micro-batches.js';
import type { Pipeline } from '../../beam/sdk.js';
import { ChatbeamError } from '../../model/errors.js';
import type { LedgerOptions } from '../../ledger/index.js';
import type { NotifyMark } from '../../sinks/announce.js';
import type { TableMark } from '../../sinks/write-table.js';
import type { WriteMark } from '../../sinks/write.js';
import type { ReadMark } from '../../sources/read.js';
import type { SumMark } from '../../transforms/tally.js';

/** What a graph asks of the direct runner. */
export interface Plan {
  graph: MicroBatchGraph;
  /** Each read, with the inputs that feed it. */
  reads: Map<Slot, ReadMark>;
  /** The write that stands for all of them: they take the same messages. */
  write: Slot;
  outputs: string[];
  /** By output, the options that its write gave for its connector. */
  connectorOptions?: Map<string, object | undefined>;
  notify: NotifyMark;
  ledger: LedgerOptions;
}

/** Checks that a graph can run on one ledger, before anything is opened. */
export function planRun(pipeline: Pipeline): Plan {
  const graph = new MicroBatchGraph(appliedGraph(pipeline));
  const [reads, writes, sums, notifies] = ['read', 'write', 'sum', 'notify'].map((kind) =>
    graph.slots.filter((slot) => slot.kind === kind),
  );
  if (reads.length === 0) throw new ChatbeamError('The pipeline reads nothing. Start it with read().');
  const tables = graph.slots.flatMap(({ kind, options }) => (kind === 'table' ? (options as TableMark) : []));
  if (writes.length + tables.length === 0)
    throw new ChatbeamError('The pipeline stores nothing. End it with write() or writeTable().');
  if (writes.some(({ input }) => input !== writes[0].input)) {
    throw new ChatbeamError(
      'The direct runner sends every output the same messages, and these writes take different ones. ' +
        'Run a pipeline for each, with its own ledger.',
    );
  }
  const marks: WriteMark[] = [...writes.map(({ options }) => options as WriteMark), ...tables];
  const windows = new Set(marks.flatMap(({ windowSeconds }) => windowSeconds ?? []));
  if (windows.size > 1)
    throw new ChatbeamError('The writes ask for different windows. Give them the same one.');
  const names = sums.map(({ options }) => (options as SumMark).name);
  const repeated = names.find((name, index) => names.indexOf(name) !== index);
  if (repeated) throw new ChatbeamError(`Two tallies are named "${repeated}". Give each its own \`name\`.`);

  const notices = notifies.map(({ options }) => options as NotifyMark);
  return {
    graph,
    reads: new Map(reads.map((slot) => [slot, slot.options as ReadMark])),
    write: writes[0],
    notify: {
      targets: notices.flatMap(({ targets }) => targets),
      backfill: notices.some(({ backfill }) => backfill),
    },
    connectorOptions: new Map(
      marks.flatMap((mark) => mark.outputs.map((url) => [url, mark.connectorOptions])),
    ),
    outputs: [...new Set(marks.flatMap(({ outputs }) => outputs))],
    ledger: {
      columns: declaredColumns(pipeline),
      windowSeconds: [...windows][0],
      tables: tables.map(({ definition }) => definition),
    },
  };
}
