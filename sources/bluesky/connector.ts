import { defineSource } from '../source.js';
import { POST_OPTIONS } from '../live/options.js';

defineSource({
  scheme: 'bluesky',
  usage: 'bluesky:',
  options: POST_OPTIONS,
  unbounded: true,
  open: async (url, context) => (await import('./index.js')).openBluesky(url, context),
});
