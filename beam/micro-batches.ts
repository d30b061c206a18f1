import type { PipelineProto } from './sdk.js';
import type { ProcessBundleDescriptor } from 'apache-beam/proto/beam_fn_api';
import type { PTransform as TransformProto } from 'apache-beam/proto/beam_runner_api';
import { registerOperatorConstructor } from 'apache-beam/worker/operators';
import { BundleProcessor } from 'apache-beam/worker/worker';
import { ChatbeamError } from '../model/errors.js';
import { runBundle } from './bundle.js';
import { ValueCoder } from './coders.js';
import {
  cannotRun,
  codeOf,
  FLATTEN_URN,
  PAR_DO_URN,
  isReshuffle,
  isWindowed,
  parDoOf,
  primitiveMark,
} from './direct/primitives.js';
import { sideInputProvider, sideSlotId } from './direct/side-inputs.js';
import { SlotOperator, type Substitute } from './direct/slot-operator.js';
import { setHost, type StepHost } from './host.js';
import { OUR_URNS } from './primitive.js';
import { STEP_URN, type StepPayload } from './step-definition.js';
import { markOf, type Substitutable } from './substitution.js';

export { Windowed, type Substitute } from './direct/slot-operator.js';

/** A primitive of the graph, or a slot. */
export interface GraphNode {
  id: string;
  /** Its unique name in the graph. */
  name: string;
  /** A slot's kind, or else `step` or `other`. */
  kind: string;
  /** A slot's options, or a step's payload. */
  options: unknown;
  /** A fingerprint of what it does, as far as the graph shows that. */
  code: string;
  /** What makes its main input, and the slots that take its side inputs. */
  parents: GraphNode[];
  sides: GraphNode[];
}

/** A transform that the runner replaces. Besides those that are marked: `group`, `impulse` and `side`. */
export interface Slot extends GraphNode {
  /** The id of the collection that it reads, if it reads one. */
  input: string | undefined;
}

const ROOT_URN = 'chatbeam:substitute:root:v1';
const INNER_URN = 'chatbeam:substitute:inner:v1';

const substitutes = new WeakMap<TransformProto, { substitute: Substitute; isTimed: boolean }>();

for (const urn of [ROOT_URN, INNER_URN]) {
  registerOperatorConstructor(urn, (id, transform, context) => {
    const { substitute, isTimed } = substitutes.get(transform)!;
    return new SlotOperator(id, substitute, context.getReceiver(transform.outputs.main), isTimed);
  });
}

function noSideInputs(): never {
  throw new ChatbeamError('This pipeline has a side input, which only a run can fill.');
}

/** A graph that runs one batch after another, each as a bundle on one reused bundle processor. */
export class MicroBatchGraph {
  readonly slots: Slot[] = [];
  /** Each comes after those that feed it. */
  readonly nodes: GraphNode[] = [];
  /** A copy, to which side inputs add. */
  private readonly components: NonNullable<PipelineProto['components']>;
  private readonly transforms: Record<string, TransformProto> = {};
  /** By the id of a collection. */
  private readonly makers = new Map<string, GraphNode>();

  /** Throws a `ChatbeamError` if the graph has a transform that the direct runner lacks. */
  constructor(pipeline: PipelineProto) {
    const { pcollections, coders } = pipeline.components!;
    this.components = {
      ...pipeline.components!,
      pcollections: { ...pcollections },
      coders: { ...coders, [ValueCoder.URN]: new ValueCoder().toProto() },
    };
    for (const id of pipeline.rootTransformIds) this.add(id);
  }

  /**
   * Returns a function that runs the next bundle, or only some nodes' part of it. A slot with no input is where
   * elements come from. `sideInput` gives the contents of a `side` slot, which are then fixed.
   */
  start(
    substituteFor: (slot: Slot) => Substitute,
    host: StepHost,
    sideInput: (slotId: string) => readonly unknown[] = noSideInputs,
  ): (only?: ReadonlySet<GraphNode>) => Promise<void> {
    const isTimed = this.nodes.some(({ kind }) => ['other', 'group', 'table'].includes(kind));
    for (const slot of this.slots) {
      substitutes.set(this.transforms[slot.id], { substitute: substituteFor(slot), isTimed });
    }
    const descriptor: ProcessBundleDescriptor = {
      ...this.components,
      id: 'direct',
      transforms: this.transforms,
    };
    setHost(descriptor, host);
    const noChannel = (): never => {
      throw new Error('The direct runner has no data channel.');
    };
    const processor = new BundleProcessor(descriptor, noChannel, sideInputProvider(sideInput), [ROOT_URN]);
    let bundles = 0;
    return (only) => {
      const idle = only ? this.nodes.filter((node) => !only.has(node)).map(({ id }) => id) : [];
      return runBundle(processor, String(bundles++), idle);
    };
  }

