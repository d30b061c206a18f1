import { describeSecret } from '../../beam/secrets.js';
import { GoogleRest, uncheckedIfDenied, unlessMissing } from '../../clients/google-rest.js';
import { readSecret } from '../../clients/secret-manager.js';
import { bucketExists } from '../../clients/storage.js';
import { ChatbeamError, describeError, UncheckedError } from '../../model/errors.js';
import type { WorkerSecret } from './secrets.js';

const IMAGE =
  /^((?:[a-z\d.-]+(?::\d+)?)(?=\/))?\/?([a-z\d][a-z\d._/-]*)(?::(\w[\w.-]*))?(?:@(sha256:[a-f\d]{64}))?$/;
const GOOGLE_REGISTRY = /^([a-z\d-]+-docker\.pkg\.dev|([a-z]+\.)?gcr\.io)$/;
const BOOT = '/opt/apache/beam/boot';
const MANIFESTS = [
  'application/vnd.oci.image.index.v1+json',
  'application/vnd.oci.image.manifest.v1+json',
  'application/vnd.docker.distribution.manifest.list.v2+json',
  'application/vnd.docker.distribution.manifest.v2+json',
];

/** Runs every check to its end, and returns what is wrong. `warn` hears what could not be checked. */
export async function problemsOf(
  checks: Promise<unknown>[],
  warn: (message: string) => void,
): Promise<string[]> {
  const problems = new Set<string>();
  for (const result of await Promise.allSettled(checks)) {
    if (result.status === 'fulfilled') continue;
    const error: unknown = result.reason;
    if (error instanceof UncheckedError) warn(`Not checked: ${error.message}`);
    else problems.add(describeError(error));
  }
  return [...problems];
}

export async function checkBucket(bucket: string, region: string): Promise<void> {
  if (await bucketExists(bucket)) return;
  throw new ChatbeamError(
    `The bucket ${bucket} does not exist. Create it with \`gcloud storage buckets create gs://${bucket} --location ${region}\`.`,
  );
}

interface Manifest {
  /** An index lists a manifest for each platform. */
  manifests?: { digest: string; platform?: { architecture: string } }[];
  config?: { digest: string; size: number };
}

/** Where an image in one of Google's registries is, and its manifest. */
async function findImage(image: string) {
  const [, host = '', path, tag = 'latest', digest] = IMAGE.exec(image) ?? [];
  if (!path) throw new ChatbeamError(`${JSON.stringify(image)} does not name an image. Write HOST/PATH:TAG.`);
  // The request carries the account's token, which only Google may see.
  if (!GOOGLE_REGISTRY.test(host))
    throw new UncheckedError(`The image ${image} is not in Artifact Registry.`);
  const registry = new GoogleRest({
    title: 'Artifact Registry',
    host,
    variable: 'ARTIFACT_REGISTRY_EMULATOR_HOST',
  });
  const call = {
    action: `look at the image ${image}`,
    role: 'roles/artifactregistry.reader',
    headers: { accept: MANIFESTS.join(', ') },
  };
  const get = <Answer>(part: string, length?: number) =>
    registry.call<Answer>(`v2/${path}/${part}`, { ...call, length });
  const manifest = await unlessMissing(get<Manifest>(`manifests/${digest ?? tag}`)).catch(uncheckedIfDenied);
  const remedy = howToBuild(`${host}/${path}:${tag}`);
  if (manifest) return { manifest, get, remedy };
  throw new ChatbeamError(`The image ${image} does not exist. ${remedy}`);
}

export async function checkImage(image: string): Promise<void> {
  await findImage(image);
}

/** Whether a worker could start from it. `architecture` is Docker's name for the workers' processor. */
export async function checkImageStarts(image: string, architecture: string): Promise<string> {
  const { manifest, get, remedy } = await findImage(image);
  const unfit = (fault: string) => new ChatbeamError(`The image ${image} ${fault}. ${remedy}`);
  const foreign = unfit(`is not built for ${architecture}, which the workers have`);
  const chosen = manifest.manifests?.find(({ platform }) => platform?.architecture === architecture);
  if (manifest.manifests && !chosen) throw foreign;
  const { config } = chosen ? await get<Manifest>(`manifests/${chosen.digest}`) : manifest;
  if (!config)
    throw new UncheckedError(`The image ${image} exists, but its manifest names no configuration.`);
  const built = JSON.parse(String(await get<Buffer>(`blobs/${config.digest}`, config.size))) as {
    architecture?: string;
    config?: { Entrypoint?: string[] | null };
  };
  if (built.architecture !== architecture) throw foreign;
  const [entry = 'missing'] = built.config?.Entrypoint ?? [];
  if (entry === BOOT) return `It is built for ${architecture}, and starts with ${BOOT}.`;
  if (entry === 'chatbeam' || entry === 'missing') throw unfit(`is no worker: its entry point is ${entry}`);
  throw new UncheckedError(
    `The image ${image} starts with ${entry}. Make sure that this ends by running ${BOOT}.`,
  );
}

/** The commands that build the workers' image under a name in one of Google's registries. */
export function howToBuild(image: string): string {
  const [, location, owner, repository] =
    /^(?:([^/]+)-docker\.pkg\.dev|[^/]+)\/((?:[^/]+\.[^/]+\/)?[^/]+)\/([^/]+)/.exec(image) ?? [];
  const project = `--project ${owner?.replace('/', ':') ?? 'PROJECT'}`;
  const build =
    `gcloud builds submit ${project} --config deploy/cloudbuild.yaml ` +
    `--ignore-file deploy/Dockerfile.dockerignore --substitutions _IMAGE=${image} .`;
  const create = `gcloud artifacts repositories create ${repository} --repository-format docker --location ${location} ${project}`;
  const first = location ? ` If its repository is new, first run \`${create}\`.` : '';
  return `To build the image, run \`${build}\` in chatbeam's folder.${first}`;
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
