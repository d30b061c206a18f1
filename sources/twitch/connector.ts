import { defineSource } from '../source.js';
import { TWITCH_OPTIONS } from './options.js';

defineSource({
  scheme: 'twitch',
  usage: 'twitch:CHANNEL',
  options: TWITCH_OPTIONS,
  unbounded: true,
  open: async (url, context) => (await import('./index.js')).openTwitch(url, context),
});
