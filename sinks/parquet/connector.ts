import { join } from 'node:path';
import { folderOf, storedLayout } from '../folders.js';
import { defineSink } from '../sink.js';

defineSink({
  scheme: 'parquet',
  usage: 'parquet:FOLDER',
  create: async (url, context) => (await import('./index.js')).createParquetSink(url, context),
  readBack: async (url) => (await import('./index.js')).parquetReadBack(url),
  localFiles: (url) => storedLayout(folderOf(url)).tables.map(({ view }) => join(folderOf(url), view)),
});
