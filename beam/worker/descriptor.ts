import '../step.js';
import '../pipeline.js';
import '../portable/groupings.js';
import '../stream/publish-time.js';
import { RowCoder } from 'apache-beam/coders/row_coder';
import { DATA_INPUT_URN, DATA_OUTPUT_URN } from 'apache-beam/internal/urns';
import type { ProcessBundleDescriptor } from 'apache-beam/proto/beam_fn_api';
import {
  ParDoPayload,
  type FunctionSpec,
  type PTransform as TransformProto,
} from 'apache-beam/proto/beam_runner_api';
import { parDo } from 'apache-beam/transforms/pardo';
import { OUR_URNS } from '../primitive.js';
import { reveal, type Secrets } from '../secrets.js';
import { MAIN_OUTPUT, REJECTED_OUTPUT, STEP_URN } from '../step-definition.js';
import { SINK_URN, SOURCE_URN } from './ports.js';
import { readProto } from './protos.js';
import { WideRowCoder } from './row-coder.js';

const WINDOWED_CODERS = ['beam:coder:windowed_value:v1', 'beam:coder:param_windowed_value:v1'];

/** One of our operators as a ParDo, the only transform with user code that portable runners know. */
export function asParDo(
  doFn: FunctionSpec,
  stateSpecs: ParDoPayload['stateSpecs'] = {},
  timerFamilySpecs: ParDoPayload['timerFamilySpecs'] = {},
): FunctionSpec {
  return {
    urn: parDo.urn,
    payload: ParDoPayload.toBinary(ParDoPayload.create({ doFn, stateSpecs, timerFamilySpecs })),
  };
}

/** Rewrites a runner's descriptor, in place, to use our operators. */
export function adaptDescriptor(
  descriptor: ProcessBundleDescriptor,
  secrets: Secrets,
): ProcessBundleDescriptor {
  for (const [id, transform] of Object.entries(descriptor.transforms)) {
    transform.spec = ourSpec(transform.spec!, secrets);
    restoreOutputs(id, transform);
  }
  // Dataflow gives collections windowed coders, where the SDK's operators expect the element's.
  for (const collection of Object.values(descriptor.pcollections)) {
    const coder = descriptor.coders[collection.coderId];
    if (WINDOWED_CODERS.includes(coder?.spec?.urn ?? '')) collection.coderId = coder.componentCoderIds[0];
  }
  for (const { spec } of Object.values(descriptor.coders)) {
    if (spec?.urn === RowCoder.URN) spec.urn = WideRowCoder.WIDE_URN;
  }
  return descriptor;
}

function ourSpec(spec: FunctionSpec, secrets: Secrets): FunctionSpec {
  if (spec.urn === DATA_INPUT_URN) return { ...spec, urn: SOURCE_URN };
  if (spec.urn === DATA_OUTPUT_URN) return { ...spec, urn: SINK_URN };
  const doFn = spec.urn === parDo.urn ? readProto(ParDoPayload, spec.payload).doFn : undefined;
  if (!doFn?.urn.startsWith(OUR_URNS)) return spec;
  return { urn: doFn.urn, payload: Buffer.from(reveal(Buffer.from(doFn.payload).toString(), secrets)) };
}

/** A runner may prune outputs that nothing reads, and the SDK silently skips a transform that has none. */
function restoreOutputs(id: string, { spec, outputs }: TransformProto): void {
  if (spec!.urn === STEP_URN) {
    for (const tag of [MAIN_OUTPUT, REJECTED_OUTPUT]) outputs[tag] ??= `${id}.unread.${tag}`;
  } else if (spec!.urn !== SINK_URN && Object.keys(outputs).length === 0) {
    outputs[MAIN_OUTPUT] = `${id}.unread`;
  }
}
