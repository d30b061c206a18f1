import { defineSource } from '../source.js';

defineSource({
  scheme: 'x',
  usage: 'x:',
  unbounded: true,
  open: async (url, context) => (await import('./index.js')).openX(url, context),
});
