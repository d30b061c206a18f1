import type { PipelineProto } from '../sdk.js';
import { GeneralObjectCoder } from 'apache-beam/coders/js_coders';
import { TYPESCRIPT_DEFAULT_ENVIRONMENT_URN } from 'apache-beam/internal/environments';
import {
  ExternalPayload,
  Pipeline,
  type FunctionSpec,
  type PTransform as TransformProto,
} from 'apache-beam/proto/beam_runner_api';
import { ValueCoder } from '../coders.js';
import { STEP_URN } from '../step-definition.js';
import { wrapStep } from '../worker/descriptor.js';

/** The environment whose workers come from the pool at `address`. */
export function externalEnvironment(address: string): FunctionSpec {
  const payload = ExternalPayload.toBinary(ExternalPayload.create({ endpoint: { url: address } }));
  return { urn: 'beam:env:external:v1', payload };
}

/** A copy of `original` that any portable runner accepts, with our code to run in `environment`. */
export function toPortable(original: PipelineProto, environment: FunctionSpec): PipelineProto {
  const pipeline = Pipeline.clone(original);
  const { transforms, coders, environments } = pipeline.components!;
  pipeline.rootTransformIds = withoutEmpty(pipeline.rootTransformIds, transforms);
  for (const transform of Object.values(transforms)) {
    if (transform.spec?.urn === STEP_URN) transform.spec = wrapStep(transform.spec);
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
