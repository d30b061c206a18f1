import { Module } from 'node:module';
import { runInThisContext } from 'node:vm';

// clients/kafka.ts adds this for Node 20, but only to Jest's sandbox, and the client runs outside that.
runInThisContext(`Promise.withResolvers ??= () => {
  let resolve, reject;
  return { promise: new Promise((...both) => ([resolve, reject] = both)), resolve, reject };
}`);

/** The real Kafka client, loaded by Node itself as it is outside tests. */
export const kafka = (Module as unknown as { _load(path: string): unknown })._load(
  require.resolve('@platformatic/kafka'),
);
