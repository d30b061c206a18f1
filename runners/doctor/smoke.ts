import { randomBytes } from 'node:crypto';
import { ClientError } from '../../clients/google-rest.js';
import { Backoff, retry } from '../../model/backoff.js';
import { briefly, ChatbeamError, describeError, UncheckedError } from '../../model/errors.js';
import { openPublisher, openSql } from '../../sinks/index.js';
import type { Plan } from '../dataflow/index.js';
import type { RunOptions } from '../run-options.js';
import type { Access } from './access.js';
import { examine, hasFailed, type Check, type Finding } from './findings.js';
import { checkPruning } from './pruning.js';
import { smokeChat, type SmokeChat } from './smoke-chat.js';
import { dataflowJob, followedJob, type SmokeJob } from './smoke-job.js';
import {
  temporaryDataset,
  temporaryFolder,
  temporarySubscription,
  temporaryTopic,
  type Created,
  type Temporary,
} from './smoke-resources.js';

/** BigQuery bills at least 10 MB for each table of a query, and these read two. */
const QUERY_BYTES = 20e6;
const MAX_BYTES_BILLED = 200e6;
const LONGEST_PAUSE = 15_000;
/** US list prices: a TiB scanned, and an hour of Dataflow's default streaming worker with its Streaming Engine. */
const [TIB_DOLLARS, WORKER_HOUR_DOLLARS] = [6.25, 0.3];
const CANCEL_MINUTES = 5;

export interface SmokeOptions {
  project: string;
  run: RunOptions;
  access: Access;
  /** Set on Dataflow. */
  plan?: Plan;
  /** In milliseconds. */
  timeout: number;
  maxBytesBilled?: number;
}

/** Sends generated chat through a temporary topic, job and dataset. Nothing is made before `run`. */
export class SmokeTest {
  private readonly id = `chatbeam_smoke_${randomBytes(5).toString('hex')}`;
  private readonly chat = smokeChat(Date.now());
  private readonly topic;
  private readonly subscription;
  private readonly dataset;
  private readonly job: SmokeJob;
  private readonly staged?: Temporary;
  /** What may exist, oldest first. */
  private readonly made: Temporary[] = [];

  constructor(private readonly options: SmokeOptions) {
    const { project, plan, run } = options;
    this.topic = temporaryTopic(project, this.id);
    this.subscription = temporarySubscription(project, this.id);
    this.dataset = temporaryDataset(project, this.id, plan?.jobs.region);
    const folder = `${plan?.tempLocation.replace(/\/+$/, '')}/${this.id}`;
    this.staged = plan && temporaryFolder(folder);
    this.job = plan ? dataflowJob(run, plan, this.id.replaceAll('_', '-'), folder) : followedJob(run);
  }

  /** What it will make, and what that costs if it takes all of its time. */
  describe(): string {
    const { project, plan, timeout } = this.options;
    const minutes = Math.ceil(timeout / 60_000);
    const queries = timeout / LONGEST_PAUSE + 15;
    const worker = plan ? ((minutes + CANCEL_MINUTES) / 60) * WORKER_HOUR_DOLLARS : 0;
    const dollars = Math.ceil(100 * (worker + ((queries * QUERY_BYTES) / 2 ** 40) * TIB_DOLLARS)) / 100;
    const machine = plan?.request.environment.workerPools[0].machineType;
    return (
      `The smoke test makes a topic, a subscription and a dataset named ${this.id} in ${project}` +
      `${plan ? ', and a Dataflow job with one worker' : ''}. It waits up to ${minutes} min for ${this.chat.lines.length} ` +
      `messages, and then removes what it made. At US list prices that costs up to about $${dollars.toFixed(2)}` +
      `${machine ? `, or more if ${machine} is larger than Dataflow's default machine` : ''}.`
    );
  }

  /** The commands that remove everything, should this process be killed. */
  get removals(): string[] {
    return [this.job, this.staged, this.dataset, this.subscription, this.topic].flatMap(
      (one) => one?.command || [],
    );
  }

  /** It never throws, and removes what it made even after `signal` aborts. `tell` hears of each step as it begins. */
  async run(signal: AbortSignal, tell: (step: string) => void): Promise<Finding[]> {
    const findings: Finding[] = [];
    const take = async (name: string, check: Check): Promise<Finding> => {
      tell(name);
      const finding = await examine(`Smoke test: ${name}`, check);
      findings.push(finding);
      return finding;
    };
    for (const [name, step] of this.steps(signal)) {
      if (signal.aborted || findings.some(hasFailed)) {
        const detail = signal.aborted ? 'The test was interrupted.' : 'An earlier step failed.';
        findings.push({ name: `Smoke test: ${name}`, status: 'unchecked', detail });
      } else await take(name, step);
    }
    // The job was made last, so it goes first. It would otherwise fail over and over on what is gone, and bill.
    for (const { title, command, remove } of this.made.toReversed()) {
      await take(`remove ${title}`, () =>
        remove().catch((error: unknown) => {
          throw new ChatbeamError(
            `${describeError(error)}${command && ` It may be left, and bill. To remove it: ${command}`}`,
          );
        }),
      );
    }
    return findings;
  }

