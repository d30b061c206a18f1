// The built-in sources, one line each. A connector's file is light, and loads its client when it is opened.
import './twitch/connector.js';
import './x/connector.js';
import './bluesky/connector.js';
import './pubsub/connector.js';
import './kafka/connector.js';
import './bigquery/connector.js';
import './storage/connector.js';

import { existsSync } from 'node:fs';
import { ChatbeamError, describeError } from '../model/errors.js';
import { resolveOptions } from '../model/options.js';
import { schemeOf, withoutSecrets } from '../model/urls.js';
import { SOURCES, type Source, type SourceContext, type SourceDefinition } from './source.js';

export function sourceDefinitions(): SourceDefinition[] {
  return SOURCES.all();
}

/** Whether an input names a file, a folder or standard input. */
export function isFileInput(input: string): boolean {
  return schemeOf(input) === undefined || existsSync(input);
}

/** The connector of an input. A file has none, and nor has an unknown scheme. */
export function findSource(input: string): SourceDefinition | undefined {
  return isFileInput(input) ? undefined : SOURCES.find(input);
}

/** Whether an input stands for files, here or in a bucket. */
export function hasFiles(input: string): boolean {
  return isFileInput(input) || findSource(input)?.hasFiles === true;
}

export async function openSource(input: string, context: SourceContext): Promise<Source> {
  if (isFileInput(input)) return (await import('./files/index.js')).openFiles(input, context);
  const definition = SOURCES.find(input);
  if (!definition) {
    throw new ChatbeamError(
      `"${withoutSecrets(input)}" is not an input. Name a file, a folder, - for standard input, ${SOURCES.usage()}. Load a source of your own with --plugin.`,
    );
  }
  try {
    const given = { ...context.options, ...context.options?.connectorOptions };
    const options = resolveOptions(`${schemeOf(input)}:`, definition.options ?? {}, given);
    return await definition.open(input, { ...context, options });
  } catch (error) {
    throw readError(withoutSecrets(input), error);
  }
}

/** Whatever a source threw, as an error that names the source. */
export function readError(name: string, cause: unknown): ChatbeamError {
  if (cause instanceof ChatbeamError) return cause;
  return new ChatbeamError(`Cannot read ${name}: ${describeError(cause)}`, { cause });
}

/** Opens every input, or closes those that it opened and throws. */
export async function openSources(inputs: readonly string[], context: SourceContext): Promise<Source[]> {
  const sources: Source[] = [];
  try {
    for (const input of inputs) sources.push(await openSource(input, context));
    return sources;
  } catch (error) {
    await closeSources(sources);
    throw error;
  }
}

export async function closeSources(sources: readonly Source[]): Promise<void> {
  await Promise.allSettled(sources.map(async (source) => source.close()));
}
