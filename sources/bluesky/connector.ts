import { defineSource } from '../source.js';

defineSource({
  scheme: 'bluesky',
  usage: 'bluesky:',
  unbounded: true,
  open: async (url, context) => (await import('./index.js')).openBluesky(url, context),
});
