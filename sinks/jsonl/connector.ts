import { join } from 'node:path';
import { folderOf, storedLayout } from '../folders.js';
import { defineSink } from '../sink.js';

defineSink({
  scheme: 'jsonl',
  usage: 'jsonl:FOLDER',
  create: async (url, context) => (await import('./index.js')).createJsonlSink(url, context),
  readBack: async (url) => (await import('./read-back.js')).jsonlReadBack(url),
  localFiles: (url) =>
    storedLayout(folderOf(url)).tables.map(({ view }) => join(folderOf(url), `${view}.jsonl`)),
});
