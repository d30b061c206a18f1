// Asks Google who may do what, and which APIs are on.
import { emulatorFrom, signIn } from '../../clients/google-cloud.js';
import { GoogleRest, unlessMissing, type Call } from '../../clients/google-rest.js';
import { briefly, ChatbeamError, describeError, UncheckedError } from '../../model/errors.js';
import type { Plan } from '../dataflow/index.js';
import { projectNamed, STAND_INS, type Need, type Resource, type Service } from './needs.js';

/** One stand-in answers all of these questions, whichever API they are put to. */
const STAND_IN = 'IAM_EMULATOR_HOST';
/** The shell fills the name in, so the report holds no person's address. */
const PERSON = 'user:$(gcloud config get account)';

/** Whether a service is Google's own, and no stand-in. */
export const isReal = (service: Service): boolean => !emulatorFrom(STAND_INS[service]);

/** Fetches a token, since a login that has expired looks whole on disk. Returns the account, as IAM names it. */
export async function checkCredentials(): Promise<string> {
  const { authClient } = await signIn('This run');
  await authClient.getAccessToken().catch((cause: unknown) => {
    throw new ChatbeamError(
      `Google gave no token for the credentials (${briefly(cause)}). ` +
        'Run `gcloud auth application-default login`, or point GOOGLE_APPLICATION_CREDENTIALS at a valid key.',
    );
  });
  const { email } = authClient as { email?: string };
  return email ? `serviceAccount:${email}` : PERSON;
}

export class Access {
  private workers?: Promise<string>;

  constructor(
    private readonly isOffline: boolean,
    private readonly member = PERSON,
    private readonly plan?: Plan,
  ) {}

  async checkApi(service: Service, api: string, project: string): Promise<void> {
    const enable = `\`gcloud services enable ${api}.googleapis.com --project ${project}\``;
    this.refuseUnlessAskable(service);
    const { state } = await ask<{ state?: string }>(
      'serviceusage',
      `v1/projects/${project}/services/${api}.googleapis.com`,
      {
        action: 'see whether it is on',
        role: 'roles/serviceusage.serviceUsageViewer',
      },
    ).catch(unchecked(`To be sure, run ${enable}.`));
    if (state !== 'ENABLED') throw new ChatbeamError(`It is off. Run ${enable}.`);
  }

  async checkRole(need: Need): Promise<void> {
    const { service, resource, role, permission, isOfWorkers } = need;
    this.refuseUnlessAskable(service);
    const member = isOfWorkers ? `serviceAccount:${await this.workerAccount()}` : this.member;
    const grant = `: ${resource.grant(member, role)}`;
    const asking = isOfWorkers ? this.workersMay(need) : callerMay(resource, permission);
    if (await asking.catch(unchecked(`If the role is missing, run${grant}`))) return;
    throw new ChatbeamError(`The permission ${permission} is missing. Run${grant}`);
  }

  /** Dataflow's default is Compute Engine's account, which is named after the project's number. */
  workerAccount(): Promise<string> {
    const { request, jobs } = this.plan!;
    const find = async (): Promise<string> => {
      this.refuseUnlessAskable('dataflow');
      const { projectNumber } = await ask<{ projectNumber: string }>(
        'cloudresourcemanager',
        `v1/projects/${jobs.project}`,
        {
          action: "find the workers' account",
          role: 'roles/browser',
        },
      ).catch(unchecked('Or name it with --service_account_email.'));
      return `${projectNumber}-compute@developer.gserviceaccount.com`;
    };
    const named = request.environment.serviceAccountEmail;
    return (this.workers ??= named ? Promise.resolve(named) : find());
  }

  /** Sets the policy of a new subscription, so that the workers may read it. */
  async shareSubscription(name: string): Promise<void> {
    this.refuseUnlessAskable('pubsub');
    const members = [`serviceAccount:${await this.workerAccount()}`];
    const bindings = ['subscriber', 'viewer'].map((role) => ({ role: `roles/pubsub.${role}`, members }));
    await ask('pubsub', `v1/${name}:setIamPolicy`, {
      action: 'let the workers read the subscription',
      role: 'roles/pubsub.admin',
      method: 'POST',
      body: { policy: { bindings } },
    });
  }

  /** Only Policy Troubleshooter answers for another account than the caller's. */
  private async workersMay({ resource, permission }: Need): Promise<boolean> {
    const principal = await this.workerAccount();
    const fullResourceName = `//${resource.api}.googleapis.com/${resource.name}`;
    const { access } = await ask<{ access?: string }>('policytroubleshooter', 'v1/iam:troubleshoot', {
      action: "ask about the workers' account",
      role: 'roles/iam.securityReviewer',
      method: 'POST',
      headers: { 'x-goog-user-project': this.plan!.jobs.project },
      body: { accessTuple: { principal, fullResourceName, permission } },
    });
    if (access === 'GRANTED' || access === 'NOT_GRANTED') return access === 'GRANTED';
    throw new Error('It depends on a condition, or on a policy that your account may not read.');
  }

  private refuseUnlessAskable(service: Service): void {
    if (emulatorFrom(STAND_IN)) return;
    if (!isReal(service))
      throw new UncheckedError(`${STAND_INS[service]} names a stand-in, so Google was not asked.`);
    if (this.isOffline) throw new UncheckedError('--offline keeps this from asking Google. Drop it.');
  }
}

function ask<Answer>(api: string, path: string, call: Call): Promise<Answer> {
  return new GoogleRest({ title: 'Google Cloud', host: `${api}.googleapis.com`, variable: STAND_IN }).call(
    path,
    call,
  );
}

/** A question that got no answer says nothing of the run. */
const unchecked =
  (advice: string) =>
  (error: unknown): never => {
    throw new UncheckedError(`${describeError(error)} ${advice}`);
  };

async function callerMay(resource: Resource, permission: string): Promise<boolean> {
  const { api, name, table, title } = resource;
  const call = { action: `test the permissions on ${title}`, role: 'roles/browser' };
  const holds = async (path: string, request: Partial<Call>): Promise<boolean> =>
    (await ask<{ permissions?: string[] }>(api, path, { ...call, ...request })).permissions?.includes(
      permission,
    ) ?? false;
  if (api === 'storage')
    return holds(`storage/v1/b/${name.split('/').at(-1)}/iam/testPermissions`, {
      query: { permissions: permission },
    });
  const post = { method: 'POST' as const, body: { permissions: [permission] } };
  if (api !== 'bigquery') return holds(`v1/${name}:testIamPermissions`, post);
  // A dataset cannot be tested. Its tables inherit its policy, and it inherits the project's.
  const onTable = await unlessMissing(
    holds(`bigquery/v2/${name}/tables/${encodeURIComponent(table!)}:testIamPermissions`, post),
  );
  if (onTable !== undefined) return onTable;
  if (await callerMay(projectNamed(resource.project!), permission)) return true;
  throw new Error('The project does not grant it, and the dataset has no table of messages to test yet.');
}
