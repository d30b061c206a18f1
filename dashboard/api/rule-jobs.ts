import { describeError } from '../../model/errors.js';
import type { RuleSet } from '../../model/rules.js';
import { Serial } from '../../model/serial.js';
import type { RuleJob } from './shapes.js';

/** The rules that this server applies to a ledger's messages, one after another. */
export class RuleJobs {
  private readonly jobs = new Map<string, { job: RuleJob; stopper: AbortController }>();
  private readonly queue = new Serial();

  constructor(
    private readonly db: string,
    private readonly warn: (message: string) => void,
    private readonly onChange: () => void,
  ) {}

  /** The latest job of a rule. */
  get(key: string): RuleJob | undefined {
    return this.jobs.get(key)?.job;
  }

  /** Starts a job in place of the rule's earlier one. `count` tells what it found, once it is done. */
  start(
    key: string,
    rules: RuleSet,
    period: { from: number; to: number },
    count: () => Promise<RuleJob['found']>,
  ): RuleJob {
    this.stop(key);
    const job: RuleJob = { state: 'running', total: null, read: 0, changed: 0, problems: [] };
    const stopper = new AbortController();
    const { signal } = stopper;
    const update = (fields: Partial<RuleJob>): void => {
      Object.assign(job, fields);
      this.onChange();
    };
    this.jobs.set(key, { job, stopper });
    void this.queue
      .run(async () => {
        const { applyRules } = await import('../../maintenance/apply-rules.js');
        const problems = signal.aborted
          ? []
          : await applyRules(this.db, rules, { period, signal, warn: this.warn, onProgress: update });
        if (job.read === job.total) update({ state: 'done', problems, found: await count() });
        else update({ state: 'stopped', problems });
      })
      .catch((error: unknown) => update({ state: 'failed', problems: [describeError(error)] }));
    this.onChange();
    return job;
  }

  /** Ends a job after its current slice of messages. */
  stop(key: string): void {
    this.jobs.get(key)?.stopper.abort();
  }

  /** Stops the job of a rule that is gone, so that another of its name starts afresh. */
  drop(key: string): void {
    this.stop(key);
    this.jobs.delete(key);
  }

  close(): Promise<void> {
    for (const key of this.jobs.keys()) this.stop(key);
    return this.queue.idle();
  }
}
