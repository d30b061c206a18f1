import { withName, type PCollection, type Pipeline, type PipelineProto, type Root } from '../sdk.js';
import { BytesCoder } from 'apache-beam/coders/required_coders';
import {
  IsBounded_Enum as IsBounded,
  type PTransform as TransformProto,
} from 'apache-beam/proto/beam_runner_api';
import { STEP_URN, type StepPayload } from '../step-definition.js';

const URN = 'chatbeam:queue_read:v1';

/** A placeholder in a graph for a runner's native read of a queue. */
export interface QueueRead {
  /** The queue's URL. */
  input: string;
  /** Set its `spec`, or its `subtransforms`. Its output `main` holds bytes unless its coder is changed. */
  transform: TransformProto;
  /** Adds to the options of the step that decodes its records. */
  tellDecoder(facts: object): void;
}

/** A placeholder for a queue's records, which the launcher must replace with the runner's native read. */
export function queueRead<Record>(input: string): (root: Root) => PCollection<Record> {
  const primitive = (_: Root, pipeline: Pipeline, proto: TransformProto) => {
    proto.spec = { urn: URN, payload: Buffer.from(input) };
    proto.environmentId = '';
    return pipeline.createPCollectionInternal(new BytesCoder(), undefined, IsBounded.UNBOUNDED);
  };
  return withName('queue', primitive) as (root: Root) => PCollection<Record>;
}

/** The placeholders that have not been replaced yet. */
export function queueReads(pipeline: PipelineProto): QueueRead[] {
  const transforms = Object.values(pipeline.components!.transforms);
  const tellReader = (collection: string, facts: object): void => {
    const { spec } = transforms.find(
      ({ spec, inputs }) => spec?.urn === STEP_URN && inputs.main === collection,
    )!;
    const { name, options } = JSON.parse(Buffer.from(spec!.payload).toString()) as StepPayload;
    spec!.payload = Buffer.from(JSON.stringify({ name, options: { ...(options as object), ...facts } }));
  };
  return transforms
    .filter(({ spec }) => spec?.urn === URN)
    .map((transform) => ({
      input: Buffer.from(transform.spec!.payload).toString(),
      transform,
      tellDecoder: (facts) => tellReader(transform.outputs.main, facts),
    }));
}
