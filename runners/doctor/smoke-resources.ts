// What the smoke test makes, each with the way to remove it.
import { status } from '@grpc/grpc-js';
import { BIGQUERY_REST } from '../../clients/bigquery-check.js';
import { ClientError, unlessMissing } from '../../clients/google-rest.js';
import { PubSubResource, serverWords } from '../../clients/pubsub.js';
import { deleteObject, listObjects } from '../../clients/storage.js';
import { Backoff, retry } from '../../model/backoff.js';
import { ChatbeamError, errorCode } from '../../model/errors.js';

const DAY_SECONDS = 86_400;
const CALL_TIMEOUT = 60_000;

export interface Temporary {
  title: string;
  /** The command that removes it, for when we cannot. */
  command: string;
  /** It succeeds if there is nothing to remove. */
  remove(): Promise<void>;
}

export interface Created extends Temporary {
  url: string;
  /** It throws a `ClientError` only if nothing was made. */
  create(): Promise<void>;
}

/** Makes a call through a short outage. `done` is the answer that means that an earlier attempt took effect. */
async function administer(
  url: string,
  kind: 'topic' | 'subscription',
  action: string,
  done: status,
  call: (resource: PubSubResource) => Promise<unknown>,
): Promise<void> {
  const resource = await PubSubResource.open(url, kind);
  const retryIf = (error: unknown): boolean => errorCode(error) !== done && !resource.explain(error);
  try {
    await retry(() => call(resource), { backoff: new Backoff(100), attempts: 4, retryIf });
  } catch (error) {
    if (errorCode(error) === done) return;
    const [said, refusal] = [serverWords(error), resource.explain(error)];
    if (!refusal) throw new ChatbeamError(resource.describeOutage(error));
    const lacksRole =
      errorCode(error) === status.PERMISSION_DENIED && !/has not been used|is disabled/.test(said);
    const problem = `Cannot ${action} the ${kind} (${said}). Grant your account roles/pubsub.editor on the project.`;
    throw new ClientError(403, lacksRole ? problem : refusal.message);
  } finally {
    await resource.close();
  }
}

export function temporaryTopic(project: string, id: string): Created {
  const name = `projects/${project}/topics/${id}`;
  const url = `pubsub:${name}`;
  return {
    url,
    title: 'the topic',
    command: `gcloud pubsub topics delete ${id} --project ${project}`,
    create: () =>
      administer(url, 'topic', 'create', status.ALREADY_EXISTS, (topic) =>
        topic.call('createTopic', { name }, CALL_TIMEOUT),
      ),
    remove: () =>
      administer(url, 'topic', 'delete', status.NOT_FOUND, (topic) =>
        topic.call('deleteTopic', {}, CALL_TIMEOUT),
      ),
  };
}

/** It expires after an idle day, should the command be killed. */
export function temporarySubscription(project: string, id: string): Created & { name: string } {
  const name = `projects/${project}/subscriptions/${id}`;
  const url = `pubsub:${name}`;
  const settings = {
    name,
    topic: `projects/${project}/topics/${id}`,
    // Flink acknowledges only after a checkpoint, which may be a minute away.
    ackDeadlineSeconds: 120,
    messageRetentionDuration: { seconds: DAY_SECONDS },
    expirationPolicy: { ttl: { seconds: DAY_SECONDS } },
  };
  return {
    name,
    url,
    title: 'the subscription',
    command: `gcloud pubsub subscriptions delete ${id} --project ${project}`,
    create: () =>
      administer(url, 'subscription', 'create', status.ALREADY_EXISTS, (it) =>
        it.call('createSubscription', settings, CALL_TIMEOUT),
      ),
    remove: () =>
      administer(url, 'subscription', 'delete', status.NOT_FOUND, (it) =>
        it.call('deleteSubscription', {}, CALL_TIMEOUT),
      ),
  };
}

/** Its tables expire after a day, should the command be killed. `share` lets an account write it. */
export function temporaryDataset(
  project: string,
  id: string,
  location?: string,
): Created & { share(account: string): Promise<void> } {
  const all = `bigquery/v2/projects/${project}/datasets`;
  const role = 'roles/bigquery.user on the project';
  return {
    url: `bigquery:${project}.${id}`,
    title: 'the dataset',
    command: `bq rm -r -f --dataset ${project}:${id}`,
    async create() {
      const datasetReference = { projectId: project, datasetId: id };
      const body = { datasetReference, location, defaultTableExpirationMs: String(DAY_SECONDS * 1000) };
      await BIGQUERY_REST.call(all, { action: 'create the dataset', role, method: 'POST', body }).catch(
        (error: unknown) => {
          // The name is random, so a conflict is with our own attempt, whose answer was lost.
          if (!(error instanceof ClientError && error.status === 409)) throw error;
        },
      );
    },
    async share(userByEmail) {
      const call = { action: 'let the workers write the dataset', role };
      const { access = [] } = await BIGQUERY_REST.call<{ access?: object[] }>(`${all}/${id}`, call);
      const body = { access: [...access, { role: 'WRITER', userByEmail }] };
      await BIGQUERY_REST.call(`${all}/${id}`, { ...call, method: 'PATCH', body });
    },
    async remove() {
      const query = { deleteContents: 'true' };
      await unlessMissing(
        BIGQUERY_REST.call(`${all}/${id}`, { action: 'delete the dataset', role, method: 'DELETE', query }),
      );
    },
  };
}

export function temporaryFolder(url: string): Temporary {
  return {
    title: 'the staged files',
    command: `gcloud storage rm -r ${url}/`,
    async remove() {
      for (const object of (await listObjects(`${url}/`)) ?? []) await deleteObject(object.url);
    },
  };
}
