import { defineSource } from '../source.js';

defineSource({
  scheme: 'kafka',
  usage: 'kafka://HOST/TOPIC',
  unbounded: true,
  open: async (url, context) => (await import('./index.js')).openKafka(url, context),
  native: {
    runners: ['flink'],
    decoder: async (facts, context) => (await import('./native.js')).nativeDecoder(facts, context),
  },
});
