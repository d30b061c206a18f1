import { retry } from '../model/backoff.js';
import { ChatbeamError } from '../model/errors.js';
import { ClientError, Outage } from './google-rest.js';
import { download, generationOf, upload } from './storage.js';

/** The most that a worker claims ahead of need. Cloud Storage takes about one write a second to an object. */
const LARGEST_CLAIM = 2000;

let jobFolder: string | undefined;

/** Makes this process share its budgets with the rest of its job, through a `gs://` folder. */
export function shareBudgetsIn(folder: string | undefined): void {
  jobFolder = folder;
}

/**
 * A cap on billed units. In a job that shares its budgets, a worker adds a block of units to a total in Cloud
 * Storage before it spends them. A crash or a lost answer can so waste a block, and never spend one twice.
 */
export class Budget {
  /** The units that this worker may spend without asking. */
  held: number;
  /** Where the job's total is kept, if it is shared. */
  readonly url: string | undefined;
  private hasMore: boolean;
  private claiming: Promise<void> | undefined;

  constructor(
    name: string,
    private readonly cap = Infinity,
  ) {
    this.url = jobFolder && cap < Infinity ? `${jobFolder}/${name}` : undefined;
    this.hasMore = this.url !== undefined;
    this.held = this.hasMore ? 0 : cap;
  }

  /** Takes units, if the cap allows them. It waits out an outage of Cloud Storage until `signal` aborts. */
  async take(units: number, signal: AbortSignal): Promise<boolean> {
    while (this.held < units && this.hasMore) {
      const retryIf = (error: unknown): boolean =>
        error instanceof Outage || (error instanceof ClientError && error.status === 412);
      this.claiming ??= retry(() => this.claim(this.url!, units), { retryIf, signal }).finally(
        () => (this.claiming = undefined),
      );
      await this.claiming;
    }
    if (this.held < units) return false;
    this.held -= units;
    return true;
  }

  /** Returns units that were not billed after all. */
  refund(units: number): void {
    this.held += units;
  }

  /** The write fails if another worker's came after the look at the generation. */
  private async claim(url: string, needed: number): Promise<void> {
    const generation = await generationOf(url);
    const total = generation ? (await download(url)).toString().trim() : '0';
    if (!/^\d+$/.test(total))
      throw new ChatbeamError(`${url} does not hold a number of units. Delete it to count from zero.`);
    const left = Math.max(0, this.cap - Number(total));
    const block = Math.min(left, Math.max(needed, Math.min(LARGEST_CLAIM, Math.floor(left / 100))));
    if (block > 0) await upload(url, Buffer.from(String(Number(total) + block)), generation ?? '0');
    this.held += block;
    this.hasMore = block < left;
  }
}
