import { createHash } from 'node:crypto';
import { Readable } from 'node:stream';
import type { Job, JobMetadata } from '@google-cloud/bigquery';
import { detail, isError, toError } from '../../clients/bigquery-errors.js';
import { post, type Connection } from '../../clients/bigquery.js';
import { Backoff } from '../../model/backoff.js';
import { digest } from '../../model/hash.js';
import { toJsonRow } from '../../model/rows.js';
import { type Row } from '../../model/tables.js';
import { pack } from '../batches.js';
import type { RejectedRow } from '../sink.js';
import type { Limits } from './limits.js';
import { checkUnchanged, type Destination } from './tables.js';

interface Line {
  key: string;
  json: string;
}

/** Failures that a smaller job may escape: a bad row, or rows of more than 4,000 days. */
const CAUSED_BY_ROWS = /error while reading data|too many partitions/i;

/** How many load jobs a table may still have, as of a time. */
interface Allowance {
  jobs: number;
  counted: number;
}

/** By table. Every sink of this process draws on the same one, so opening another gains nothing. */
const allowances = new Map<string, Allowance>();

/** Loads rows into one table by job, which takes rows of any date and works without billing. */
export class Loader {
  private readonly allowance: Allowance;
  /** The number of the latest job for each content that has yet to load. */
  private readonly attempts = new Map<string, number>();

  constructor(
    private readonly connection: Connection,
    private readonly destination: Destination,
    private readonly limits: Limits,
  ) {
    const { client, address } = connection;
    const table = [
      client.apiEndpoint,
      address.project,
      address.dataset,
      destination.name,
      destination.created,
    ].join();
    this.allowance = allowances.get(table) ?? { jobs: limits.loadBurst, counted: Date.now() };
    allowances.set(table, this.allowance);
  }

  async load(rows: readonly Row[]): Promise<RejectedRow[]> {
    const { table } = this.destination;
    const lines = rows.map((row) => ({ key: row.key, json: `${JSON.stringify(toJsonRow(table, row))}\n` }));
    const rejected: RejectedRow[][] = [];
    for (const group of pack(lines, ({ json }) => Buffer.byteLength(json), this.limits.loadBytes)) {
      rejected.push(await this.loadOrSplit(group));
    }
    return rejected.flat();
  }

  /** A job loads all its rows or none, so halving a failed one finds the rows to blame. */
  private async loadOrSplit(lines: Line[]): Promise<RejectedRow[]> {
    const reason = await this.runJob(Buffer.from(lines.map(({ json }) => json).join('')));
    if (reason === undefined) return [];
    await checkUnchanged(this.connection, this.destination);
    if (lines.length === 1) return [{ key: lines[0].key, reason }];
    const half = lines.length >> 1;
    return [
      ...(await this.loadOrSplit(lines.slice(0, half))),
      ...(await this.loadOrSplit(lines.slice(half))),
    ];
  }

  /**
   * Returns the reason if the rows are at fault. A job's id comes from its content, so a retry, even by a
   * new process, finds the earlier job. A failed job keeps its id, so the next one is numbered.
   */
  private async runJob(content: Buffer): Promise<string | undefined> {
    const { name, created } = this.destination;
    const hash = createHash('sha256').update(content).digest('hex');
    const stem = `chatbeam_${digest(this.connection.address.dataset, name, created, hash)}`;
    for (let attempt = this.attempts.get(stem) ?? 0; ; attempt++) {
      this.attempts.set(stem, attempt);
      const id = `${stem}_${attempt}`;
      const earlier = await this.find(id);
      const error = await this.outcome(earlier ?? (await this.start(id, content)));
      if (!error || CAUSED_BY_ROWS.test(detail(error))) {
        this.attempts.delete(stem);
        return error && detail(error);
      }
      if (!earlier) throw error;
    }
  }

  private async find(id: string): Promise<Job | undefined> {
    const job = this.connection.client.job(id);
    try {
      await this.connection.calls.look(() => job.getMetadata());
      return job;
    } catch (error) {
      if (isError(error, 'notFound')) return undefined;
      throw error;
    }
  }

  /** The client's own upload polls its job for ever, with no way to stop it, and crashes on an empty answer. */
  private async start(jobId: string, content: Buffer): Promise<Job> {
    const { address, client } = this.connection;
    this.checkAllowance();
    const projectId = address.project;
    const load = {
      destinationTable: { projectId, datasetId: address.dataset, tableId: this.destination.name },
      sourceFormat: 'NEWLINE_DELIMITED_JSON',
      createDisposition: 'CREATE_NEVER',
      writeDisposition: 'WRITE_APPEND',
    };
    const wanted = { jobReference: { projectId, jobId, location: client.location }, configuration: { load } };
    const multipart = [
      { 'Content-Type': 'application/json', body: JSON.stringify(wanted) },
      // In a string, the client would replace `{{projectId}}`.
      { 'Content-Type': 'application/octet-stream', body: Readable.from([content]) },
    ];
    const job = client.job(jobId);
    try {
      job.metadata = await post<JobMetadata>(this.connection, {
        uri: `${client.apiEndpoint}/upload/bigquery/v2/projects/${projectId}/jobs`,
        qs: { uploadType: 'multipart' },
        multipart,
      });
      this.allowance.jobs--;
    } catch (error) {
      if (!isError(error, 'conflict')) throw error;
    }
    return job;
  }

  /** Waits for a job to end, and returns its error if it failed. */
  private async outcome(job: Job): Promise<Error | undefined> {
    const { calls } = this.connection;
    const backoff = new Backoff(this.limits.pollInterval, 5000);
    const deadline = Date.now() + this.limits.loadDeadline;
    for (;;) {
      const status = (job.metadata as JobMetadata | undefined)?.status;
      if (status?.state === 'DONE') {
        return status.errorResult && toError([status.errorResult, ...(status.errors ?? [])]);
      }
      if (Date.now() > deadline) throw new Error(`the load job ${job.id} is still running`);
      await backoff.wait(calls.signal);
      await calls.look(() => job.getMetadata());
    }
  }

  /** A short outage now, while rows gather, spares the table a day without load jobs. */
  private checkAllowance(): void {
    const { loadBurst, loadInterval } = this.limits;
    const [{ allowance }, now] = [this, Date.now()];
    allowance.jobs = Math.min(
      loadBurst,
      allowance.jobs + Math.max(0, now - allowance.counted) / loadInterval,
    );
    allowance.counted = now;
    if (allowance.jobs >= 1) return;
    const seconds = Math.ceil(((1 - allowance.jobs) * loadInterval) / 1000);
    throw new Error(`a table takes 1,500 load jobs a day, so the next one waits ${seconds} s`);
  }
}
