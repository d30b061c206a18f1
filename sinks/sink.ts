import type { Erasure } from '../model/events.js';
import {
  DELIVERY_FAILURES,
  type DeliveryFailure,
  type Layout,
  type Row,
  type Table,
} from '../model/tables.js';

/** A row that a sink will never take, however often it is sent. */
export interface Refusal {
  key: string;
  reason: string;
}

export interface SinkContext {
  /** Set when several writers share the output, as a portable runner's workers do: this one's name. */
  writer?: string;
  /** Reports something that the user should know, on one line. */
  warn(message: string): void;
}

/**
 * An output. Sending it a row again changes nothing that its readers see.
 *
 * Its methods try once, within a bounded time; callers do the waiting and retrying. A `ChatbeamError`
 * means that retrying cannot help (a missing dataset, a schema or permission fault), and stops the sink.
 * Any other error is an outage, after which the same call is made again.
 */
export interface Sink {
  /** For people, and the name of its cursor in the ledger. It is the same on every run, and holds no secret. */
  readonly name: string;
  /** Connects, and creates or extends the tables and views. */
  open(layout: Layout): Promise<void>;
  /** Returns once the rows are durable. They come in rising order of version, one call at a time. */
  write(table: Table, rows: readonly Row[]): Promise<Refusal[]>;
  /**
   * Deletes, for good, the messages with these keys and all that is stored about these users: their messages,
   * moderation events, alert groups and dead letters. An output that cannot take rows back, as a topic, has none.
   */
  erase?(erasure: Erasure): Promise<void>;
  /** Lets go of its connections, even during a write. */
  close(): Promise<void>;
}

/** The records of some refusals. A refused record of a refusal gets none, or there would be no end. */
export function failuresOf(
  sink: Pick<Sink, 'name'>,
  table: Table,
  refusals: readonly Refusal[],
): DeliveryFailure[] {
  if (table.name === DELIVERY_FAILURES.name) return [];
  const reasons = new Map(refusals.map(({ key, reason }) => [key, reason]));
  const ts = Date.now();
  return [...reasons].map(([rowKey, reason]) => ({ ts, sink: sink.name, view: table.view, rowKey, reason }));
}
