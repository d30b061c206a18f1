// Whether the state in a ledger fits a graph, and how it is made again when it does not.
import type { GroupMark } from '../../../beam/direct/primitives.js';
import type { GraphNode } from '../../../beam/micro-batches.js';
import type { Ledger } from '../../../ledger/index.js';
import { ChatbeamError } from '../../../model/errors.js';
import type { TableMark } from '../../../sinks/write-table.js';
import { aggregates, ancestors, definitionOf, isFedBy, isKeptSide } from './flow.js';

const REMEDY =
  'Run it once with --rebuild to compute it from the stored messages, or name another file with --db.';

/** The note under this name exists from the start of a rebuild to its end. */
const REBUILDING = '(rebuilding)';

export const INTERRUPTED = 'A rebuild was interrupted. Run with --rebuild again.';

const isTable = ({ kind }: GraphNode): boolean => kind === 'table';

/** Whether a node keeps something of its input in the ledger, besides messages. */
const keepsState = (node: GraphNode): boolean => aggregates(node) || isKeptSide(node) || isTable(node);

/** Throws a `ChatbeamError` if a graph would get wrong results from a ledger's state, and warns where it may. */
export async function checkState(
  nodes: readonly GraphNode[],
  ledger: Ledger,
  warn: (message: string) => void,
): Promise<void> {
  const { state } = ledger;
  const keepers = nodes.filter(keepsState);
  if (keepers.length === 0) return;
  if (state.note(REBUILDING)) throw new ChatbeamError(INTERRUPTED);
  const stale = await state.stale();
  for (const node of keepers) {
    const { name } = node;
    const stored = state.note(name)?.definition;
    if (stored && stored !== definitionOf(node) && (ledger.hasMessages || !state.isUnused)) {
      throw new ChatbeamError(
        `"${name}", or what feeds it, has changed since its state was stored. ${REMEDY}`,
      );
    }
    if (!stored && ledger.hasMessages && isFedBy(node, 'dedup')) {
      const problem = `"${name}" is new to this ledger, and dedup() drops the messages of earlier runs. ${REMEDY}`;
      if (!isTable(node)) throw new ChatbeamError(problem);
      warn(problem);
    }
    if (stale.has(name)) warn(`"${name}" is out of date: ${stale.get(name)}. ${REMEDY}`);
  }
}

export function warnOfRepeats(nodes: readonly GraphNode[], warn: (message: string) => void): void {
  for (const node of nodes) {
    if (!(aggregates(node) || isKeptSide(node)) || !isFedBy(node, 'read')) continue;
    warn(`"${node.name}" has no dedup() before it, so it counts a message again each time that it is read.`);
  }
}

/** Notes in the open batch what each node's state means. */
export function noteDefinitions(nodes: readonly GraphNode[], { state }: Ledger): void {
  for (const node of nodes.filter(keepsState)) {
    const hasLists = node.kind === 'group' && !(node.options as GroupMark).combiner;
    state.updateNote(node.name, { definition: definitionOf(node), aggregates: aggregates(node), hasLists });
  }
}

/** The names of the aggregates in a ledger that a graph lacks, and that will therefore miss its messages. */
export function absentAggregates(nodes: readonly GraphNode[], { state }: Ledger): string[] {
  return state
    .names()
    .filter((name) => state.note(name)!.aggregates && !nodes.some((node) => node.name === name));
}

/** How stored messages are fed through a graph again. */
export interface Replay {
  /** The read that stands for the stored messages. */
  read: GraphNode;
  /** The nodes that lead to state. The others stay idle, so nothing is stored, announced or paid for twice. */
  nodes: Set<GraphNode>;
}

/** Clears a ledger's state and a graph's tables. Call `finishRebuild` once the replay, if any, is done. */
export async function startRebuild(
  nodes: readonly GraphNode[],
  lastStage: readonly GraphNode[],
  ledger: Ledger,
  warn: (message: string) => void,
): Promise<Replay | undefined> {
  const replay = planReplay(nodes, lastStage);
  if ((await ledger.horizon()) > 0) {
    throw new ChatbeamError(
      'Retention has dropped messages from this ledger, so --rebuild would lose their results. ' +
        'Name another file with --db, and read the messages from an output.',
    );
  }
  const tables = nodes.filter(isTable).map(({ options }) => (options as TableMark).definition.name);
  const unstored = await ledger.clearState(REBUILDING);
  await ledger.clearTables(tables);
  if (!replay) finishRebuild(ledger);
  if (unstored > 0) {
    warn(
      `${unstored} messages were counted and never stored. The rebuild has them only if they are read again.`,
    );
  }
  return replay;
}

export function finishRebuild({ state }: Ledger): void {
  state.clear([REBUILDING]);
}

function planReplay(nodes: readonly GraphNode[], lastStage: readonly GraphNode[]): Replay | undefined {
  // With no `dedup`, a grouping starts again from what this run reads, which may well be the same messages.
  const targets = nodes.filter((node) => isTable(node) || (keepsState(node) && !isFedBy(node, 'read')));
  const awake = new Set([...targets, ...targets.flatMap((node) => ancestors(node, ['group']))]);
  for (const node of awake) if (!targets.includes(node) && node.kind === 'group') awake.delete(node);

  const written = nodes.filter(({ kind }) => kind === 'write').flatMap((write) => ancestors(write));
  const reads = [...new Set(written.length > 0 ? written : lastStage)].filter(({ kind }) => kind === 'read');
  const routes = reads.map((read) =>
    [...awake].flatMap(({ id, parents }) => (parents.includes(read) ? id : [])),
  );
  if (new Set(routes.map(String)).size > 1) {
    throw new ChatbeamError(
      `--rebuild cannot tell which stored messages came from "${reads[0].name}" and which from "${reads[1].name}". ` +
        'Name another file with --db, and read them again.',
    );
  }
  return routes[0]?.length ? { read: reads[0], nodes: awake } : undefined;
}
