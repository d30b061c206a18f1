import { existsSync } from 'node:fs';
import { ChatbeamError } from '../model/errors.js';
import { schemeOf, withoutSecrets } from '../model/urls.js';
import { openFiles } from './files/index.js';
import type { Source, SourceContext } from './source.js';

/** Whether an input names a file, a folder or standard input. */
export function isFileInput(input: string): boolean {
  return schemeOf(input) === undefined || existsSync(input);
}

/** Opens an input. A client library is loaded only when its kind is named. */
export async function openSource(input: string, context: SourceContext): Promise<Source> {
  if (isFileInput(input)) return openFiles(input, context);
  switch (schemeOf(input)) {
    case 'pubsub':
      return (await import('./pubsub.js')).openPubSub(input, context);
    case 'bigquery':
      return (await import('./bigquery.js')).openBigQuery(input, context);
    case 'kafka':
      return (await import('./kafka.js')).openKafka(input, context);
    case 'twitch':
      return (await import('./twitch/index.js')).openTwitch(input, context);
    case 'x':
      return (await import('./x/index.js')).openX(input, context);
    case 'bluesky':
      return (await import('./bluesky/index.js')).openBluesky(input, context);
    default:
      throw new ChatbeamError(
        `"${withoutSecrets(input)}" is not an input. Name a file, a folder, - for standard input, ` +
          'twitch:CHANNEL, x:, bluesky:, pubsub:projects/P/subscriptions/S, kafka://HOST/TOPIC or bigquery:PROJECT.DATASET.',
      );
  }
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
  await Promise.allSettled(sources.map((source) => source.close()));
}
