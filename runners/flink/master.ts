import { ChatbeamError, describeError } from '../../model/errors.js';

const TIMEOUT = 15_000;
const VERSION = '1.20';

/** The REST interface of a Flink cluster that someone else runs. */
export class FlinkMaster {
  /** As `HOST:PORT`. */
  readonly address: string;

  constructor(given: string) {
    const [, host, port = '8081'] =
      /^(?:http:\/\/)?([\w.-]+|\[[\da-f:.]+\])(?::(\d{1,5}))?\/?$/i.exec(given) ?? [];
    if (!host) throw new ChatbeamError('The Flink master is not HOST:PORT. Give one such as localhost:8081.');
    this.address = `${host}:${port}`;
  }

  get isOnThisMachine(): boolean {
    return /^(localhost|127\.[\d.]+|\[::1\]):/i.test(this.address);
  }

  /** Flink's own client would retry for minutes, and then blame something else. */
  async check(): Promise<void> {
    const { 'flink-version': version } = await this.ask<Record<string, unknown>>('GET', 'config').catch(
      (cause: unknown) => {
        const problem = describeError((cause as Error).cause ?? cause);
        throw new ChatbeamError(
          `No Flink cluster answers at ${this.address} (${problem}). Check --flink-master.`,
          { cause },
        );
      },
    );
    if (String(version).startsWith(`${VERSION}.`)) return;
    throw new ChatbeamError(
      `${this.address} runs Flink ${String(version)}, and --runner flink needs ${VERSION}. ` +
        "Start Beam's job server for that version, and use --runner portable.",
    );
  }

  /** Beam's job server only stops watching a job that it is told to cancel. Returns the newest checkpoint. */
  async cancel(jobName: string): Promise<string | undefined> {
    const { jobs } = await this.ask<{ jobs: Record<string, string>[] }>('GET', 'jobs/overview');
    const job = jobs.find(
      ({ name, state }) => name === jobName && !/^(FINISHED|FAILED|CANCELED)$/.test(state),
    );
    if (!job) return undefined;
    await this.ask('PATCH', `jobs/${job.jid}?mode=cancel`);
    type Checkpoints = { latest?: { completed?: { external_path?: string } | null } };
    const { latest } = await this.ask<Checkpoints>('GET', `jobs/${job.jid}/checkpoints`).catch(
      (): Checkpoints => ({}),
    );
    const path = latest?.completed?.external_path;
    return path?.includes(':') ? path : undefined;
  }

  private async ask<Answer>(method: string, path: string): Promise<Answer> {
    const response = await fetch(`http://${this.address}/${path}`, {
      method,
      signal: AbortSignal.timeout(TIMEOUT),
    });
    if (!response.ok) throw new Error(`it answered ${response.status}`);
    return (await response.json()) as Answer;
  }
}
