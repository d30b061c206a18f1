import type { PipelineProto } from '../sdk.js';
import { PTransform } from 'apache-beam/proto/beam_runner_api';
import { ADD_PUBLISH_TIME } from '../stream/publish-time.js';
import type { QueueRead } from '../stream/queue-read.js';
import { expandInJava } from './expansion.js';
import { GraphEditor } from './graph-editor.js';

const URN = 'beam:transform:org.apache.beam:pubsub_read:v1';
const SOURCE_URN = 'beam:transform:read:v1';

/**
 * Replaces a queue's placeholder with the source of Beam's PubsubIO, which the Java expansion service at `address`
 * builds. It emits encoded `PubsubMessage`s. The steps that PubsubIO puts after it are left out, because they drop
 * the message's id, without which two equal messages would pass for one.
 */
export async function readWithPubsubIo(
  pipeline: PipelineProto,
  { transform }: QueueRead,
  address: string,
  subscription: string,
): Promise<void> {
  const configuration = { subscription, with_attributes: true };
  const { components } = await expandInJava(address, transform, {
    title: 'PubsubIO',
    urn: URN,
    configuration,
  });
  const { spec } = Object.values(components!.transforms).find(({ spec }) => spec?.urn === SOURCE_URN)!;
  const [editor, { uniqueName, outputs }] = [new GraphEditor(pipeline), transform];
  const pulled = editor.addCollection(`${outputs.main}_pulled`, outputs.main);
  const source = `make_${pulled}`;
  editor.transforms[source] = PTransform.create({
    uniqueName: `${uniqueName}/pull`,
    spec,
    outputs: { main: pulled },
  });
  const timed = editor.addOperator(`${uniqueName}/publish time`, ADD_PUBLISH_TIME(), pulled, outputs.main);
  Object.assign(transform, { spec: undefined, subtransforms: [source, timed] });
}
