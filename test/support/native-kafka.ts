import { Module } from 'node:module';

/** The real Kafka client, loaded by Node itself as it is outside tests. */
export const kafka = (Module as unknown as { _load(path: string): unknown })._load(
  require.resolve('@platformatic/kafka'),
);
