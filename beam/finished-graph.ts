import { Root, type Pipeline, type PipelineProto } from './sdk.js';
import { requireForSerialization } from 'apache-beam/serialization';

/** Completes a graph with what depends on all of it, such as the writes of every step's dead letters. */
export type Finisher = (root: Root) => void;

/** The sizes of a pipeline's collections of things, which only grow as transforms are applied. */
interface Extent {
  roots: number;
  transforms: number;
  collections: number;
  names: number;
}

/**
 * Beam has no hook for the end of construction, but every runner then calls `getProto`, outside any transform.
 * So may a program that goes on building: what the finishers added is then taken out, and added again.
 */
class Finishing {
  readonly finishers = new Set<Finisher>();
  private readonly proto: PipelineProto;
  private readonly names: Set<string>;
  private last: { before: Extent; after: Extent } | undefined;
  private isRunning = false;

  constructor(private readonly pipeline: Pipeline) {
    this.proto = pipeline.getProto();
    this.names = pipeline['usedStageNames'] as Set<string>;
    pipeline.getProto = getFinishedProto;
  }

  getProto(): PipelineProto {
    if (!this.isRunning && (this.pipeline['transformStack'] as string[]).length === 0) this.finish();
    return this.proto;
  }

  appliedRoots(): string[] {
    return this.proto.rootTransformIds.slice(0, this.last?.before.roots);
  }

  private finish(): void {
    if (this.last?.after.names === this.names.size) return;
    if (this.last) this.remove(this.last.before, this.last.after);
    const before = this.extent();
    this.isRunning = true;
    try {
      for (const finisher of this.finishers) finisher(new Root(this.pipeline));
    } finally {
      this.isRunning = false;
      this.last = { before, after: this.extent() };
    }
  }

  private extent(): Extent {
    const { transforms, pcollections } = this.proto.components!;
    return {
      roots: this.proto.rootTransformIds.length,
      transforms: Object.keys(transforms).length,
      collections: Object.keys(pcollections).length,
      names: this.names.size,
    };
  }

  private remove(from: Extent, to: Extent): void {
    const { transforms, pcollections } = this.proto.components!;
    this.proto.rootTransformIds.splice(from.roots, to.roots - from.roots);
    for (const id of Object.keys(transforms).slice(from.transforms, to.transforms)) delete transforms[id];
    for (const id of Object.keys(pcollections).slice(from.collections, to.collections))
      delete pcollections[id];
    for (const name of [...this.names].slice(from.names, to.names)) this.names.delete(name);
  }
}

const finishings = new WeakMap<Pipeline, Finishing>();

function getFinishedProto(this: Pipeline): PipelineProto {
  return finishings.get(this)!.getProto();
}

// A stock DoFn with a side input serializes its pipeline, and so this function.
requireForSerialization('chatbeam', { getFinishedProto });

/** Has `finisher` run when the graph is whole, on any runner. Giving the same function again adds nothing. */
export function whenFinished(pipeline: Pipeline, finisher: Finisher): void {
  if (!finishings.has(pipeline)) finishings.set(pipeline, new Finishing(pipeline));
  finishings.get(pipeline)!.finishers.add(finisher);
}

/** The finished graph without the transforms that finishers applied, for a runner that does their work itself. */
export function appliedGraph(pipeline: Pipeline): PipelineProto {
  const proto = pipeline.getProto();
  return { ...proto, rootTransformIds: finishings.get(pipeline)?.appliedRoots() ?? proto.rootTransformIds };
}
