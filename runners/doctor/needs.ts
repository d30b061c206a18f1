// The APIs and roles that a run needs of Google Cloud, worked out from its inputs, outputs and runner.
import { parseAddress } from '../../clients/bigquery-address.js';
import { resourceName } from '../../clients/pubsub.js';
import { parseStorageUrl } from '../../clients/storage.js';
import { schemeOf } from '../../model/urls.js';
import { MESSAGES } from '../../model/tables.js';
import type { Plan } from '../dataflow/index.js';
import type { Ends } from '../dataflow/plan.js';

/** The variable that names each service's stand-in. */
export const STAND_INS = {
  artifactregistry: 'ARTIFACT_REGISTRY_EMULATOR_HOST',
  bigquery: 'BIGQUERY_EMULATOR_HOST',
  dataflow: 'DATAFLOW_EMULATOR_HOST',
  language: 'LANGUAGE_EMULATOR_HOST',
  pubsub: 'PUBSUB_EMULATOR_HOST',
  secretmanager: 'SECRET_MANAGER_EMULATOR_HOST',
  storage: 'STORAGE_EMULATOR_HOST',
};

export type Service = keyof typeof STAND_INS;

/** Something on which a role is granted. */
export interface Resource {
  /** For people. */
  title: string;
  /** The API that keeps its policy, and its name there. */
  api: string;
  name: string;
  /** A bucket's name does not show it. */
  project?: string;
  /** A dataset's table of messages. */
  table?: string;
  /** The command that grants a role on it. */
  grant(member: string, role: string): string;
}

export interface Need {
  /** The service that refuses the run without it. */
  service: Service;
  resource: Resource;
  role: string;
  /** The one of the role's permissions that is tested. */
  permission: string;
  /** Whether it is Dataflow's workers that need it, and not the account that gives the command. */
  isOfWorkers: boolean;
}

type Use = Omit<Need, 'isOfWorkers'>;

const binding = (kind: string, target: string) => (member: string, role: string) =>
  `gcloud ${kind} add-iam-policy-binding ${target} --member ${member} --role ${role}`;

export function projectNamed(project: string): Resource {
  const grant = binding('projects', project);
  return {
    title: `the project ${project}`,
    api: 'cloudresourcemanager',
    name: `projects/${project}`,
    project,
    grant,
  };
}

/** `name` is `projects/PROJECT/KIND/ID`, and `group` is gcloud's name for that kind. */
function inProject(api: string, name: string, group: string): Resource {
  const [, project, kind, id] = name.split('/');
  const grant = binding(group, `${id} --project ${project}`);
  return { title: `the ${kind.slice(0, -1)} ${id}`, api, name, project, grant };
}

function bucketNamed(bucket: string): Resource {
  const grant = binding('storage buckets', `gs://${bucket}`);
  return { title: `the bucket ${bucket}`, api: 'storage', name: `projects/_/buckets/${bucket}`, grant };
}

function use(service: Service, resource: Resource, role: string, permission: string): Use {
  return { service, resource, role: `roles/${role}`, permission };
}

function usesOf(url: string, isWritten: boolean): Use[] {
  switch (schemeOf(url)) {
    case 'gs':
      return [
        use(
          'storage',
          bucketNamed(parseStorageUrl(url).bucket),
          'storage.objectViewer',
          'storage.objects.get',
        ),
      ];
    case 'pubsub': {
      const kind = isWritten ? 'topic' : 'subscription';
      const queue = inProject('pubsub', resourceName(url, kind), `pubsub ${kind}s`);
      return isWritten
        ? [use('pubsub', queue, 'pubsub.publisher', 'pubsub.topics.publish')]
        : [use('pubsub', queue, 'pubsub.subscriber', 'pubsub.subscriptions.consume')];
    }
    case 'bigquery': {
      const { project, dataset, table = MESSAGES.name } = parseAddress(url);
      const resource: Resource = {
        ...inProject('bigquery', `projects/${project}/datasets/${dataset}`, ''),
        table,
        // gcloud has no command for a dataset.
        grant: (member, role) =>
          `bq query --nouse_legacy_sql --project_id ${project} "GRANT \\\`${role}\\\` ON SCHEMA \\\`${dataset}\\\` TO '${member}'"`,
      };
      return [
        isWritten
          ? use('bigquery', resource, 'bigquery.dataEditor', 'bigquery.tables.updateData')
          : use('bigquery', resource, 'bigquery.dataViewer', 'bigquery.tables.getData'),
        use('bigquery', projectNamed(project), 'bigquery.jobUser', 'bigquery.jobs.create'),
      ];
    }
    default:
      return [];
  }
}

