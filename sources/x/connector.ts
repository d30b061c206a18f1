import { defineSource } from '../source.js';
import { X_OPTIONS } from './options.js';

defineSource({
  scheme: 'x',
  usage: 'x:',
  options: X_OPTIONS,
  unbounded: true,
  open: async (url, context) => (await import('./index.js')).openX(url, context),
});