  private add(id: string): void {
    const transform = this.components.transforms[id];
    const mark = markOf(transform) ?? primitiveMark(this.components, transform);
    if (mark) {
      this.addSlot(id, transform, mark);
    } else if (isReshuffle(this.components, transform)) {
      const spec = { urn: FLATTEN_URN, payload: new Uint8Array() };
      this.addPrimitive(id, { ...transform, spec, subtransforms: [] });
    } else if (transform.subtransforms.length > 0) {
      for (const child of transform.subtransforms) this.add(child);
    } else if (transform.spec) {
      this.addPrimitive(id, transform);
    }
  }

  private addSlot(id: string, transform: TransformProto, mark: Substitutable & { code?: string }): Slot {
    const input = transform.inputs.main as string | undefined;
    const replaced = {
      ...transform,
      spec: { urn: input ? INNER_URN : ROOT_URN, payload: new Uint8Array() },
      subtransforms: [],
      // The bundle processor drops a transform that has no output.
      outputs: { main: transform.outputs.main ?? `${id} output` },
    };
    const slot = Object.assign(this.addNode(id, replaced, { code: '', ...mark }), { input });
    this.slots.push(slot);
    return slot;
  }

  private addPrimitive(id: string, transform: TransformProto): void {
    const { urn, payload } = transform.spec!;
    if (urn === STEP_URN) {
      const options = JSON.parse(Buffer.from(payload).toString()) as StepPayload;
      this.addNode(id, transform, {
        kind: 'step',
        options,
        code: options.name + (options.keyed?.definition ?? ''),
      });
      return;
    }
    if (![PAR_DO_URN, FLATTEN_URN].includes(urn) && !urn.startsWith(OUR_URNS)) {
      throw cannotRun(transform.uniqueName, `is of a kind that it does not have (${urn}). Use defineStep`);
    }
    const parDo = parDoOf(transform);
    const inputs = { ...transform.inputs };
    for (const side of Object.keys(parDo?.sideInputs ?? {}))
      inputs[side] = this.addSideSlot(id, transform, side);
    this.addNode(
      id,
      { ...transform, inputs },
      { kind: 'other', options: {}, code: parDo ? codeOf(parDo) : '' },
    );
  }

  /** Sends a side input to a slot, and returns the id of the empty collection that stands for it. */
  private addSideSlot(transformId: string, transform: TransformProto, side: string): string {
    const [id, main] = [sideSlotId(transformId, side), transform.inputs[side]];
    if (isWindowed(this.components, main)) {
      throw cannotRun(transform.uniqueName, 'has a side input in windows. Join by window with coGroupBy');
    }
    const { pcollections } = this.components;
    pcollections[id] = { ...pcollections[main], coderId: ValueCoder.URN };
    const uniqueName = `${transform.uniqueName}/${side}`;
    this.addSlot(
      id,
      { ...transform, uniqueName, inputs: { main }, outputs: { main: id } },
      { kind: 'side', options: {} },
    );
    return id;
  }

  private addNode(id: string, transform: TransformProto, facts: Substitutable & { code: string }): GraphNode {
    const makers = Object.values(transform.inputs).flatMap((input) => this.makers.get(input) ?? []);
    const [parents, sides] = [false, true].map((side) =>
      makers.filter(({ kind }) => (kind === 'side') === side),
    );
    const node = { name: transform.uniqueName, ...facts, id, parents, sides };
    for (const output of Object.values(transform.outputs)) this.makers.set(output, node);
    this.transforms[id] = transform;
    this.nodes.push(node);
    return node;
  }
}
