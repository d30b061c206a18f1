import { setImmediate as nextTurn } from 'node:timers/promises';
import type { PipelineProto } from './sdk.js';
import { PaneInfoCoder } from 'apache-beam/coders/required_coders';
import type { ProcessBundleDescriptor } from 'apache-beam/proto/beam_fn_api';
import { ParDoPayload, type PTransform as TransformProto } from 'apache-beam/proto/beam_runner_api';
import { GlobalWindow, type WindowedValue } from 'apache-beam/values';
import {
  registerOperatorConstructor,
  type IOperator,
  type ProcessResult,
  type Receiver,
} from 'apache-beam/worker/operators';
import { BundleProcessor } from 'apache-beam/worker/worker';
import { ChatbeamError } from '../model/errors.js';
import { runBundle } from './bundle.js';
import { setHost, type StepHost } from './host.js';
import { STEP_URN } from './step-definition.js';
import { markOf, type Substitutable } from './substitution.js';

/** A transform that the runner replaces. */
export interface Slot extends Substitutable {
  id: string;
  /** The id of the collection that it reads, if it reads one. */
  input: string | undefined;
}

/** The runner's version of a transform: from all of a bundle's input to all of its output. */
export type Substitute = (elements: unknown[]) => Promise<readonly unknown[]> | readonly unknown[];

const ROOT_URN = 'chatbeam:substitute:root:v1';
const INNER_URN = 'chatbeam:substitute:inner:v1';
const PAR_DO_URN = 'beam:transform:pardo:v1';
const RUNNABLE = [STEP_URN, PAR_DO_URN, 'beam:transform:flatten:v1'];

const substitutes = new WeakMap<TransformProto, Substitute>();

/** Yield to the event loop after this many elements, so that a pending commit can start. */
const TURN_LENGTH = 1000;

const WINDOWS = [new GlobalWindow()];
const TIMESTAMP = WINDOWS[0].maxTimestamp();

class SubstituteOperator implements IOperator {
  private elements: unknown[] = [];

  constructor(
    readonly transformId: string,
    private readonly substitute: Substitute,
    private readonly receiver: Receiver,
  ) {}

  async startBundle(): Promise<void> {
    this.elements = [];
  }

  process({ value }: WindowedValue<unknown>): ProcessResult {
    this.elements.push(value);
    return null;
  }

  async finishBundle(): Promise<void> {
    const pane = PaneInfoCoder.ONE_AND_ONLY_FIRING;
    const values = await this.substitute(this.elements.splice(0));
    for (let at = 0; at < values.length;) {
      const value = values[at++];
      const pending = this.receiver.receive({ value, windows: WINDOWS, pane, timestamp: TIMESTAMP });
      if (pending) await pending;
      if (at % TURN_LENGTH === 0) await nextTurn();
    }
  }
}

for (const urn of [ROOT_URN, INNER_URN]) {
  registerOperatorConstructor(urn, (id, transform, context) => {
    return new SubstituteOperator(
      id,
      substitutes.get(transform)!,
      context.getReceiver(transform.outputs.main),
    );
  });
}

/** A graph that runs one batch after another, each as a bundle on one reused bundle processor. */
export class MicroBatchGraph {
  readonly slots: Slot[] = [];
  private readonly transforms: Record<string, TransformProto> = {};
  private readonly slotTransforms = new Map<Slot, TransformProto>();

  /** Throws a `ChatbeamError` if the graph has a transform that would see only one batch at a time. */
  constructor(private readonly pipeline: PipelineProto) {
    for (const id of pipeline.rootTransformIds) this.add(id);
  }

  /** Returns a function that runs the next bundle. A slot with no input is where its elements come from. */
  start(substituteFor: (slot: Slot) => Substitute, host: StepHost): () => Promise<void> {
    for (const [slot, transform] of this.slotTransforms) substitutes.set(transform, substituteFor(slot));
    const descriptor: ProcessBundleDescriptor = {
      ...this.pipeline.components!,
      id: 'direct',
      transforms: this.transforms,
    };
    setHost(descriptor, host);
    const noChannel = (): never => {
      throw new Error('The direct runner has no data or state channel.');
    };
    const processor = new BundleProcessor(descriptor, noChannel, noChannel, [ROOT_URN]);
    let bundles = 0;
    return () => runBundle(processor, String(bundles++));
  }

  private add(id: string): void {
    const transform = this.pipeline.components!.transforms[id];
    const mark = markOf(transform);
    if (mark) {
      const slot = { ...mark, id, input: transform.inputs.main as string | undefined };
      this.transforms[id] = {
        ...transform,
        spec: { urn: slot.input ? INNER_URN : ROOT_URN, payload: new Uint8Array() },
        subtransforms: [],
        // The bundle processor drops a transform that has no output.
        outputs: { main: transform.outputs.main ?? `${id} output` },
      };
      this.slots.push(slot);
      this.slotTransforms.set(slot, this.transforms[id]);
    } else if (transform.subtransforms.length > 0) {
      for (const child of transform.subtransforms) this.add(child);
    } else if (transform.spec) {
      refuseUnlessRunnable(transform);
      this.transforms[id] = transform;
    }
  }
}

function refuseUnlessRunnable({ spec, uniqueName }: TransformProto): void {
  const { urn, payload } = spec!;
  const hasSideInputs =
    urn === PAR_DO_URN && Object.keys(ParDoPayload.fromBinary(payload).sideInputs).length > 0;
  if (RUNNABLE.includes(urn) && !hasSideInputs) return;
  const problem = hasSideInputs
    ? 'has a side input, which would hold only one batch. Load what it needs in the `setup` of a step'
    : urn.includes('group_by_key')
      ? 'groups elements, and would see only one batch at a time. Use tally(), which sums across batches'
      : urn.includes('impulse')
        ? 'makes its own elements, which the store could not account for. Start from read()'
        : `is of a kind that it does not have (${urn}). Use defineStep`;
  throw new ChatbeamError(`The direct runner cannot run "${uniqueName}": it ${problem}.`);
}
