import { noteOrigin } from '../beam/origins.js';
import { SQL_STORES, type SqlStore } from '../clients/sql.js';
import { ChatbeamError } from '../model/errors.js';
import type { Erasure } from '../model/events.js';
import { Registry, type Connector, type ConnectorOptions, type ConnectorTable } from '../model/registry.js';
import {
  DELIVERY_FAILURES,
  type DeliveryFailure,
  type Layout,
  type Row,
  type Table,
} from '../model/tables.js';
import type { Publisher } from './publisher.js';
import type { ReadBack } from './read-back.js';

/** A row that a sink will never take, however often it is sent. */
export interface RejectedRow {
  key: string;
  reason: string;
}

export interface SinkContext {
  /** Set when several writers share the output, as a portable runner's workers do: this one's name. */
  writer?: string;
  /** The values of the options that its definition declares. */
  options?: object;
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
  /** The views whose rows it takes, such as `['messages']`. By default, all. */
  readonly views?: readonly string[];
  /** Connects, and creates or extends the tables and views. */
  open(layout: Layout): Promise<void>;
  /**
   * Returns once the rows are durable, with those that it rejects, if any. They come in rising order of version,
   * one call at a time.
   */
  write(table: Table, rows: readonly Row[]): Promise<RejectedRow[] | void>;
  /**
   * Deletes, for good, the messages with these keys and all that is stored about these users: their messages,
   * moderation events, alert groups and dead letters. `erasedRows` works out which rows those are.
   * An output that cannot take rows back, as a topic, has none.
   */
  erase?(erasure: Erasure): Promise<void>;
  /** Lets go of its connections, even during a write, or if it was never opened. */
  close(): Promise<void>;
}

/** A kind of output: its URL, how to write to it, and what else it can do. Load a heavy driver in `create`. */
export interface SinkDefinition<Options extends ConnectorTable = ConnectorTable> extends Connector<Options> {
  /** Checks the URL, and does not connect: `Sink.open` does. */
  create(url: string, context: SinkContext & { options: ConnectorOptions<Options> }): Sink | Promise<Sink>;
  /** Lets `verify` compare the output with the ledger, and lets the output keep forgotten users out by itself. */
  readBack?(url: string, options: ConnectorOptions<Options>): ReadBack | Promise<ReadBack>;
  /** For a topic: makes it a target of `publish` and of notifications. */
  publisher?(url: string, options: ConnectorOptions<Options>): Promise<Publisher>;
  /** For built-in sinks: lets `query`, `reprocess`, the dashboard and the rule tables use the output. */
  sql?(url: string, options: ConnectorOptions<Options>): Promise<SqlStore>;
  /** The files and folders that it writes on this machine. A run never imports them, and Dataflow refuses the output. */
  localFiles?(url: string): string[];
  /** Checks that it is there, without changing it, before a job is submitted to Dataflow. */
  check?(url: string): Promise<void>;
}

export const SINKS = new Registry<SinkDefinition>();

/**
 * Makes a URL scheme an output of `write` and of the command. Like a step, it travels to workers in its
 * module, so call this at the top level of one.
 */
export function defineSink<const Options extends ConnectorTable>(definition: SinkDefinition<Options>): void {
  if (typeof definition.create !== 'function') {
    throw new ChatbeamError(`The sink "${definition.scheme}" needs a function \`create\`.`);
  }
  SINKS.add(definition as SinkDefinition);
  SQL_STORES.add(definition);
  noteOrigin(defineSink);
}

/** The delivery failures that record some rejected rows. A rejected failure is not recorded in turn, which could loop. */
export function failuresOf(
  sink: Pick<Sink, 'name'>,
  table: Table,
  rejected: readonly RejectedRow[] | void,
): DeliveryFailure[] {
  if (!rejected || table.name === DELIVERY_FAILURES.name) return [];
  const reasons = new Map(rejected.map(({ key, reason }) => [key, reason]));
  const ts = Date.now();
  return [...reasons].map(([rowKey, reason]) => ({ ts, sink: sink.name, view: table.view, rowKey, reason }));
}
