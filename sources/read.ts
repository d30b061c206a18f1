import { groupValues, start, type Keyed } from '../beam/grouping.js';
import { COUNTERS } from '../beam/host.js';
import type { PCollection, Root } from '../beam/sdk.js';
import { defineStep } from '../beam/step.js';
import { substitutable } from '../beam/substitution.js';
import { ChatbeamError, describeError } from '../model/errors.js';
import type { Message } from '../model/message.js';
import { bigQueryUrl, withoutSecrets, type BigQueryTable } from '../model/urls.js';
import { listFiles } from './files/index.js';
import { isFileInput, openSource } from './index.js';

/** How the direct runner knows a read. */
export interface ReadMark {
  inputs: string[];
}

/** Counts the inputs that a worker left unread. */
export const UNREAD_INPUTS = 'unread inputs';

/** Splits inputs into the parts that one worker reads: a folder into its files. */
const listParts = defineStep<unknown, Keyed<string>, ReadMark>({
  name: 'chatbeam.list',
  async process(_, { inputs }) {
    const parts: string[] = [];
    for (const input of inputs) {
      for (const part of isFileInput(input) && input !== '-' ? await listFiles(input) : [input])
        parts.push(part);
    }
    return parts.map((part, index) => ({ key: String(index), value: part }));
  },
});

const readPart = defineStep<Keyed<Iterable<string>>, Message>({
  name: 'chatbeam.read',
  batchSize: 1,
  async *process({ value: [input] }, _, context) {
    const warn = (line: string): void => context.warn(line);
    const fail = (line: string): void => {
      context.count(UNREAD_INPUTS);
      warn(line);
    };
    const source = await openSource(input, { batchSize: 1000, warn, fail });
    try {
      if (!source.bounded) {
        throw new ChatbeamError(
          `${source.name} never ends, and this runner cannot read it. Use chatbeam's direct runner.`,
        );
      }
      for await (const { items } of source.read(context.signal)) {
        context.count(COUNTERS.read, items.length);
        yield items;
      }
    } catch (error) {
      // Anything else would pass for one bad record, when the rest of the input is missing.
      if (error instanceof ChatbeamError) throw error;
      throw new ChatbeamError(`Cannot read ${source.name}: ${describeError(error)}`, { cause: error });
    } finally {
      await source.close();
    }
  },
});

/** Reads and decodes messages from files, folders, `-` or URLs. A bad record becomes a dead letter. */
export function read(inputs: string | readonly string[]): (root: Root) => PCollection<Message> {
  const options: ReadMark = { inputs: [inputs].flat() };
  if (options.inputs.length === 0) throw new ChatbeamError('There is nothing to read. Name an input.');
  const name = `read(${withoutSecrets(options.inputs[0])}${options.inputs.length > 1 ? ', ...' : ''})`;
  return substitutable(name, { kind: 'read', options }, (root: Root): PCollection<Message> =>
    start(root).apply(listParts(options)).apply(groupValues()).apply(readPart()),
  );
}

/** Reads a subscription, given as `projects/P/subscriptions/S`, until the run is stopped. */
export function readFromPubSub({
  subscription,
}: {
  subscription: string;
}): (root: Root) => PCollection<Message> {
  return read(`pubsub:${subscription}`);
}

/** Reads the messages that are stored in a BigQuery dataset. */
export function readFromBigQuery(options: BigQueryTable): (root: Root) => PCollection<Message> {
  return read(bigQueryUrl(options));
}
