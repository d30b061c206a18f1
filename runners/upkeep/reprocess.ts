import type { Transform } from '../../beam/sdk.js';
import { describeError } from '../../model/errors.js';
import { NONE, type Message } from '../../model/message.js';
import { fromRow, toRow } from '../../model/rows.js';
import { DEAD_LETTERS, type Row, type Table } from '../../model/tables.js';
import type { Period } from '../../sinks/stores/store.js';
import { Counters } from '../summary.js';
import type { SyncOptions } from '../sync.js';
import { withLedgerArchive, type Archive } from './archive.js';
import { retryLetters } from './dead-letters.js';
import { withRemoteArchive } from './remote-archive.js';
import { planRerun, Rerun } from './rerun.js';

export interface ReprocessOptions extends SyncOptions {
  db: string;
  /** A PostgreSQL or BigQuery store, to work on in place of `db`. */
  store?: string;
  period: Period;
  /** Every message of the period, those with no sentiment, or the dead letters that are open. */
  subject: 'messages' | 'unscored' | 'dead letters';
}

/** Each row read is one of the other four. A dead letter that succeeds is `changed`. */
export interface Reprocessed {
  read: number;
  changed: number;
  unchanged: number;
  /** Messages that the pipeline would not store today. They stay as they were, as do those that `failed`. */
  leftOut: number;
  failed: number;
  /** What the steps counted. */
  counters: Record<string, number>;
  problems: string[];
}

/** Runs stored messages through a pipeline, and writes back those that change. It is safe to interrupt. */
export function reprocessStore(
  pipeline: Transform<Message, Message>,
  options: ReprocessOptions,
): Promise<Reprocessed> {
  const plan = planRerun(pipeline);
  const { columns } = plan.store;
  const { db, store, period, signal, warn } = options;
  const work = async (archive: Archive): Promise<Reprocessed> => {
    const counters = new Counters();
    const rerun = new Rerun(
      plan,
      { signal, warn, count: (name, amount) => counters.add(name, amount) },
      archive.stepStore,
    );
    try {
      return { ...(await new Pass(archive, rerun, options).run()), counters: Object.fromEntries(counters) };
    } finally {
      await rerun.close();
    }
  };
  return store
    ? withRemoteArchive(store, columns, options, work)
    : withLedgerArchive(db, columns, period, options, work);
}

class Pass {
  private readonly totals = { read: 0, changed: 0, unchanged: 0, leftOut: 0, failed: 0 };
  private readonly table: Table<Message>;
  private firstFailure: string | undefined;

  constructor(
    private readonly archive: Archive,
    private readonly rerun: Rerun,
    private readonly options: ReprocessOptions,
  ) {
    this.table = archive.layout.messages;
  }

  async run(): Promise<Omit<Reprocessed, 'counters'>> {
    const { subject, period, signal } = this.options;
    // An empty batch sets the steps up, so that a bad rule is reported even if there is nothing to do.
    await this.rerun.run([]);
    for await (const page of this.archive.rows(
      subject === 'dead letters' ? DEAD_LETTERS : this.table,
      period,
    )) {
      if (signal.aborted) break;
      if (subject === 'dead letters') await this.retry(page.filter((row) => row.resolved_at === null));
      else await this.rewrite(subject === 'unscored' ? page.filter((row) => row.sentiment === null) : page);
    }
    const problems = await this.archive.finish();
    if (signal.aborted) problems.push('Reprocessing was stopped before its end. Run it again to finish.');
    if (subject !== 'dead letters' && this.totals.failed > 0) {
      problems.push(
        `The pipeline failed on ${this.totals.failed} messages, which stay as they were. The first fault: ${this.firstFailure}`,
      );
    }
    return { ...this.totals, problems };
  }

  private async retry(letters: Row[]): Promise<void> {
    const resolved = await retryLetters(letters, this.archive, this.rerun, (message) =>
      Boolean(this.rowOf(message)),
    );
    this.totals.read += letters.length;
    this.totals.changed += resolved;
    this.totals.failed += letters.length - resolved;
  }

  private async rewrite(rows: Row[]): Promise<void> {
    const { table, totals } = this;
    const stored = rows.map((row) => ({ ...fromRow(table, row), timeAssumed: false, emoteRanges: NONE }));
    const { results, failures } = await this.rerun.run(stored);
    if (failures.length > 0)
      this.firstFailure ??= `${failures[0].stage}: ${failures[0].detail ?? failures[0].reason}`;
    const changed: Message[] = [];
    let missing = 0;
    for (const [at, old] of rows.entries()) {
      const result = results.get(old.key);
      const message = result && merge(stored[at], result);
      const row = message && this.rowOf(message);
      if (!message) missing++;
      else if (!row) totals.failed++;
      else if (table.columns.every(({ name }) => isSame(row[name], old[name]))) totals.unchanged++;
      else changed.push(message);
    }
    await this.archive.rewrite(changed);
    const failed = Math.min(missing, failures.length);
    totals.read += rows.length;
    totals.changed += changed.length;
    totals.failed += failed;
    totals.leftOut += missing - failed;
  }

  private rowOf(message: Message): Row | undefined {
    try {
      return toRow(this.table, message, 0);
    } catch (error) {
      this.firstFailure ??= describeError(error);
      return undefined;
    }
  }
}

/** What a pipeline made of a stored message, with what it could not make again. */
function merge(old: Message, result: Message): Message {
  // Its time is its place in every store's partitions.
  const message = { ...old, ...result, ts: old.ts };
  // Masking has left no word to find.
  if (old.profane && old.text.includes('**')) message.profane = true;
  if (message.sentiment !== null) return message;
  // A quota or a spending cap must not cost a message the score that it has.
  const { sentiment, sentimentLabel, sentimentModel } = old;
  return { ...message, sentiment, sentimentLabel, sentimentModel };
}

function isSame(a: unknown, b: unknown): boolean {
  return (
    a === b ||
    (Array.isArray(a) && Array.isArray(b) && a.length === b.length && a.every((item, at) => item === b[at]))
  );
}
