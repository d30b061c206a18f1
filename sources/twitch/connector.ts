import { defineSource } from '../source.js';

defineSource({
  scheme: 'twitch',
  usage: 'twitch:CHANNEL',
  unbounded: true,
  open: async (url, context) => (await import('./index.js')).openTwitch(url, context),
});
