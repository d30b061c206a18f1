import { declaredColumns } from '../../beam/declarations.js';
import { appliedGraph } from '../../beam/finished-graph.js';
import { MicroBatchGraph, type GraphNode, type Slot } from '../../beam/micro-batches.js';
import type { Pipeline } from '../../beam/sdk.js';
import { ChatbeamError } from '../../model/errors.js';
import type { LedgerOptions } from '../../ledger/index.js';
import type { NotifyMark } from '../../sinks/announce.js';
import { Routes, type Branch } from '../../sinks/routes.js';
import type { TableMark } from '../../sinks/write-table.js';
import type { WriteMark } from '../../sinks/write.js';
import type { ReadMark } from '../../sources/read.js';
import type { SumMark } from '../../transforms/tally.js';
import { refuseRevisions, stagesOf } from './groupings/flow.js';

/** What a graph asks of the direct runner. */
export interface Plan {
  graph: MicroBatchGraph;
  /** The reads, groupings and impulses, in the order in which they emit. */
  stages: GraphNode[][];
  /** Each read, with the inputs that feed it. */
  reads: Map<Slot, ReadMark>;
  /** One write for each collection of messages. Of a message's versions, the ledger's view has the first one's. */
  writes: Map<Slot, Branch>;
  /** The outputs for the dead letters of a read, a step or a table, by its id. */
  lettersOf(transformId: string): string[];
  /** By name, the outputs that each user's table names. */
  tableOutputs: Map<string, string[]>;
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
  refuseRevisions(graph.nodes);
  if (graph.slots.every(({ input }) => input))
    throw new ChatbeamError('The pipeline reads nothing. Start it with read().');
  const tables = graph.slots.flatMap(({ kind, options }) => (kind === 'table' ? (options as TableMark) : []));
  if (writes.length + tables.length === 0)
    throw new ChatbeamError('The pipeline stores nothing. End it with write() or writeTable().');
  const marks: WriteMark[] = [...writes.map(({ options }) => options as WriteMark), ...tables];
  const windows = new Set(marks.flatMap(({ windowSeconds }) => windowSeconds ?? []));
  if (windows.size > 1)
    throw new ChatbeamError('The writes ask for different windows. Give them the same one.');
  const names = sums.map(({ options }) => (options as SumMark).name);
  const repeated = names.find((name, index) => names.indexOf(name) !== index);
  if (repeated) throw new ChatbeamError(`Two tallies are named "${repeated}". Give each its own \`name\`.`);

  const routes = new Routes(pipeline);
  const branches = routes.messageBranches
    .reverse()
    .sort((a, b) => Number(b.isForLedger) - Number(a.isForLedger));
  const letters = new Map<string, string[]>();
  const notices = notifies.map(({ options }) => options as NotifyMark);
  return {
    graph,
    stages: stagesOf(graph.nodes),
    reads: new Map(reads.map((slot) => [slot, slot.options as ReadMark])),
    writes: new Map(
      branches.map((branch) => [writes.find(({ input }) => input === branch.elements.getId())!, branch]),
    ),
    lettersOf(id) {
      const { inputs, outputs } = pipeline.context.components.transforms[id];
      if (!letters.has(id)) letters.set(id, routes.lettersOf(outputs.main ?? inputs.main));
      return letters.get(id)!;
    },
    tableOutputs: new Map(tables.map(({ definition, outputs }) => [definition.name, outputs])),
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
