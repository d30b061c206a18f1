// The built-in sinks, one line each. A connector's file is light, and loads its driver when it is used.
import './jsonl/connector.js';
import './parquet/connector.js';
import './bigquery/connector.js';
import './postgres/connector.js';
import './mongodb/connector.js';
import './cassandra/connector.js';
import './kafka/connector.js';
import './pubsub/connector.js';

import * as stores from '../clients/sql.js';
import { ChatbeamError } from '../model/errors.js';
import { pickOptions, resolveOptions } from '../model/options.js';
import type { Page } from '../model/page.js';
import { schemeOf, withoutSecrets } from '../model/urls.js';
import { guarded } from './guarded.js';
import { keepingOut } from './keep-out.js';
import type { Publisher } from './publisher.js';
import { SINKS, type Sink, type SinkContext, type SinkDefinition } from './sink.js';
import { checked } from './topic.js';

export function sinkDefinitions(): SinkDefinition[] {
  return SINKS.all();
}

/** The connector of an output's URL or name, which says what the output can do. */
export function findSink(url: string): SinkDefinition | undefined {
  return SINKS.find(url);
}

/** The URL forms of the outputs that have a capability, as "a, b or c". */
export function sinksWith(capability: keyof SinkDefinition): string {
  return SINKS.usage((definition) => definition[capability]);
}

let commandConfig: object = {};

/** Gives the command's options to every sink that this process opens, whether to write, verify or erase. */
export function configureSinks(config: object): void {
  commandConfig = config;
}

/** The checked options of an output's connector: those `given`, else the command's, else their defaults. */
export function sinkOptions(url: string, given?: object): object {
  const table = findSink(url)?.options ?? {};
  return resolveOptions(`${schemeOf(url)}:`, table, { ...pickOptions(table, commandConfig), ...given });
}

/** An output that speaks SQL, with its connector's options. */
export function openSql(url: string, options?: object): Promise<stores.SqlStore> {
  return stores.openSql(url, sinkOptions(url, options));
}

export function querySql(url: string, statement: string): Promise<Page> {
  return stores.querySql(url, statement, sinkOptions(url));
}

/** The sink for an output's URL, not yet opened. */
export async function createSink(url: string, context: SinkContext): Promise<Sink> {
  const definition = findSink(url);
  if (!definition) {
    throw new ChatbeamError(
      `"${withoutSecrets(url)}" is not an output. Use ${SINKS.usage()}, and --db for a DuckDB file. Load a sink of your own with --plugin.`,
    );
  }
  const options = sinkOptions(url, context.options);
  const sink = guarded(await definition.create(url, { ...context, options }), url);
  return definition.readBack ? keepingOut(sink, await definition.readBack(url, options)) : sink;
}

/** Connects to a topic at the start of a command, where one that is out of reach is a `ChatbeamError` too. */
export async function openPublisher(url: string): Promise<Publisher> {
  const publisher = await findSink(url)?.publisher?.(url, sinkOptions(url));
  if (!publisher) {
    // Only the scheme is repeated, since the rest of a URL can hold a password.
    const shown = JSON.stringify(/^\w+:/.exec(url)?.[0] ?? url);
    throw new ChatbeamError(`Cannot publish to ${shown}. Name a topic, as in ${sinksWith('publisher')}.`);
  }
  return checked(publisher).catch((cause: Error) => {
    throw cause instanceof ChatbeamError ? cause : new ChatbeamError(cause.message, { cause });
  });
}
