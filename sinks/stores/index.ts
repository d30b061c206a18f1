import { schemeOf } from '../../model/urls.js';
import { jsonlStore } from './jsonl.js';
import type { Store } from './store.js';

/** The store behind an output's URL, or nothing for a topic. It connects when it is first used. */
export async function createStore(url: string): Promise<Store | undefined> {
  switch (schemeOf(url)) {
    case 'jsonl':
      return jsonlStore(url);
    case 'bigquery':
      return new (await import('./bigquery.js')).BigQueryStore(url);
    case 'postgres':
    case 'postgresql':
      return new (await import('./postgres.js')).PostgresStore(url);
    case 'mongodb':
    case 'mongodb+srv':
      return new (await import('./mongodb.js')).MongoStore(url);
    default:
      return undefined;
  }
}
