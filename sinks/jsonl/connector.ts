import { join } from 'node:path';
import { defineSink } from '../sink.js';
import { jsonlFolder } from './folder.js';
import { storedLayout } from './user-tables.js';

defineSink({
  scheme: 'jsonl',
  usage: 'jsonl:FOLDER',
  create: async (url, context) => (await import('./index.js')).createJsonlSink(url, context),
  readBack: async (url) => (await import('./read-back.js')).jsonlReadBack(url),
  localFiles: (url) =>
    storedLayout(jsonlFolder(url)).tables.map(({ view }) => join(jsonlFolder(url), `${view}.jsonl`)),
});
