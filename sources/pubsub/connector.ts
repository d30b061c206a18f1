import { defineSource } from '../source.js';

defineSource({
  scheme: 'pubsub',
  usage: 'pubsub:projects/P/subscriptions/S',
  unbounded: true,
  open: async (url, context) => (await import('./source.js')).openPubSub(url, context),
  check: async (url) => (await import('../../clients/pubsub.js')).checkPubSub(url, 'subscription'),
  native: {
    runners: ['dataflow', 'flink'],
    decoder: async (facts, context) => (await import('./records.js')).nativeDecoder(facts, context),
  },
});
