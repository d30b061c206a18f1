import { Backoff } from '../../model/backoff.js';
import { ChatbeamError, describeError } from '../../model/errors.js';
import type { Table } from '../../model/tables.js';
import { Wakeup } from '../../model/wakeup.js';
import type { Ledger } from '../../sinks/duckdb/ledger.js';
import type { Outbox } from '../../sinks/duckdb/outbox.js';
import { failuresOf, type Sink } from '../../sinks/sink.js';

export interface DeliveryListener {
  warn(message: string): void;
  refused(sink: string, rows: number): void;
  /** The delivery has advanced, met an outage or stopped. */
  changed(): void;
}

/** Sends one sink every row that it is owed, at the sink's own pace, and waits out its outages. */
export class Delivery {
  /** What stopped the sink for good. */
  failure: ChatbeamError | undefined;
  /** The outage that it is waiting out. */
  outage: { since: number; cause: string } | undefined;

  /** In each table, the version up to which the sink has every row. */
  private readonly sent = new Map<Table, number>();
  private readonly work = new Wakeup();
  private readonly closing = new AbortController();
  private isOpen = false;

  private constructor(
    readonly sink: Sink,
    private readonly ledger: Ledger,
    private readonly outbox: Outbox,
    private readonly listener: DeliveryListener,
  ) {
    for (const table of ledger.layout.tables) this.sent.set(table, outbox.cursor(table));
  }

  /** Opens the sink. A fault of its set-up is thrown now, before anything is read; an outage is waited out. */
  static async open(sink: Sink, ledger: Ledger, listener: DeliveryListener): Promise<Delivery> {
    const delivery = new Delivery(sink, ledger, await ledger.outbox(sink.name), listener);
    await delivery.attempt(() => delivery.openSink());
    if (delivery.failure) throw delivery.failure;
    const earlier = delivery.outbox.isNew ? await delivery.outbox.countOwed([ledger.layout.messages]) : 0;
    if (earlier > 0)
      listener.warn(`${sink.name} also gets the ${earlier} messages that the store already had.`);
    void delivery.run();
    return delivery;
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
    const owed = await this.outbox.countOwed(this.ledger.layout.tables);
    const cause = this.failure?.message ?? (this.outage && `It is not answering (${this.outage.cause}).`);
    const state = `${this.sink.name} is still owed ${owed} rows, which the next run with this store and output sends.`;
    return cause ? `${state} ${cause}` : state;
  }

  private async run(): Promise<void> {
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
          this.listener.warn(`${this.sink.name} is not answering (${cause}). Its rows wait in the store.`);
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
      const rows = await this.outbox.page(table);
      // An empty page means that the newest rows were erased.
      const version = rows.at(-1)?.version ?? newest;
      if (rows.length > 0) {
        const failures = failuresOf(this.sink, table, await this.sink.write(table, rows));
        if (this.closing.signal.aborted) return;
        await this.ledger.delivered(this.outbox, table, version, failures);
        if (failures.length > 0) this.listener.refused(this.sink.name, failures.length);
      }
      this.sent.set(table, version);
    }
  }
}
