import { noteOrigin } from '../beam/origins.js';
import { ChatbeamError } from '../model/errors.js';
import type { Effect } from '../model/events.js';
import type { OptionsOf } from '../model/options.js';
import type { Decoded } from '../model/outcome.js';
import { Registry, type Connector, type ConnectorOptions, type ConnectorTable } from '../model/registry.js';
import type { FILE_OPTIONS } from './files/options.js';
import type { TWITCH_OPTIONS } from './twitch/options.js';
import type { X_OPTIONS } from './x/options.js';

/** Some records that arrived together. */
export interface Chunk {
  items: Decoded[];
  /**
   * Only when `keepPayloads` is set: for each item, what to publish so that it decodes to that item again.
   * That is its original record where the record stands alone, and null where an earlier item's payload
   * already covers it. Without these, each message is published as our own record.
   */
  payloads?: (string | Uint8Array | null)[];
  /** What the source itself has to record, such as a gap. These are not records, and are not counted. */
  effects?: Effect[];
  /** The size of the records after decompression, which bounds a batch's memory. By default it is estimated. */
  bytes?: number;
  /** How much of the source's `size` they used up. */
  progress?: number;
  /** Tells a queue to forget them. Called, in order, once the ledger and every output have them. */
  acknowledge?: () => Promise<void>;
  /** Where to resume. It is committed with the items, and comes back as `SourceContext.position`. */
  position?: string;
  /** The name to commit `position` under, where sources share one. By default it is the source's own. */
  positionKey?: string;
  /** For built-in sources: a position and its name, which are committed only if every message so far was stored. */
  receipt?: [key: string, position: string];
}

/** What users tell the sources. It travels in the graph, so it is JSON. */
export interface ReadOptions<Keep extends string = string> extends OptionsOf<
  Omit<typeof FILE_OPTIONS, 'keep'> & typeof TWITCH_OPTIONS & typeof X_OPTIONS
> {
  /** Fields of the records to keep as columns, such as `['campaign_id', 'score:float', 'plan=user.plan']`. */
  keep?: Keep | readonly Keep[];
  /** Twitch: a config file whose `channels` are followed as it changes, in place of `channels`. */
  channelsFile?: string;
  /** Contact nothing but the inputs themselves. */
  offline?: boolean;
  /** The options that your own sources declare. */
  connectorOptions?: Record<string, unknown>;
}

export interface SourceOptions extends ReadOptions {
  /** Set by `read` if it has a `decode` step. `decodeRecords` then leaves the payloads for that step. */
  isRaw?: boolean;
}

/** What decoding needs of a source's context. */
export type DecodeContext = Partial<
  Pick<SourceContext, 'options' | 'count' | 'warn' | 'inform' | 'keepPayloads'>
>;

export interface SourceContext {
  options?: SourceOptions;
  /** Adds to a counter of the summary and the metrics, such as `reconnects`. */
  count?(counter: string, amount?: number): void;
  /** The most records that the runner takes in one batch. A queue must lease more, or it stalls. */
  batchSize: number;
  /** The last `Chunk.position` that was committed under a source's name. Ask in `read`, not in `open`. */
  position?(source: string): Promise<string | undefined>;
  /**
   * For built-in sources. Set if the pipeline drops stored messages before anything else, so that a source may
   * leave out those that it has a `Chunk.receipt` for. A receipt holds while this text stays the same.
   */
  receiptScope?(): Promise<string>;
  /** Whether a file or folder belongs to the run itself, as its ledger and outputs do. Never open those. */
  isOwnFile?(path: string): boolean;
  keepPayloads?: boolean;
  /** Reports a fault that the source survives, on one line. */
  warn(message: string): void;
  /** Reports how an input is read, on one line. */
  inform?(message: string, how?: { format: string; mapping?: string; unused: readonly string[] }): void;
  /** Reports an input that was left unread. The run goes on, and ends with a failing exit status. */
  fail(message: string): void;
}

/** An input, opened and checked. Opening one throws a `ChatbeamError` if it is missing or forbidden. */
export interface Source {
  /** For people and for positions. It holds no secret. */
  readonly name: string;
  /** Whether it ends by itself. */
  readonly bounded: boolean;
  /** The total of its chunks' `progress`, where that is known. */
  readonly size?: number;
  /** Reads only as fast as it is pulled, and ends promptly when `signal` aborts. */
  read(signal: AbortSignal): AsyncIterable<Chunk>;
  /** Flushes acknowledgements, and hands back to its queue whatever was not acknowledged. */
  close(): Promise<void>;
}

/** What decoding needs besides a record. A launcher adds what only the queue itself can tell it. */
export interface QueueFacts {
  /** The queue's name, for dead letters. */
  source: string;
  /** Kafka: the topic's id. */
  topicId?: string;
}

export type NativeDecoder = (record: never) => Decoded[];

/** A kind of input: its URL, what it can do, and how to open it. Load a heavy client library in `open`. */
export interface SourceDefinition<Table extends ConnectorTable = ConnectorTable> extends Connector<Table> {
  /** Set if it never ends. Then only the direct runner reads it, and another refuses the graph at once. */
  unbounded?: boolean;
  open(url: string, context: SourceContext & { options: ConnectorOptions<Table> }): Source | Promise<Source>;
  /** Checks that it is there, without reading, before a job is submitted to Dataflow. */
  check?(url: string): Promise<void>;
  /** For built-in sources: its URLs name files, which are listed and read as a folder's are. */
  hasFiles?: boolean;
  /** For built-in sources: the runners that read it with a connector of their own, and that read's decoder. */
  native?: {
    runners: readonly string[];
    decoder(facts: QueueFacts, context: DecodeContext): Promise<NativeDecoder>;
  };
}

export const SOURCES = new Registry<SourceDefinition>();

/**
 * Makes a URL scheme an input of `read` and of the command. Like a step, it travels to workers in its
 * module, so call this at the top level of one.
 */
export function defineSource<const Table extends ConnectorTable>(definition: SourceDefinition<Table>): void {
  if (typeof definition.open !== 'function') {
    throw new ChatbeamError(`The source "${definition.scheme}" needs a function \`open\`.`);
  }
  SOURCES.add(definition as SourceDefinition);
  noteOrigin(defineSource);
}

/** The size of some sources together, if that of each is known. */
export function totalSize(sources: Iterable<Source>): number | undefined {
  return [...sources].reduce((sum, { size }) => sum + (size ?? NaN), 0) || undefined;
}

/** Whether an input may never end. Standard input counts, since it may be `tail -f`. */
export function isLive({ bounded, size }: Source): boolean {
  return !bounded || size === undefined;
}
