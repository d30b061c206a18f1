import { ChatbeamError } from '../model/errors.js';
import { withoutSecrets } from '../model/urls.js';
import { createJsonlSink } from './jsonl.js';
import { keepingOut } from './keep-out.js';
import type { Sink, SinkContext } from './sink.js';
import { createStore } from './stores/index.js';

/** The sink for an output's URL, not yet opened. A driver is loaded only when its kind is named. */
export async function createSink(url: string, context: SinkContext): Promise<Sink> {
  const sink = await createPlainSink(url, context);
  const store = await createStore(url);
  return store ? keepingOut(sink, store) : sink;
}

async function createPlainSink(url: string, context: SinkContext): Promise<Sink> {
  switch (url.split(':', 1)[0]) {
    case 'jsonl':
      return createJsonlSink(url, context);
    case 'bigquery':
      return (await import('./bigquery/index.js')).createBigQuerySink(url, context);
    case 'postgres':
    case 'postgresql':
      return (await import('./postgres/index.js')).createPostgresSink(url, context);
    case 'mongodb':
    case 'mongodb+srv':
      return (await import('./mongodb/index.js')).createMongoSink(url, context);
    case 'kafka':
    case 'pubsub':
      return (await import('./topic.js')).createTopicSink(url);
    default:
      throw new ChatbeamError(
        `"${withoutSecrets(url)}" is not an output. Use jsonl:FOLDER, bigquery:PROJECT.DATASET, ` +
          'postgres://, mongodb://, kafka:// or pubsub:projects/P/topics/T, and --db for a DuckDB file.',
      );
  }
}
