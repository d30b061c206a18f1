import { status } from '@grpc/grpc-js';
import { describeSecret } from '../../beam/secrets.js';
import { GoogleRest, Refusal, unlessMissing } from '../../clients/google-rest.js';
import { readSecret } from '../../clients/secret-manager.js';
import { bucketExists } from '../../clients/storage.js';
import { ChatbeamError, describeError, errorCode } from '../../model/errors.js';
import type { WorkerSecret } from './secrets.js';

const TIMEOUT = 15_000;
const IMAGE =
  /^((?:[a-z\d.-]+(?::\d+)?)(?=\/))?\/?([a-z\d][a-z\d._/-]*)(?::(\w[\w.-]*))?(?:@(sha256:[a-f\d]{64}))?$/;
const GOOGLE_REGISTRY = /^([a-z\d-]+-docker\.pkg\.dev|([a-z]+\.)?gcr\.io)$/;
const MANIFESTS = [
  'application/vnd.oci.image.index.v1+json',
  'application/vnd.oci.image.manifest.v1+json',
  'application/vnd.docker.distribution.manifest.list.v2+json',
  'application/vnd.docker.distribution.manifest.v2+json',
];

/** Workers have an account of their own, so what the submitter may not see can still be there for them. */
class Unchecked extends ChatbeamError {}

/** Runs every check to its end, and returns what is wrong. `warn` hears what could not be checked. */
export async function problemsOf(
  checks: Promise<unknown>[],
  warn: (message: string) => void,
): Promise<string[]> {
  const problems = new Set<string>();
  for (const result of await Promise.allSettled(checks)) {
    if (result.status === 'fulfilled') continue;
    const error: unknown = result.reason;
    if (error instanceof Unchecked) warn(`Not checked: ${error.message}`);
    else problems.add(describeError(error));
  }
  return [...problems];
}

function uncheckedIfDenied(error: unknown): never {
  throw error instanceof Refusal && error.status === 403 ? new Unchecked(error.message) : error;
}

export async function checkBucket(bucket: string, region: string): Promise<void> {
  if (await bucketExists(bucket)) return;
  throw new ChatbeamError(
    `The bucket ${bucket} does not exist. Create it with \`gcloud storage buckets create gs://${bucket} --location ${region}\`.`,
  );
}

export async function checkImage(image: string): Promise<void> {
  const [, host = '', path, tag = 'latest', digest] = IMAGE.exec(image) ?? [];
  if (!path) throw new ChatbeamError(`${JSON.stringify(image)} does not name an image. Write HOST/PATH:TAG.`);
  // The request carries the account's token, which only Google may see.
  if (!GOOGLE_REGISTRY.test(host)) throw new Unchecked(`The image ${image} is not in Artifact Registry.`);
  const registry = new GoogleRest({
    title: 'Artifact Registry',
    host,
    variable: 'ARTIFACT_REGISTRY_EMULATOR_HOST',
  });
  const asking = registry.call(`v2/${path}/manifests/${digest ?? tag}`, {
    action: `look at the image ${image}`,
    role: 'roles/artifactregistry.reader',
    headers: { accept: MANIFESTS.join(', ') },
  });
  if (await unlessMissing(asking.then(() => true)).catch(uncheckedIfDenied)) return;
  throw new ChatbeamError(`The image ${image} does not exist. Build it from deploy/Dockerfile, and push it.`);
}

/** Looks at a subscription or a topic without taking any message. */
export async function checkPubSub(url: string, kind: 'subscription' | 'topic'): Promise<void> {
  const { PubSubResource } = await import('../../clients/pubsub.js');
  const resource = await PubSubResource.open(url, kind);
  try {
    // The two calls have one shape.
    await resource.call((kind === 'topic' ? 'getTopic' : 'getSubscription') as 'getTopic', {}, TIMEOUT);
  } catch (error) {
    if (errorCode(error) === status.PERMISSION_DENIED) {
      throw new Unchecked(`Your account may not look at ${resource.name}. That takes roles/pubsub.viewer.`);
    }
    throw resource.explain(error) ?? new ChatbeamError(resource.describeOutage(error));
  } finally {
    await resource.close();
  }
}

export async function checkDataset(url: string): Promise<void> {
  const { parseAddress } = await import('../../clients/bigquery-address.js');
  const { project, dataset } = parseAddress(url);
  const api = new GoogleRest({
    title: 'BigQuery',
    host: 'bigquery.googleapis.com',
    variable: 'BIGQUERY_EMULATOR_HOST',
  });
  const asking = api.call(`bigquery/v2/projects/${project}/datasets/${dataset}`, {
    action: `look at the BigQuery dataset ${project}.${dataset}`,
    role: 'roles/bigquery.metadataViewer',
  });
  if (await unlessMissing(asking).catch(uncheckedIfDenied)) return;
  throw new ChatbeamError(
    `The BigQuery dataset ${project}.${dataset} does not exist. Create it with \`bq mk --dataset ${project}:${dataset}\`.`,
  );
}

export async function checkSecret({ variable, version, value }: WorkerSecret): Promise<void> {
  const [, project, , id] = version.split('/');
  const stored = await unlessMissing(readSecret(version)).catch(uncheckedIfDenied);
  const content = value ? describeSecret(variable, value) : `the value of ${variable}`;
  const from = `${id} --project ${project} --data-file -`;
  if (stored === undefined) {
    throw new ChatbeamError(
      `The secret ${version} does not exist. Pipe ${content} to \`gcloud secrets create ${from}\`.`,
    );
  }
  if (value && stored !== value) {
    throw new ChatbeamError(
      `The secret ${version} holds something else. Pipe ${content} to \`gcloud secrets versions add ${from}\`.`,
    );
  }
}
