import { declareColumns, declareRows, EFFECTS } from '../beam/declarations.js';
import { atEventTime } from '../beam/event-time.js';
import { groupValues, merge, start, type Keyed } from '../beam/grouping.js';
import { COUNTERS, type StepContext } from '../beam/host.js';
import { withName, type PCollection, type Root, type Transform } from '../beam/sdk.js';
import { publicForm } from '../beam/secrets.js';
import { defineStep } from '../beam/step.js';
import { queueRead } from '../beam/stream/queue-read.js';
import { substitutable } from '../beam/substitution.js';
import { ChatbeamError } from '../model/errors.js';
import type { Effect } from '../model/events.js';
import { createMessage, NONE, type Message, type MessageFields } from '../model/message.js';
import type { Columns } from '../model/tables.js';
import { Skipped, type Decoded } from '../model/outcome.js';
import { bigQueryUrl, schemeOf, type BigQueryTable } from '../model/urls.js';
import { listFiles } from './files/index.js';
import { settingsOf } from './files/settings.js';
import { unwrapRaw, type UndecodedRecord } from './formats/raw.js';
import { keptColumns, type Kept } from './mapping/keep.js';
import { findSource, hasFiles, openSource, readError } from './index.js';
import {
  SOURCES,
  type NativeDecoder,
  type QueueFacts,
  type ReadOptions,
  type Source,
  type SourceOptions,
} from './source.js';

/** How the direct runner knows a read. */
export interface ReadMark {
  inputs: string[];
  options?: SourceOptions;
}

/** Counts the inputs that a worker left unread. */
export const UNREAD_INPUTS = 'unread inputs';

type Item = Message | { effect: Effect };

/** Counts some records, and adds the effects that come with them. */
function withEffects(items: Decoded[], effects: Effect[], context: StepContext): (Decoded | Item)[] {
  context.count(COUNTERS.read, items.length);
  const own = items.flatMap((item) => (item instanceof Skipped && item.effect) || []);
  return [...items, ...[...own, ...effects].map((effect) => ({ effect }))];
}

/** Splits inputs into the parts that one worker reads: a folder into its files. */
const listParts = defineStep<unknown, Keyed<string>, { inputs: string[] }>({
  name: 'chatbeam.list',
  async process(_, { inputs }) {
    const parts: string[] = [];
    for (const input of inputs) {
      for (const part of hasFiles(input) && input !== '-' ? await listFiles(input) : [input])
        parts.push(part);
    }
    return parts.map((part, index) => ({ key: String(index), value: part }));
  },
});

/** A worker's read must end, because it has no way to note its place in a checkpoint. */
export function refuseEndless({ bounded, name }: Source): void {
  if (bounded) return;
  throw new ChatbeamError(
    `${name} never ends, and this runner cannot read it. Use chatbeam's direct runner, or publish it to a queue.`,
  );
}

const readPart = defineStep<Keyed<Iterable<string>>, Item, { options?: SourceOptions }>({
  name: 'chatbeam.read',
  batchSize: 1,
  async *process({ value: [input] }, { options }, context) {
    const warn = (line: string): void => context.warn(line);
    const count = (counter: string, amount?: number): void => context.count(counter, amount);
    const fail = (line: string): void => {
      context.count(UNREAD_INPUTS);
      warn(line);
    };
    const source = await openSource(input, { options, batchSize: 1000, count, warn, inform: warn, fail });
    try {
      refuseEndless(source);
      for await (const { items, effects = [] } of source.read(context.signal)) {
        yield withEffects(items, effects, context);
      }
    } catch (error) {
      // Anything else would pass for one bad record, when the rest of the input is missing.
      throw readError(source.name, error);
    } finally {
      await source.close();
    }
  },
});

const decodeNative = defineStep<
  never,
  Item,
  QueueFacts & { scheme: string; options?: SourceOptions },
  NativeDecoder
>({
  name: 'chatbeam.decode',
  setup: ({ scheme, options, ...facts }, context) => {
    const warn = (line: string): void => context.warn(line);
    const count = (counter: string, amount?: number): void => context.count(counter, amount);
    return SOURCES.find(`${scheme}:`)!.native!.decoder(facts, { options, warn, inform: warn, count });
  },
  process: (record, decode, context) => withEffects(decode(record), [], context),
});

const messagesOf = defineStep<Item, Message>({
  name: 'chatbeam.read.messages',
  process: (item) => ('effect' in item ? null : item),
});

const effectsOf = defineStep<Item, Effect>({
  name: 'chatbeam.read.effects',
  process: (item) => ('effect' in item ? item.effect : null),
});

const toUndecoded = defineStep<Message, UndecodedRecord>({
  name: 'chatbeam.read.records',
  process(message) {
    const record = unwrapRaw(message);
    if (record) return record;
    throw new ChatbeamError(
      '`decode` needs raw records, and this source gives messages. Read files or a queue, or a source that calls `decodeRecords` with its context.',
    );
  },
});

