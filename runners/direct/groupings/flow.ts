// What the shape of a graph implies for its state: what may be revised, and in what order things must run.
import { cannotRun } from '../../../beam/direct/primitives.js';
import type { GraphNode } from '../../../beam/micro-batches.js';
import type { StepPayload } from '../../../beam/step-definition.js';
import { digest } from '../../../model/hash.js';

/** The nodes that decide when their elements are emitted. */
const EMITTERS = ['read', 'impulse', 'group'];

/** By kind, what cannot take back an element. */
const FINAL_CONSUMERS: Record<string, string> = {
  write: 'stores messages',
  dedup: 'remembers messages',
  sum: 'adds up a tally',
  alerts: 'counts alerts',
};

export function isStatefulStep({ kind, options }: GraphNode): boolean {
  return kind === 'step' && (options as StepPayload).keyed !== undefined;
}

/** Whether a node's state sums up the elements that it has had. */
export function aggregates(node: GraphNode): boolean {
  return node.kind === 'group' || isStatefulStep(node);
}

/** The nodes on the way to a node's main input, back to the nearest of some kinds, which are included. */
export function ancestors(node: GraphNode, stopAt: readonly string[] = []): GraphNode[] {
  const found = new Set(node.parents);
  // Iterating over a set also visits what is added meanwhile.
  for (const { kind, parents } of found)
    if (!stopAt.includes(kind)) for (const one of parents) found.add(one);
  return [...found];
}

export function nearest(node: GraphNode, kinds: readonly string[]): GraphNode[] {
  return ancestors(node, kinds).filter(({ kind }) => kinds.includes(kind));
}

export const emittersOf = (node: GraphNode): GraphNode[] => nearest(node, EMITTERS);

/** Names the emitters of some nodes' elements, alike for nodes that have the same. */
export function originOf(nodes: readonly GraphNode[]): string {
  return [...new Set(nodes.flatMap(emittersOf).map(({ id }) => id))].sort().join();
}

/** As `emittersOf`, but `dedup` counts too, since what it passes on is new and final. */
export const feedersOf = (node: GraphNode): GraphNode[] => nearest(node, [...EMITTERS, 'dedup']);

export const isFedBy = (node: GraphNode, kind: string): boolean =>
  feedersOf(node).some((feeder) => feeder.kind === kind);

/** Whether a node's input may be retracted: a pane is when it is revised, and what `create` made is by the next run. */
export const takesRevisions = (node: GraphNode): boolean =>
  isFedBy(node, 'group') || isFedBy(node, 'impulse');

/** Whether a side input is kept in the ledger, because a run emits only what is new in it. */
export const isKeptSide = (node: GraphNode): boolean =>
  node.kind === 'side' && (isFedBy(node, 'dedup') || isFedBy(node, 'group'));

/** The `dedup`s whose messages go on into state, where they must count only once. `branches` are written. */
export function countingDedups(nodes: readonly GraphNode[], branches: number): Set<GraphNode> {
  // With a single write, a tally relies on the stored messages, so that a second run retries those that failed.
  const counters = nodes.filter(
    (node) => aggregates(node) || isKeptSide(node) || (node.kind === 'sum' && branches !== 1),
  );
  return new Set(counters.flatMap((node) => nearest(node, ['dedup'])));
}

/** Whether all that a node emits goes to one `dedup` and nowhere else, with its key unchanged. */
export function goesStraightToDedup(node: GraphNode, nodes: readonly GraphNode[]): boolean {
  const [next, other] = nodes.filter(({ parents }) => parents.includes(node));
  if (!next || other) return false;
  return next.kind === 'dedup' || (next.code === 'chatbeam.read.keep' && goesStraightToDedup(next, nodes));
}

/**
 * A fingerprint of what a node's stored state means: its own code, the groupings that feed it, and the user's
 * code on the way from messages. Code on the way from a grouping or `create` may change, since those emit again.
 */
export function definitionOf(node: GraphNode): string {
  const isOnMessages = (one: GraphNode): boolean => isFedBy(one, 'dedup') || isFedBy(one, 'read');
  const code = ancestors(node, [...EMITTERS, 'dedup'])
    .filter((one) => aggregates(node) && isOnMessages(one) && !one.code.startsWith('chatbeam.'))
    .map((one) => one.code);
  const revisers = feedersOf(node).filter(({ kind }) => kind === 'group' || kind === 'impulse');
  return digest(node.code, ...code.filter(Boolean), ...revisers.map(({ name }) => name));
}

/** Throws a `ChatbeamError` for the first node that would count a revised element twice. */
export function refuseRevisions(nodes: readonly GraphNode[]): void {
  for (const node of nodes) {
    const does = isStatefulStep(node) ? 'keeps state' : (FINAL_CONSUMERS[node.kind] as string | undefined);
    const feeder = does && feedersOf(node).find(({ kind }) => kind === 'group');
    if (feeder) {
      throw cannotRun(
        node.name,
        `${does} after the grouping "${feeder.name}", whose results later data revises. ` +
          'Apply it before the grouping, and store what is grouped with writeTable()',
      );
    }
    if ((isStatefulStep(node) || node.kind === 'sum') && isFedBy(node, 'impulse')) {
      throw cannotRun(
        node.name,
        `${does} from create(), which every run emits again. Apply dedup() before it`,
      );
    }
  }
}

/**
 * Splits the emitters into stages that run one after another, so that a side input is complete before its main
 * input begins. Each emitter runs as late as it can, so a graph with no side input has one stage.
 */
export function stagesOf(nodes: readonly GraphNode[]): GraphNode[][] {
  const emitters = nodes.filter(({ kind }) => EMITTERS.includes(kind));
  /** How many stages come after an emitter's. */
  const leads = new Map(emitters.map((emitter) => [emitter, 0]));
  const raise = (earlier: GraphNode[], later: GraphNode[], gap: number): boolean => {
    const least = Math.max(...later.map((one) => leads.get(one)!)) + gap;
    const behind = earlier.filter((one) => leads.get(one)! < least);
    for (const one of behind) leads.set(one, least);
    return behind.length > 0;
  };
  const takers = nodes.filter(({ sides }) => sides.length > 0);
  for (let round = 0; ; round++) {
    for (const emitter of emitters.toReversed()) raise(emittersOf(emitter), [emitter], 0);
    const [unsettled] = takers.filter((node) => raise(node.sides.flatMap(emittersOf), emittersOf(node), 1));
    if (!unsettled) break;
    if (round < emitters.length) continue;
    throw cannotRun(
      unsettled.name,
      'has a side input that is made from its own main input. Give the main input a grouping of its own',
    );
  }
  const count = Math.max(0, ...leads.values()) + 1;
  return Array.from({ length: count }, (_, at) =>
    emitters.filter((one) => leads.get(one) === count - 1 - at),
  );
}