  private steps(signal: AbortSignal): [string, Check][] {
    const { topic, subscription, dataset, job, staged } = this;
    const start: Check = () => {
      this.made.push(...(staged ? [staged] : []), job);
      return job.start(subscription.url, dataset.url);
    };
    const onDataflow: [string, Check][] = [['let the workers in', () => this.share()]];
    return [
      ...[topic, subscription, dataset].map((one): [string, Check] => [
        `create ${one.title}`,
        () => this.create(one),
      ]),
      // A job is not worth starting if its results could not be read.
      ['query the dataset', async () => void (await this.query('SELECT 1'))],
      ...(this.options.plan ? onDataflow : []),
      ['publish the messages', () => this.publish()],
      ['start the job', start],
      ['wait for the messages', () => this.wait(signal)],
      ['compare the views with the true counts', () => this.compare()],
      ['a filter on day prunes', () => checkPruning(dataset.url)],
    ];
  }

  /** It counts as made before the call, since a call whose answer is lost may have taken effect. */
  private async create(resource: Created): Promise<void> {
    this.made.push(resource);
    await resource.create().catch((error: unknown) => {
      if (error instanceof ClientError) this.made.pop();
      throw error;
    });
  }

  /** An account that has its roles only on the user's own subscription and dataset needs them on these too. */
  private async share(): Promise<void> {
    const { access } = this.options;
    try {
      await this.dataset.share(await access.workerAccount());
      await access.shareSubscription(this.subscription.name);
    } catch (error) {
      throw new UncheckedError(
        `${describeError(error)} The job will work only if the workers have their roles on the whole project.`,
      );
    }
  }

  private async publish(): Promise<string> {
    const { lines, distinct } = this.chat;
    const publisher = await openPublisher(this.topic.url);
    // With no `id` attribute in common, Dataflow's own deduplication lets the repeats through to ours.
    await retry(() => publisher.publish(lines.map((payload) => ({ payload }))), { attempts: 4 }).finally(() =>
      publisher.close(),
    );
    return `${lines.length} were sent, of which ${lines.length - distinct} are repeats.`;
  }

  private async wait(signal: AbortSignal): Promise<string> {
    const { distinct } = this.chat;
    const began = Date.now();
    for (const backoff = new Backoff(500, LONGEST_PAUSE); ;) {
      await backoff.wait(signal);
      if (signal.aborted) throw new UncheckedError('The test was interrupted.');
      const complaint = await this.job.look();
      // The views are missing until the job has its first rows.
      const seen = await this.query('SELECT COUNT(*) FROM messages').then(
        ([[count]]) => Number(count),
        briefly,
      );
      const waited = `${Math.round((Date.now() - began) / 1000)} s`;
      if (typeof seen === 'number' && seen >= distinct) return `They were stored after ${waited}.`;
      if (Date.now() - began < this.options.timeout) continue;
      const state =
        typeof seen === 'number'
          ? `${seen} of ${distinct} messages are stored`
          : `the views cannot be read (${seen})`;
      throw new ChatbeamError(
        `After ${waited}, ${state}. ${complaint ? `The job last said: ${briefly(complaint)}. ` : ''}` +
          "Look at the workers' logs, or raise --smoke-timeout.",
      );
    }
  }

  private async compare(): Promise<string> {
    const wrong: string[] = [];
    for (const truth of this.chat.truths) wrong.push(...differences(truth, await this.query(truth.sql)));
    if (wrong.length > 0) throw new ChatbeamError(`${wrong.join('; ')}. Please report this as a bug.`);
    return `Exact: ${this.chat.truths.map(({ view }) => view).join(', ')}.`;
  }

  private async query(sql: string): Promise<unknown[][]> {
    const store = await openSql(this.dataset.url, {
      maxBytesBilled: this.options.maxBytesBilled ?? MAX_BYTES_BILLED,
    });
    return (await store.read(sql).finally(() => store.close())).rows;
  }
}

function differences({ view, counts }: SmokeChat['truths'][number], rows: unknown[][]): string[] {
  const found = new Map(rows.map(([name, total]) => [String(name), Number(total)]));
  return [...new Set([...counts.keys(), ...found.keys()])]
    .filter((name) => found.get(name) !== counts.get(name))
    .map(
      (name) =>
        `${view} has ${found.get(name) ?? 0} for ${JSON.stringify(name)}, not ${counts.get(name) ?? 0}`,
    );
}
