import type { PipelineProto } from '../sdk.js';
import { KVCoder } from 'apache-beam/coders/required_coders';
import { TYPESCRIPT_DEFAULT_ENVIRONMENT_URN } from 'apache-beam/internal/environments';
import { PTransform, type FunctionSpec } from 'apache-beam/proto/beam_runner_api';
import { ValueCoder } from '../coders.js';

/** The id that the SDK gives its default windowing. */
const GLOBAL_WINDOWING = 'globalWindowing';
const [VALUE_CODER, KEYED_CODER] = ['chatbeam_value_coder', 'chatbeam_keyed_coder'];

/** Changes a finished graph in place, which the SDK's builder cannot. */
export class GraphEditor {
  readonly transforms: Record<string, PTransform>;
  private readonly environmentId: string;

  constructor(private readonly pipeline: PipelineProto) {
    const { transforms, environments } = pipeline.components!;
    this.transforms = transforms;
    this.environmentId = Object.keys(environments).find(
      (id) => environments[id].urn === TYPESCRIPT_DEFAULT_ENVIRONMENT_URN,
    )!;
  }

  /** A transform and all that it holds. */
  partsOf(id: string): PTransform[] {
    return [this.transforms[id], ...this.transforms[id].subtransforms.flatMap((part) => this.partsOf(part))];
  }

  parentOf(id: string): string | undefined {
    return Object.keys(this.transforms).find((other) => this.transforms[other].subtransforms.includes(id));
  }

  /** Adds a collection in the global window, with the coder and the boundedness of another. */
  addCollection(id: string, like: string): string {
    const { pcollections } = this.pipeline.components!;
    pcollections[id] = { ...pcollections[like], uniqueName: id, windowingStrategyId: GLOBAL_WINDOWING };
    return id;
  }

  /** As `addCollection`, for keys and values of plain data. */
  addKeyedCollection(id: string, like: string): string {
    const { pcollections, coders } = this.pipeline.components!;
    coders[VALUE_CODER] = new ValueCoder().toProto();
    const spec = { urn: KVCoder.URN, payload: new Uint8Array() };
    coders[KEYED_CODER] = { spec, componentCoderIds: [VALUE_CODER, VALUE_CODER] };
    pcollections[this.addCollection(id, like)].coderId = KEYED_CODER;
    return id;
  }

  /** Adds one of our operators, outside the tree of transforms, and returns its id. */
  addOperator(uniqueName: string, spec: FunctionSpec, input: string, output: string): string {
    const { environmentId } = this;
    return this.add({ uniqueName, spec, environmentId, inputs: { main: input }, outputs: { main: output } });
  }

  /** As `addOperator`, for a Flatten. */
  addFlatten(uniqueName: string, inputs: string[], output: string): string {
    const spec = { urn: 'beam:transform:flatten:v1', payload: new Uint8Array() };
    const tagged = Object.fromEntries(inputs.entries());
    return this.add({ uniqueName, spec, inputs: tagged, outputs: { main: output } });
  }

  /** Deletes a transform and the composites around it, whose other parts become roots. */
  remove(id: string): void {
    const parent = this.parentOf(id);
    if (parent) this.remove(parent);
    const roots = this.pipeline.rootTransformIds;
    roots.splice(roots.indexOf(id), 1, ...this.transforms[id].subtransforms);
    delete this.transforms[id];
  }

  /** Adds transforms as roots, and keeps each root after those that it reads from. */
  addRoots(ids: string[]): void {
    const roots = [...this.pipeline.rootTransformIds, ...ids];
    const makers = new Map(
      roots.flatMap((id) =>
        this.partsOf(id).flatMap(({ outputs }) => Object.values(outputs).map((made) => [made, id] as const)),
      ),
    );
    const [seen, sorted] = [new Set<string>(), [] as string[]];
    const visit = (id: string | undefined): void => {
      if (id === undefined || seen.has(id)) return;
      seen.add(id);
      for (const { inputs } of this.partsOf(id))
        for (const read of Object.values(inputs)) visit(makers.get(read));
      sorted.push(id);
    };
    roots.forEach(visit);
    this.pipeline.rootTransformIds = sorted;
  }

  private add(transform: Partial<PTransform> & { outputs: { main: string } }): string {
    const id = `make_${transform.outputs.main}`;
    this.transforms[id] = PTransform.create(transform);
    return id;
  }
}
