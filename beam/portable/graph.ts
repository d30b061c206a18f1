import type { PipelineProto } from '../sdk.js';
import { GeneralObjectCoder } from 'apache-beam/coders/js_coders';
import { TYPESCRIPT_DEFAULT_ENVIRONMENT_URN } from 'apache-beam/internal/environments';
import {
  DockerPayload,
  ExternalPayload,
  Pipeline,
  ProcessPayload,
  type FunctionSpec,
  type PTransform as TransformProto,
} from 'apache-beam/proto/beam_runner_api';
import { ChatbeamError } from '../../model/errors.js';
import { ValueCoder } from '../coders.js';
import { OUR_URNS } from '../primitive.js';
import { conceal, publicForm } from '../secrets.js';
import { payloadOf, STEP_URN } from '../step-definition.js';
import { STATEFUL_REQUIREMENT, STATEFUL_URN, stateSpecs } from '../stream/keyed-state.js';
import { queueReads } from '../stream/queue-read.js';
import { bagSpecs, TIMED_URNS } from '../stream/bags.js';
import { streamSettings } from '../stream/settings.js';
import { timerSpecs } from '../stream/timers.js';
import { asParDo } from '../worker/descriptor.js';
import { adaptGroupings } from './groupings.js';

/** The environment whose workers come from the pool at `address`. */
export function externalEnvironment(address: string): FunctionSpec {
  const payload = ExternalPayload.toBinary(ExternalPayload.create({ endpoint: { url: address } }));
  return { urn: 'beam:env:external:v1', payload };
}

/** The environment whose workers the runner starts by running `command`, on each of its own machines. */
export function processEnvironment(command: string): FunctionSpec {
  return { urn: 'beam:env:process:v1', payload: ProcessPayload.toBinary(ProcessPayload.create({ command })) };
}

export function dockerEnvironment(containerImage: string): FunctionSpec {
  return { urn: 'beam:env:docker:v1', payload: DockerPayload.toBinary({ containerImage }) };
}

/**
 * A copy of `original` that any portable runner accepts, with our code to run in `environment`. It holds no
 * secret: each is moved to `secrets`, under the name of the variable in which workers look for it.
 */
export function toPortable(
  original: PipelineProto,
  environment: FunctionSpec,
  secrets: Record<string, string> = {},
): PipelineProto {
  const [unfilled] = queueReads(original);
  if (unfilled) {
    throw new ChatbeamError(
      `This runner has no way to read ${publicForm(unfilled.input)}. Use --runner direct or flink.`,
    );
  }
  const pipeline = Pipeline.clone(original);
  adaptGroupings(pipeline, streamSettings(original).lateness);
  const { transforms, coders, environments } = pipeline.components!;
  pipeline.rootTransformIds = withoutEmpty(pipeline.rootTransformIds, transforms);
  for (const transform of Object.values(transforms)) {
    // Our annotations are only for the direct runner, and hold URLs with their secrets.
    for (const name of Object.keys(transform.annotations)) {
      if (name.startsWith(OUR_URNS)) delete transform.annotations[name];
    }
    if (!transform.spec?.urn.startsWith(OUR_URNS)) continue;
    const { urn, payload } = transform.spec;
    const doFn = { urn, payload: Buffer.from(conceal(Buffer.from(payload).toString(), secrets)) };
    const hasTimers =
      urn.startsWith(TIMED_URNS) || (urn === STEP_URN && payloadOf(transform).keyed?.isStream);
    const state =
      bagSpecs(pipeline.components!, urn) ??
      (hasTimers || urn === STATEFUL_URN ? stateSpecs(pipeline.components!) : undefined);
    transform.spec = asParDo(doFn, state, hasTimers ? timerSpecs(pipeline.components!) : {});
    if (state) pipeline.requirements = [...new Set([...pipeline.requirements, STATEFUL_REQUIREMENT])];
  }
  // Stock transforms, such as `map` and `groupBy`, choose the coder that cuts integers to 32 bits.
  for (const [id, coder] of Object.entries(coders)) {
    if (coder.spec?.urn === GeneralObjectCoder.URN) coders[id] = new ValueCoder().toProto();
  }
  for (const found of Object.values(environments)) {
    if (found.urn === TYPESCRIPT_DEFAULT_ENVIRONMENT_URN) Object.assign(found, environment);
  }
  return pipeline;
}

/** Deletes the composites that applied nothing, which a runner would take for unknown primitives. */
function withoutEmpty(ids: string[], transforms: Record<string, TransformProto>): string[] {
  return ids.filter((id) => {
    const transform = transforms[id];
    transform.subtransforms = withoutEmpty(transform.subtransforms, transforms);
    if (transform.spec?.urn || transform.subtransforms.length > 0) return true;
    delete transforms[id];
    return false;
  });
}
