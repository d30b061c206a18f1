import {
  declaredColumns,
  declaredRows,
  declareRows,
  EFFECTS,
  type DeclaredRows,
} from '../beam/declarations.js';
import { whenFinished } from '../beam/finished-graph.js';
import { inGlobalWindow } from '../beam/global-window.js';
import { merge } from '../beam/grouping.js';
import { withName, type PCollection, type Root } from '../beam/sdk.js';
import { MESSAGES } from '../model/tables.js';
import type { WriteOptions } from './options.js';
import { toChanges, toRows, writeTo, type Change } from './sink-steps.js';

/** Where a write sends its rows. */
export interface Destination extends WriteOptions {
  outputs: string[];
}

type Part = DeclaredRows<Destination | undefined>;

/** Has a table's elements written, with the side outputs of the whole graph, once that is finished. */
export function sendToOutputs<Element>(table: string, elements: PCollection<Element>, to: Destination): void {
  declareRows(table, elements, to);
  whenFinished(elements.pipeline, writeOutputs);
}

/** Gives each output one writer. */
function writeOutputs(root: Root): void {
  const parts: Part[] = declaredRows(root.pipeline);
  const columns = declaredColumns(root.pipeline);
  const destinations = parts.flatMap(({ destination }) => destination ?? []);
  const urls = [...new Set(destinations.flatMap(({ outputs }) => outputs))];

  // Collections of one table that go to the same outputs become rows together.
  const groups = new Map<
    string,
    { table: string; outputs: string[]; members: Map<string, PCollection<unknown>> }
  >();
  for (const part of parts) {
    const { table, elements } = part;
    const outputs = urls.filter((url) => parts.some((same) => isSame(same, part) && goesTo(same, url)));
    const key = JSON.stringify([table, outputs]);
    if (!groups.has(key)) groups.set(key, { table, outputs, members: new Map() });
    groups.get(key)!.members.set(elements.getId(), elements);
  }

  const expand = (): void => {
    const rows = [...groups.values()].map(({ table, outputs, members }, at) => {
      const name = `${table} ${at + 1}`;
      const global = [...members].map(([id, elements]) => inGlobalWindow(elements, `${name} from ${id}`));
      const convert = table === EFFECTS ? toChanges({ columns }) : toRows({ table, columns });
      const changes: PCollection<Change> = merge(`all ${name}`, global).apply(withName(name, convert));
      return { outputs, changes };
    });
    for (const [at, url] of urls.entries()) {
      const { windowSeconds, connectorOptions } = destinations.find(({ outputs }) => outputs.includes(url))!;
      const own = rows.flatMap(({ outputs, changes }) => (outputs.includes(url) ? [changes] : []));
      merge(`rows for output ${at + 1}`, own).apply(
        withName(`output ${at + 1}`, writeTo({ url, columns, windowSeconds, connectorOptions })),
      );
    }
  };
  root.apply(withName('write to outputs', expand));
}

function isSame(a: Part, b: Part): boolean {
  return a.table === b.table && a.elements.getId() === b.elements.getId();
}

/** Side outputs go everywhere, and so does a user's table that names no output. */
function goesTo({ table, destination }: Part, url: string): boolean {
  if (!destination) return true;
  return destination.outputs.includes(url) || (destination.outputs.length === 0 && table !== MESSAGES.name);
}
