import { Backoff } from '../../model/backoff.js';
import { ChatbeamError, describeError } from '../../model/errors.js';
import type { Table } from '../../model/tables.js';
import { Wakeup } from '../../model/wakeup.js';
import { QUEUES, type Ledger, type Outbox } from '../../ledger/index.js';
import { failuresOf } from '../../sinks/sink.js';
import type { Target } from './targets.js';

export interface DeliveryListener {
  warn(message: string): void;
  /** A sink has had a page of rows, and refused some of them. */
  sent(sink: string, rows: number, refused: number): void;
  /** The delivery has advanced, met an outage or stopped. */
  changed(): void;
}

/** Drains one sink's outbox, at the sink's own pace, and retries through its outages. */
export class Delivery {
  /** What stopped the sink for good. */
  failure: ChatbeamError | undefined;
  /** The sink's current outage. */
  outage: { since: number; cause: string } | undefined;

  /** In each table, the version up to which the sink has every row. */
  private readonly sent = new Map<Table, number>();
  private readonly work = new Wakeup();
  private readonly closing = new AbortController();
  private isOpen = false;

  private constructor(
    readonly sink: Target,
    private readonly ledger: Ledger,
    private readonly outbox: Outbox,
    private readonly listener: DeliveryListener,
  ) {
    for (const table of sink.tables(ledger.layout)) this.sent.set(table, outbox.cursor(table));
  }

  /** Opens the sink. A fault of its set-up is thrown now, before anything is read; an outage is waited out. */
  static async open(sink: Target, ledger: Ledger, listener: DeliveryListener): Promise<Delivery> {
    const delivery = new Delivery(sink, ledger, await ledger.outbox(sink.name), listener);
    await delivery.attempt(() => delivery.openSink());
    if (delivery.failure) throw delivery.failure;
    for (const table of delivery.sent.keys()) {
      if (QUEUES.includes(table) && !delivery.outbox.follows(table)) await delivery.startAtEnd(table);
    }
    return delivery;
  }

  /** The number of pending rows, in one table or in all. */
  countPending(table?: Table): Promise<number> {
    return this.outbox.countPending(table ? [table] : [...this.sent.keys()]);
  }

  /** Whether the sink takes a table, and has never had a row of it from this ledger. */
  isNewTo(table: Table): boolean {
    return this.sent.has(table) && !this.outbox.follows(table);
  }

  /** Whether the sink's cursor in a table has passed any row. */
  hasAdvancedIn(table: Table): boolean {
    return (this.sent.get(table) ?? 0) > 0;
  }

  /** Gives the sink a cursor in a table before it has had a row, so that retention waits for it. */
  async register(table: Table): Promise<void> {
    if (this.isNewTo(table)) await this.outbox.advance(table, 0);
  }

  /** Whether the sink has every row whose version is `version` or lower. */
  has(version: number): boolean {
    return [...this.sent].every(([table, sent]) => sent >= Math.min(version, this.ledger.version(table)));
  }

  get isDone(): boolean {
    return this.isOpen && this.has(Infinity);
  }

  /** Call after each commit. */
  wake(): void {
    this.work.notify();
  }

  /** Stops sending, even in mid-write: the cursor has not moved, so the next run sends that page again. */
  stop(): void {
    this.closing.abort();
    this.wake();
  }

  /** Why the sink lacks something, and what to do about it. */
  async problem(): Promise<string | undefined> {
    if (this.isDone) return undefined;
    const pending = await this.countPending();
    const cause = this.failure?.message ?? (this.outage && `It is not answering (${this.outage.cause}).`);
    const state = `${this.sink.name} still has ${pending} pending rows, which the next run with this ledger and output sends.`;
    return cause ? `${state} ${cause}` : state;
  }

  private async startAtEnd(table: Table): Promise<void> {
    const version = this.ledger.version(table);
    await this.outbox.advance(table, version);
    this.sent.set(table, version);
  }

  /** Sends until it is stopped. */
  async run(): Promise<void> {
    const { signal } = this.closing;
    const backoff = new Backoff(100, 15_000);
    while (!signal.aborted && !this.failure) {
      if (this.outage) await backoff.wait(signal);
      else backoff.reset();
      if (this.isDone) await this.work.wait();
      else if (!signal.aborted) await this.attempt(() => this.advance());
    }
  }

  private async attempt(work: () => Promise<void>): Promise<void> {
    try {
      await work();
      if (this.outage) this.listener.warn(`${this.sink.name} is back.`);
      this.outage = undefined;
    } catch (error) {
      if (this.closing.signal.aborted) return;
      if (error instanceof ChatbeamError) {
        this.failure = error;
        if (this.isOpen) this.listener.warn(`${this.sink.name} has stopped. ${error.message}`);
      } else {
        const cause = describeError(error).replace(/\.$/, '');
        if (!this.outage)
          this.listener.warn(`${this.sink.name} is not answering (${cause}). Its rows wait in the ledger.`);
        this.outage = { since: this.outage?.since ?? performance.now(), cause };
      }
    }
    this.listener.changed();
  }

  private async openSink(): Promise<void> {
    if (!this.isOpen) await this.sink.open(this.ledger.layout);
    this.isOpen = true;
  }

  /** Sends a page of each table that is behind. */
  private async advance(): Promise<void> {
    await this.openSink();
    for (const [table, sent] of this.sent) {
      const newest = this.ledger.version(table);
      if (sent >= newest || this.closing.signal.aborted) continue;
      const rows = await this.outbox.page(table, this.sink.isNotifier ? 1 : undefined);
      // An empty page means that the newest rows were erased.
      const version = rows.at(-1)?.version ?? newest;
      if (rows.length > 0) {
        const failures = failuresOf(this.sink, table, await this.sink.write(table, rows));
        if (this.closing.signal.aborted) return;
        await this.outbox.advance(table, version, failures);
        this.listener.sent(this.sink.name, rows.length, failures.length);
      } else {
        await this.outbox.advance(table, version);
      }
      this.sent.set(table, version);
    }
  }
}
