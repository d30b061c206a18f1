import { labelBranches } from '../beam/branches.js';
import { declaredColumns, declareRows, EFFECTS } from '../beam/declarations.js';
import { whenFinished } from '../beam/finished-graph.js';
import { inGlobalWindow } from '../beam/global-window.js';
import { merge } from '../beam/grouping.js';
import { withName, type PCollection, type Pipeline, type Root } from '../beam/sdk.js';
import { marksOf } from '../beam/substitution.js';
import { MESSAGES, type TableDefinition } from '../model/tables.js';
import { placesOf, Routes, type Destination } from './routes.js';
import { toBranchRows, toChanges, toRows, writeTo, type Change } from './sink-steps.js';
import { countStored } from './stored-count.js';

/** Has a table's elements written, with the side outputs of the whole graph, once that is finished. */
export function sendToOutputs<Element>(table: string, elements: PCollection<Element>, to: Destination): void {
  declareRows(table, elements, to);
  whenFinished(elements.pipeline, writeOutputs);
}

/** The definitions of a graph's `writeTable`s. */
export function declaredTables(pipeline: Pipeline): TableDefinition[] {
  return marksOf<{ definition: TableDefinition }>(pipeline, 'table').map(({ definition }) => definition);
}

/** Where each `write` and `writeTable` of a graph sends its rows. A table that names no output follows the others. */
export function destinationsOf(pipeline: Pipeline): Destination[] {
  const [writes, tables] = ['write', 'table'].map((kind) => marksOf<Destination>(pipeline, kind));
  const named = [...writes, ...tables.filter(({ outputs }) => outputs.length > 0)];
  return named.length > 0 ? named : tables;
}

/** Collections of one table that go to the same outputs, and so become rows together. */
interface Group {
  table: string;
  outputs: string[];
  members: PCollection<unknown>[];
  /** Set for one of several branches of messages. */
  places?: string[];
}

function groupsOf({ branches, messageBranches, sideOutputs }: Routes): Group[] {
  const sides = new Map<string, Group>();
  for (const { table, outputs, elements } of sideOutputs) {
    const key = JSON.stringify([table, outputs]);
    sides.set(key, { table, outputs, members: [...(sides.get(key)?.members ?? []), elements] });
  }
  const written = branches.map((branch): Group => {
    const isOneOfSeveral = branch.table === MESSAGES.name && messageBranches.length > 1;
    return { ...branch, members: [branch.elements], places: isOneOfSeveral ? placesOf(branch) : undefined };
  });
  return [...written, ...sides.values()];
}

/** Gives each output one writer. */
function writeOutputs(root: Root): void {
  const routes = new Routes(root.pipeline);
  const columns = declaredColumns(root.pipeline);
  const tables = declaredTables(root.pipeline);
  labelBranches(
    root.pipeline,
    routes.messageBranches.map(({ elements }) => elements.getId()),
  );

  const toGroupRows = ({ table, members, places }: Group, at: number): PCollection<Change> => {
    const name = `${table} ${at + 1}`;
    const global = members.map((elements, member) => inGlobalWindow(elements, `${name} part ${member + 1}`));
    const convert = places ? toBranchRows : table === EFFECTS ? toChanges : undefined;
    return merge(`all ${name}`, global).apply(
      withName(name, convert?.({ columns }) ?? toRows({ table, columns, tables })),
    );
  };
  const expand = (): void => {
    const groups = groupsOf(routes).map((group, at) => ({ ...group, rows: toGroupRows(group, at) }));
    const branches = groups.flatMap(({ rows, places }) => (places ? { rows, places } : []));
    if (branches.length > 0) countStored(branches);
    for (const [at, url] of routes.outputs.entries()) {
      const { windowSeconds, connectorOptions } = routes.destinations.find(({ outputs }) =>
        outputs.includes(url),
      )!;
      const own = groups.flatMap(({ outputs, rows }) => (outputs.includes(url) ? [rows] : []));
      merge(`rows for output ${at + 1}`, own).apply(
        withName(`output ${at + 1}`, writeTo({ url, columns, tables, windowSeconds, connectorOptions })),
      );
    }
  };
  root.apply(withName('write to outputs', expand));
}
