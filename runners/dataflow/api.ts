import { GoogleRest, unlessMissing } from '../../clients/google-rest.js';
import { ChatbeamError } from '../../model/errors.js';

const SERVICE = { title: 'Dataflow', host: 'dataflow.googleapis.com', variable: 'DATAFLOW_EMULATOR_HOST' };
const [VIEWER, DEVELOPER] = ['roles/dataflow.viewer', 'roles/dataflow.developer'];
const LAST_STATES = ['done', 'failed', 'cancelled', 'updated', 'drained'];

interface RawJob {
  id: string;
  name: string;
  type?: string;
  currentState?: string;
  createTime?: string;
  clientRequestId?: string;
}

interface Metric {
  name: { name: string; context?: Record<string, string> };
  scalar?: number | string;
}

export interface Job {
  id: string;
  name: string;
  /** Dataflow's word for it, in lower case: `pending`, `running`, `drained` and so on. */
  state: string;
  isStream: boolean;
  created?: string;
  consoleUrl: string;
}

export const hasEnded = ({ state }: Job): boolean => LAST_STATES.includes(state);

/** The jobs of one project and region. */
export class Jobs {
  readonly project: string;
  readonly region: string;
  private readonly api = new GoogleRest(SERVICE);
  private readonly path: string;

  constructor({ project = process.env.GOOGLE_CLOUD_PROJECT, region }: { project?: string; region?: string }) {
    if (!project || !region) {
      const missing = [...(project ? [] : ['--project PROJECT']), ...(region ? [] : ['--region REGION'])];
      throw new ChatbeamError(`Dataflow needs a project and a region. Give ${missing.join(' and ')}.`);
    }
    if (!/^([a-z\d.-]+:)?[a-z\d][a-z\d-]*$/.test(project)) {
      throw new ChatbeamError(
        `${JSON.stringify(project)} is not a project's id. Find it with \`gcloud projects list\`.`,
      );
    }
    if (!/^[a-z]+(-[a-z]+)+\d+$/.test(region)) {
      throw new ChatbeamError(
        `${JSON.stringify(region)} is not a region. Give one such as us-central1, and not a zone.`,
      );
    }
    [this.project, this.region] = [project, region];
    this.path = `v1b3/projects/${project}/locations/${region}/jobs`;
  }

  get url(): string {
    return this.api.urlOf(this.path);
  }

  /** Dataflow answers a repeated `clientRequestId` with the job that it made the first time. */
  async create(request: { name: string; clientRequestId: string }): Promise<Job> {
    const action = `submit the job ${request.name}`;
    const raw = await this.api.call<RawJob>(this.path, {
      action,
      role: DEVELOPER,
      method: 'POST',
      body: request,
    });
    if (!raw.clientRequestId || raw.clientRequestId === request.clientRequestId) return this.toJob(raw);
    throw new ChatbeamError(
      `Another job named ${raw.name} (${raw.id}) got in first. Give another --job_name.`,
    );
  }

  async get(id: string): Promise<Job> {
    return this.toJob(await this.ask<RawJob>(id, `look at the job ${id}`));
  }

  async active(name: string): Promise<Job | undefined> {
    return (await this.named(name, 'ACTIVE'))[0];
  }

  /** A name means the job that has it now, or else the last that had it. */
  async find(idOrName: string): Promise<Job> {
    // A name starts with a letter.
    const found = /^\d[\w-]*$/.test(idOrName)
      ? await unlessMissing(this.get(idOrName))
      : ((await this.active(idOrName)) ?? (await this.named(idOrName, 'TERMINATED'))[0]);
    if (found) return found;
    throw new ChatbeamError(
      `There is no Dataflow job ${JSON.stringify(idOrName)} in ${this.project}, ${this.region}. ` +
        'Check the project and the region, or see `gcloud dataflow jobs list`.',
    );
  }

  async stop({ id, name }: Job, how: 'drain' | 'cancel'): Promise<void> {
    const body = { requestedState: how === 'drain' ? 'JOB_STATE_DRAINING' : 'JOB_STATE_CANCELLED' };
    const action = `${how} the job ${name}`;
    await this.api.call(`${this.path}/${id}`, { action, role: DEVELOPER, method: 'PUT', body });
  }

  /** What the steps counted in the bundles that succeeded. */
  async counters({ id }: Job): Promise<Map<string, number>> {
    const { metrics = [] } = await this.ask<{ metrics?: Metric[] }>(
      `${id}/metrics`,
      "read the job's counters",
    );
    const counters = new Map<string, number>();
    for (const { name: key, scalar } of metrics) {
      if (key.context?.namespace !== 'chatbeam' || key.context.tentative === 'true' || scalar == null)
        continue;
      counters.set(key.name, (counters.get(key.name) ?? 0) + Number(scalar));
    }
    return counters;
  }

  /** The first line of the job's last error. */
  async lastError({ id }: Job): Promise<string | undefined> {
    const query = { minimumImportance: 'JOB_MESSAGE_ERROR' };
    const messages = await this.list<{ messageText?: string }>(`${id}/messages`, 'jobMessages', query);
    return messages.at(-1)?.messageText?.trim().split('\n', 1)[0];
  }

  /** The newest first. */
  private async named(name: string, filter: string): Promise<Job[]> {
    const jobs = (await this.list<RawJob>('', 'jobs', { filter })).filter((job) => job.name === name);
    const age = ({ createTime = '' }: RawJob): number => Date.parse(createTime) || 0;
    return jobs.sort((a, b) => age(b) - age(a)).map((job) => this.toJob(job));
  }

  private async list<Item>(path: string, field: string, query: Record<string, string>): Promise<Item[]> {
    const action = `list the ${path ? "job's errors" : `Dataflow jobs of ${this.project}`}`;
    const items: Item[] = [];
    let pageToken: string | undefined;
    do {
      const page = await this.ask<Record<string, unknown>>(path, action, { ...query, pageToken });
      items.push(...((page[field] ?? []) as Item[]));
      pageToken = page.nextPageToken as string | undefined;
    } while (pageToken);
    return items;
  }

  private ask<Answer>(
    path: string,
    action: string,
    query?: Record<string, string | undefined>,
  ): Promise<Answer> {
    return this.api.call(path ? `${this.path}/${path}` : this.path, { action, role: VIEWER, query });
  }

  private toJob({ id, name, type, currentState = 'JOB_STATE_PENDING', createTime }: RawJob): Job {
    return {
      id,
      name,
      state: currentState.replace('JOB_STATE_', '').toLowerCase(),
      isStream: type === 'JOB_TYPE_STREAMING',
      created: createTime,
      consoleUrl: `https://console.cloud.google.com/dataflow/jobs/${this.region}/${id}?project=${this.project}`,
    };
  }
}
