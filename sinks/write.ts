import type { PCollection } from '../beam/sdk.js';
import { publicForm } from '../beam/secrets.js';
import { substitutable } from '../beam/substitution.js';
import type { Message } from '../model/message.js';
import { MESSAGES } from '../model/tables.js';
import { bigQueryUrl, type BigQueryTable } from '../model/urls.js';
import type { WriteOptions } from './options.js';
import { sendToOutputs } from './outputs.js';
import type { Destination } from './routes.js';

/** How the direct runner knows a write. */
export type WriteMark = Destination;

/**
 * Stores messages, along with the pipeline's dead letters, tallies and alerts. `outputs` are URLs such as
 * `jsonl:out`. Under `runPipeline`'s direct runner, everything goes to its DuckDB ledger first.
 */
export function write(
  outputs: string | readonly string[] = [],
  { windowSeconds, connectorOptions }: WriteOptions = {},
): (messages: PCollection<Message>) => void {
  const urls = [...new Set([outputs].flat())];
  const options: WriteMark = { outputs: urls, windowSeconds, connectorOptions };
  const name = `write(${urls.map(publicForm).join(', ')})`;
  return substitutable(name, { kind: 'write', options }, (messages: PCollection<Message>) =>
    sendToOutputs(MESSAGES.name, messages, options),
  );
}

/** Writes messages to a BigQuery dataset, and creates the tables and views that it lacks. */
export function writeToBigQuery(
  options: BigQueryTable & WriteOptions,
): (messages: PCollection<Message>) => void {
  return write(bigQueryUrl(options), options);
}

/** Publishes each message as JSON to a topic, given as `projects/P/topics/T`. */
export function writeToPubSub({ topic }: { topic: string }): (messages: PCollection<Message>) => void {
  return write(`pubsub:${topic}`);
}
