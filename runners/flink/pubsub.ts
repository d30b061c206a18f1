import { status } from '@grpc/grpc-js';
import type { QueueRead } from '../../beam/stream/queue-read.js';
import { emulatorFrom } from '../../clients/google-cloud.js';
import { ChatbeamError, errorCode } from '../../model/errors.js';
import type { RunSettings } from '../run-options.js';

const TIMEOUT = 15_000;
/** Beam's read lets go of a message two minutes after it came, so a checkpoint must be complete by then. */
const MAX_CHECKPOINT_INTERVAL = 60_000;

export interface Subscription {
  read: QueueRead;
  /** As `projects/P/subscriptions/S`. */
  name: string;
}

/** Checks that Beam's read can use a subscription. Flink would only restart the job, and say why in its log. */
export async function findSubscription(
  read: QueueRead,
  { checkpointInterval, onWarning }: Pick<RunSettings, 'checkpointInterval' | 'onWarning'>,
): Promise<Subscription> {
  if (checkpointInterval > MAX_CHECKPOINT_INTERVAL) {
    throw new ChatbeamError(
      'Flink acknowledges Pub/Sub messages at each checkpoint, and cannot hold them for long. ' +
        'Give a --checkpoint-interval of 1m or less.',
    );
  }
  const { name, found } = await describe(read.input);
  const update = `gcloud pubsub subscriptions update ${name}`;
  if (found.pushConfig?.pushEndpoint || found.bigqueryConfig?.table || found.cloudStorageConfig?.bucket)
    throw new ChatbeamError(`${name} sends its messages elsewhere. Give Flink a pull subscription.`);
  if (found.enableExactlyOnceDelivery) {
    throw new ChatbeamError(
      `${name} has exactly-once delivery, under which a late acknowledgement fails a Flink job. ` +
        `Counts are exact without it, so run \`${update} --no-enable-exactly-once-delivery\`.`,
    );
  }
  const wanted = Math.ceil((2 * checkpointInterval) / 1000);
  if ((found.ackDeadlineSeconds ?? 0) < wanted) {
    onWarning(
      `${name} waits ${found.ackDeadlineSeconds} s for an acknowledgement, and Flink gives one only after a checkpoint, ` +
        `so messages will be delivered again. Run \`${update} --ack-deadline ${Math.max(wanted, 60)}\`.`,
    );
  }
  return { read, name };
}

async function describe(url: string) {
  const { PubSubResource } = await import('../../clients/pubsub.js');
  const resource = await PubSubResource.open(url, 'subscription');
  try {
    return { name: resource.name, found: await resource.call('getSubscription', {}, TIMEOUT) };
  } catch (cause) {
    if (errorCode(cause) !== status.PERMISSION_DENIED)
      throw resource.explain(cause) ?? new ChatbeamError(resource.describeOutage(cause), { cause });
    throw new ChatbeamError(
      `Your account may not look at ${resource.name}, as Flink must. ` +
        'Check its name, and grant roles/pubsub.viewer and roles/pubsub.subscriber on it.',
      { cause },
    );
  } finally {
    await resource.close();
  }
}

/** Beam's options that point its read at an emulator, if there is one, with no credentials. */
export function pubSubOptions(): Record<string, string> {
  const emulator = emulatorFrom('PUBSUB_EMULATOR_HOST');
  if (!emulator) return {};
  return {
    pubsubRootUrl: `http://${emulator.host}:${emulator.port}`,
    credentialFactoryClass: 'org.apache.beam.sdk.extensions.gcp.auth.NoopCredentialFactory',
  };
}

/** For Google's own service, Java may sign in as Node did: on Google Cloud, that is as the machine's account. */
export function pubSubVariables(): Record<string, string> {
  const staysOffline =
    emulatorFrom('PUBSUB_EMULATOR_HOST') || process.env.METADATA_SERVER_DETECTION === 'none';
  return staysOffline ? {} : { NO_GCE_CHECK: process.env.NO_GCE_CHECK ?? 'false' };
}
