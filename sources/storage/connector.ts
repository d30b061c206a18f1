import { defineSource } from '../source.js';

defineSource({
  scheme: 'gs',
  usage: 'gs://BUCKET/PATH',
  hasFiles: true,
  open: async (url, context) => (await import('../files/index.js')).openFiles(url, context),
  check: async (url) => (await import('./list.js')).checkObjects(url),
});