const completeDecoded = defineStep<MessageFields, Message>({
  name: 'chatbeam.read.complete',
  process: (fields) => ({ ...fields, ...createMessage(fields) }),
});

/** A source that maps no records, such as Twitch, leaves the kept fields out. */
const fillKept = defineStep<Message, Message, Columns>({
  name: 'chatbeam.read.keep',
  process(message, columns) {
    for (const field in columns) {
      if (!Object.hasOwn(message, field))
        message = { ...message, [field]: columns[field] === 'string[]' ? NONE : null };
    }
    return message;
  },
});

/** Whether an input is a queue, which a runner other than ours reads with a connector of its own. */
export function isQueue(input: string): boolean {
  return findSource(input)?.native !== undefined;
}

function expand(root: Root, { inputs, options }: ReadMark): PCollection<Message> {
  const { columns, keep, timezone, dateOrder, isRaw } = options ?? {};
  const parts = [...new Set(inputs.filter(isQueue))].map((input, index): PCollection<Item> => {
    const decode = decodeNative({
      scheme: schemeOf(input)!,
      source: publicForm(input).split('?')[0],
      options: { columns, keep, timezone, dateOrder, isRaw },
    });
    return root.apply(
      withName(`queue ${index + 1}`, (at: Root) => at.apply(queueRead<never>(input)).apply(decode)),
    );
  });
  const others = inputs.filter((input) => !isQueue(input));
  if (others.length > 0) {
    parts.push(
      start(root)
        .apply(listParts({ inputs: others }))
        .apply(groupValues())
        .apply(readPart({ options })),
    );
  }
  const items = merge('inputs', parts);
  declareRows(EFFECTS, items.apply(effectsOf()));
  return atEventTime(items.apply(messagesOf()));
}

export interface DecodeOptions<Out extends MessageFields> extends Omit<ReadOptions, 'columns' | 'keep'> {
  /** A step that turns each raw record into messages, in place of the built-in formats and the mapping. */
  decode: Transform<UndecodedRecord, Out>;
}

/** Reads records from files, folders, `-` or URLs, and has your step decode them. */
export function read<Out extends MessageFields>(
  inputs: string | readonly string[],
  options: DecodeOptions<Out>,
): (root: Root) => PCollection<Message & Omit<Out, keyof Message>>;
/** Reads and decodes messages from files, folders, `-` or URLs. A bad record becomes a dead letter. */
export function read<Keep extends string = never>(
  inputs: string | readonly string[],
  options?: ReadOptions<Keep>,
): (root: Root) => PCollection<Message & Kept<Keep>>;
export function read(
  inputs: string | readonly string[],
  given?: ReadOptions & Partial<DecodeOptions<MessageFields>>,
): (root: Root) => PCollection<Message> {
  const { decode, ...rest } = given ?? {};
  const mark: ReadMark = { inputs: [inputs].flat(), options: decode ? { ...rest, isRaw: true } : given };
  if (mark.inputs.length === 0) throw new ChatbeamError('There is nothing to read. Name an input.');
  const { keep, columns } = settingsOf(mark.options);
  const name = `read(${publicForm(mark.inputs[0])}${mark.inputs.length > 1 ? ', ...' : ''})`;
  const messages = substitutable(name, { kind: 'read', options: mark }, (root: Root) => expand(root, mark));
  if (decode) {
    if (typeof decode !== 'function' || !('beamName' in decode))
      throw new ChatbeamError(
        '`decode` must be a step, so that it can travel to workers. Give `decode: myStep()`, made with `defineStep`.',
      );
    if (keep || columns)
      throw new ChatbeamError(
        "`decode` replaces `columns` and `keep`. Declare its fields in the step's own `columns`.",
      );
    return withName(name, (root: Root) =>
      atEventTime(root.apply(messages).apply(toUndecoded()).apply(decode).apply(completeDecoded())),
    );
  }
  if (!keep) return messages;
  return withName(name, (root: Root) => {
    const kept = root.apply(messages);
    declareColumns(kept, keptColumns(keep));
    return kept.apply(fillKept(keptColumns(keep)));
  });
}

/** Reads a subscription, given as `projects/P/subscriptions/S`, until the run is stopped. */
export function readFromPubSub<Keep extends string = never>({
  subscription,
  ...options
}: { subscription: string } & ReadOptions<Keep>): (root: Root) => PCollection<Message & Kept<Keep>> {
  return read(`pubsub:${subscription}`, options);
}

/** Reads the messages that are stored in a BigQuery dataset. */
export function readFromBigQuery(options: BigQueryTable): (root: Root) => PCollection<Message> {
  return read(bigQueryUrl(options));
}
