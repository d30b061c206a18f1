// Maintenance of an output itself, with no ledger in between.
import { retry } from '../model/backoff.js';
import { ChatbeamError, describeError } from '../model/errors.js';
import { LAST_TIME } from '../model/message.js';
import type { Layout } from '../model/tables.js';
import { withoutSecrets } from '../model/urls.js';
import { createSink, findSink, sinkOptions, sinksWith } from '../sinks/index.js';
import type { Sink } from '../sinks/sink.js';
import type { Period, ReadBack } from '../sinks/read-back.js';
import type { SyncOptions } from './sync.js';

export const ALL_TIME: Period = { from: 0, to: LAST_TIME + 1 };

export type OutputWait = Omit<SyncOptions, 'outputs'>;

/** Makes a call again through an outage, for up to `outputTimeout`. */
export function retryOutput<Result>(
  name: string,
  { outputTimeout: timeout, signal }: OutputWait,
  call: () => Promise<Result>,
): Promise<Result> {
  return retry(call, { timeout, signal }).catch((error: unknown) => Promise.reject(asFinal(name, error)));
}

function asFinal(name: string, error: unknown): ChatbeamError {
  if (error instanceof ChatbeamError) return error;
  const cause = describeError(error).replace(/\.$/, '');
  return new ChatbeamError(`${name} is not answering (${cause}). Run this again when it is back.`, {
    cause: error,
  });
}

/** Lends `use` an output's store, with the layout that it has. It makes no table where there is none. */
export async function withReadBack<Result>(
  url: string,
  use: (store: ReadBack, layout: Layout) => Promise<Result>,
): Promise<Result> {
  const store = await findSink(url)?.readBack?.(url, sinkOptions(url));
  if (!store) {
    throw new ChatbeamError(
      `${withoutSecrets(url)} cannot be read back or erased from. Name an output such as ${sinksWith('readBack')}.`,
    );
  }
  try {
    const layout = await store.layout();
    if (!layout) throw new ChatbeamError(`${store.name} has none of chatbeam's tables. Check the URL.`);
    return await use(store, layout);
  } catch (error) {
    throw asFinal(store.name, error);
  } finally {
    await store.close();
  }
}

export async function withSink<Result>(
  url: string,
  layout: Layout,
  options: OutputWait,
  use: (sink: Sink) => Promise<Result>,
): Promise<Result> {
  const sink = await createSink(url, { warn: options.warn });
  try {
    await retryOutput(sink.name, options, () => sink.open(layout));
    return await use(sink);
  } finally {
    await sink.close();
  }
}

/** The name under which a ledger knows an output, and whether its sink can erase. */
export async function describeOutput(url: string): Promise<{ name: string; erases: boolean }> {
  const sink = await createSink(url, { warn: () => undefined });
  await sink.close();
  return { name: sink.name, erases: sink.erase !== undefined };
}
