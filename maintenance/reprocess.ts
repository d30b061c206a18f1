import type { Transform } from '../beam/sdk.js';
import { ChatbeamError, describeError } from '../model/errors.js';
import { plural } from '../model/plural.js';
import { messageKey, NONE, type Message } from '../model/message.js';
import { fromRow, toRow } from '../model/rows.js';
import { DEAD_LETTERS, type Row, type Table } from '../model/tables.js';
import { keepScores } from '../model/topic-score.js';
import { userTables } from '../model/user-tables.js';
import { withoutSecrets } from '../model/urls.js';
import type { Period } from '../sinks/read-back.js';
import { Counters } from '../runners/summary.js';
import { keptColumns, parseKeep } from '../sources/mapping/keep.js';
import { queueDecoder, type QueueDecoder } from '../sources/queue-decoder.js';
import type { ReadOptions } from '../sources/source.js';
import { openRuleAdder, type RuleAdder } from '../transforms/rules/adding.js';
import type { TopicOptions } from '../transforms/topics/index.js';
import type { SyncOptions } from './sync.js';
import { withLedgerArchive, type Archive } from './archive.js';
import { retryLetters } from './dead-letters.js';
import { givenRules, removals, RULE_KINDS, type Removal } from './given-rules.js';
import { withRemoteArchive } from './remote-archive.js';
import { planRerun, Rerun } from './rerun.js';
import { staleInLedger, staleInOutput } from './stale-tables.js';

export interface ReprocessOptions extends SyncOptions {
  db: string;
  /** A PostgreSQL or BigQuery store, to work on in place of `db`. */
  store?: string;
  period: Period;
  /** The most rows to write back at once. By default, and at most, a page of the store. */
  batchSize?: number;
  /** Every message of the period, those with no sentiment, or the dead letters that are open. */
  subject: 'messages' | 'unscored' | 'dead letters';
  /** How to read the dead letters that came from a queue. */
  reading?: ReadOptions;
  /** Whether to apply only the pipeline's rules, and keep the results of all others. */
  addsRules?: boolean;
  /** Told, before anything changes, which rules' results would go. If it answers false, nothing is done. */
  approve?(removed: Removal[]): Promise<boolean>;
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

const NOTHING = { read: 0, changed: 0, unchanged: 0, leftOut: 0, failed: 0 };

/** Runs stored messages through a pipeline, and writes back those that change. It is safe to interrupt. */
export async function reprocessStore(
  pipeline: Transform<Message, Message>,
  options: ReprocessOptions,
): Promise<Reprocessed> {
  const plans = planRerun(pipeline);
  const columns = { ...plans.whole.ledger.columns, ...keptColumns(parseKeep(options.reading?.keep)) };
  const { db, store, period, signal, warn } = options;
  if (plans.whole.writes.size > 1 && (store || options.subject === 'dead letters')) {
    throw new ChatbeamError(
      "This pipeline routes messages, so it can only reprocess a ledger's messages, whose routes are known.",
    );
  }
  const work = async (archive: Archive): Promise<Reprocessed> => {
    const counters = new Counters();
    const count = (name: string, amount?: number): void => counters.add(name, amount);
    const { addsRules, approve, subject } = options;
    // Unless they are added alone, the pipeline's own steps warn of bad rules.
    const context = { signal, count, warn: addsRules ? warn : () => {}, store: archive.stepStore };
    const rules = subject === 'messages' ? await givenRules(plans.steps, context) : {};
    if (addsRules && Object.values(rules).flat().length === 0)
      throw new ChatbeamError('There is no rule to add. Give one with --phrase, --topic or --alert.');
    if (approve && !(await approve(addsRules ? [] : await removals(archive, period, rules))))
      return { ...NOTHING, counters: {}, problems: [] };
    const topics = plans.steps.find(({ name }) => name === RULE_KINDS.topics.step)?.options as
      TopicOptions | undefined;
    const adder = addsRules ? await openRuleAdder(rules, topics?.sentiment ?? {}, context) : undefined;
    const rerun = new Rerun(plans.whole, { signal, warn, count }, archive.stepStore);
    // The whole pipeline has already counted these messages, and warned of these rules.
    const retag = new Rerun(plans.tagging, { signal, warn() {}, count() {} }, archive.stepStore);
    try {
      const totals = await new Pass(archive, rerun, retag, adder, options).run();
      if (store && totals.changed > 0)
        totals.problems.push(...staleInOutput(withoutSecrets(store), userTables(archive.layout)));
      return { ...totals, counters: Object.fromEntries(counters) };
    } finally {
      await Promise.all([rerun.close(), retag.close(), adder?.close()]);
    }
  };
  if (store) return withRemoteArchive(store, columns, options, work);
  const result = await withLedgerArchive(db, columns, period, options, work);
  return { ...result, problems: [...result.problems, ...(await staleInLedger(db))] };
}

class Pass {
  private readonly totals = { ...NOTHING };
  private readonly table: Table<Message>;
  private readonly decodeQueued: QueueDecoder;
  private firstFailure: string | undefined;