/** Besides those of the job's inputs and outputs, which `ofEnds` has. */
function workerUses({ jobs, buckets, secrets, image }: Plan, ofEnds: Use[]): Use[] {
  const uses = [
    use('dataflow', projectNamed(jobs.project), 'dataflow.worker', 'dataflow.workItems.lease'),
    ...buckets.map(stagingUse),
    // Dataflow looks at a subscription's settings before it reads.
    ...ofEnds
      .filter(({ role }) => role === 'roles/pubsub.subscriber')
      .map(({ resource }) => use('pubsub', resource, 'pubsub.viewer', 'pubsub.subscriptions.get')),
    ...secrets.map(({ version }) => {
      const secret = inProject('secretmanager', version.replace(/\/versions\/[^/]*$/, ''), 'secrets');
      return use('secretmanager', secret, 'secretmanager.secretAccessor', 'secretmanager.versions.access');
    }),
  ];
  const [, location, owner, id] =
    /^([^/]+)-docker\.pkg\.dev\/((?:[^/]+\.[^/]+\/)?[^/]+)\/([^/]+)\//.exec(image) ?? [];
  if (!id) return uses;
  const project = owner.replace('/', ':');
  const repository: Resource = {
    title: `the repository ${id}`,
    api: 'artifactregistry',
    name: `projects/${project}/locations/${location}/repositories/${id}`,
    project,
    grant: binding('artifacts repositories', `${id} --location ${location} --project ${project}`),
  };
  const permission = 'artifactregistry.repositories.downloadArtifacts';
  return [...uses, use('artifactregistry', repository, 'artifactregistry.reader', permission)];
}

function stagingUse(bucket: string): Use {
  return use('storage', bucketNamed(bucket), 'storage.objectUser', 'storage.objects.create');
}

/** To submit a job that runs as an account. */
export function actingAs(account: string): Need {
  const resource = {
    title: "the workers' account",
    api: 'iam',
    name: `projects/-/serviceAccounts/${account}`,
    grant: binding('iam service-accounts', account),
  };
  return {
    ...use('dataflow', resource, 'iam.serviceAccountUser', 'iam.serviceAccounts.actAs'),
    isOfWorkers: false,
  };
}

/** `plan` is a Dataflow job's, and `languageProject` is billed for Google's sentiment. */
export function needsOf(ends: Ends, plan?: Plan, languageProject?: string): Need[] {
  const ofEnds = [
    ...[...ends.inputs, ...ends.rules].flatMap((url) => usesOf(url, false)),
    ...[...ends.outputs, ...ends.targets].flatMap((url) => usesOf(url, true)),
  ];
  if (languageProject) {
    const role = 'serviceusage.serviceUsageConsumer';
    ofEnds.push(use('language', projectNamed(languageProject), role, 'serviceusage.services.use'));
  }
  if (!plan) return ofEnds.map((one) => ({ ...one, isOfWorkers: false }));
  const own = [
    use('dataflow', projectNamed(plan.jobs.project), 'dataflow.developer', 'dataflow.jobs.create'),
    ...plan.buckets.map(stagingUse),
  ];
  return [
    ...own.map((one) => ({ ...one, isOfWorkers: false })),
    ...[...ofEnds, ...workerUses(plan, ofEnds)].map((one) => ({ ...one, isOfWorkers: true })),
  ];
}

/** The APIs that must be on in a need's project. */
export function apisOf({ service, role }: Need): string[] {
  if (service === 'dataflow') return ['dataflow', 'compute', 'logging'];
  return role === 'roles/bigquery.dataEditor' ? ['bigquery', 'bigquerystorage'] : [service];
}