  constructor(
    private readonly archive: Archive,
    private readonly rerun: Rerun,
    private readonly retag: Rerun,
    private readonly adder: RuleAdder | undefined,
    private readonly options: ReprocessOptions,
  ) {
    this.table = archive.layout.messages;
    this.decodeQueued = queueDecoder({ options: options.reading, warn: options.warn });
  }

  async run(): Promise<Omit<Reprocessed, 'counters'>> {
    const { subject, signal } = this.options;
    // An empty batch sets the steps up, so that a bad rule is reported even if there is nothing to do.
    if (!this.adder) await this.rerun.run([]);
    for await (const rows of this.batches()) {
      if (signal.aborted) break;
      await (subject === 'dead letters' ? this.retry(rows) : this.rewrite(rows));
    }
    const problems = await this.archive.finish({ recountsAlerts: subject === 'messages' });
    if (signal.aborted) problems.push('Reprocessing was stopped before its end. Run it again to finish.');
    if (subject !== 'dead letters' && this.totals.failed > 0) {
      problems.push(
        `The pipeline failed on ${plural(this.totals.failed, 'message')}, which it left unchanged. The first fault: ${this.firstFailure}`,
      );
    }
    return { ...this.totals, problems };
  }

  private async *batches(): AsyncGenerator<Row[]> {
    const { subject, period, signal, batchSize = Infinity } = this.options;
    const table = subject === 'dead letters' ? DEAD_LETTERS : this.table;
    const lacking = { messages: undefined, unscored: 'sentiment', 'dead letters': 'resolved_at' }[subject];
    for await (const page of this.archive.rows(table, period)) {
      if (signal.aborted) return;
      const rows = lacking ? page.filter((row) => row[lacking] === null) : page;
      for (let at = 0; at < rows.length; at += batchSize) yield rows.slice(at, at + batchSize);
    }
  }

  private async retry(letters: Row[]): Promise<void> {
    const fits = (message: Message): boolean => Boolean(this.rowOf(message));
    const resolved = await retryLetters(letters, this.archive, this.rerun, fits, this.decodeQueued);
    this.totals.read += letters.length;
    this.totals.changed += resolved;
    this.totals.failed += letters.length - resolved;
  }

  private async rewrite(rows: Row[]): Promise<void> {
    const { table, totals } = this;
    const stored = rows.map((row) => ({ ...fromRow(table, row), timeAssumed: false, emoteRanges: NONE }));
    const { merged, failures } = await this.process(stored);
    const changed: Message[] = [];
    let missing = 0;
    for (const old of rows) {
      const message = merged.get(old.key);
      const row = message && this.rowOf(message);
      if (!message) missing++;
      else if (!row) totals.failed++;
      else if (table.columns.every(({ name }) => isSame(row[name], old[name]))) totals.unchanged++;
      else changed.push(message);
    }
    await this.archive.rewrite(changed);
    const failed = Math.min(missing, failures);
    totals.read += rows.length;
    totals.changed += changed.length;
    totals.failed += failed;
    totals.leftOut += missing - failed;
  }

  /** The new version of each message, by key, and how many the steps failed on. */
  private async process(stored: Message[]): Promise<{ merged: Map<string, Message>; failures: number }> {
    if (this.adder) {
      const added = await this.adder.add(stored);
      return { merged: new Map(added.map((message) => [messageKey(message), message])), failures: 0 };
    }
    const { results, failures } = await this.rerun.run(stored);
    if (failures.length > 0)
      this.firstFailure ??= `${failures[0].stage}: ${failures[0].detail ?? failures[0].reason}`;
    return { merged: await this.mergeAll(stored, results), failures: failures.length };
  }

  /** Alert rules did not see what `merge` puts back, so those messages go through them again. */
  private async mergeAll(stored: Message[], results: Map<string, Message>): Promise<Map<string, Message>> {
    const merged = new Map<string, Message>();
    const restored: Message[] = [];
    for (const old of stored) {
      const result = results.get(messageKey(old));
      if (!result) continue;
      const message = merge(old, result);
      merged.set(messageKey(old), message);
      if (message.sentiment !== result.sentiment || message.profane !== result.profane)
        restored.push(message);
    }
    if (restored.length === 0) return merged;
    return new Map([...merged, ...(await this.retag.run(restored)).results]);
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
  // The time must not change, because stores partition by it and would keep both versions.
  const message = { ...old, ...result, ts: old.ts };
  // Masked text no longer holds the word that made it profane, so the flag is kept.
  if (old.profane && old.text.includes('**')) message.profane = true;
  // A quota, a spending cap or Ctrl-C must not cost a message the scores that it has.
  message.topicScores = keepScores(old, message);
  if (message.sentiment !== null) return message;
  const { sentiment, sentimentLabel, sentimentModel } = old;
  return { ...message, sentiment, sentimentLabel, sentimentModel };
}

function isSame(a: unknown, b: unknown): boolean {
  return (
    a === b ||
    (Array.isArray(a) && Array.isArray(b) && a.length === b.length && a.every((item, at) => item === b[at]))
  );
}
