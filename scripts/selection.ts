// What `highlights`, `trends` and `report` share: the options that choose messages, and the file that they write.
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { createContext } from '../dashboard/api/context.js';
import { HttpError } from '../dashboard/api/route.js';
import { findStream, scopeOfStream, type Scope } from '../dashboard/api/scope.js';
import type { HighlightOptions } from '../dashboard/highlights/index.js';
import { openStore, type Store } from '../dashboard/store.js';
import { ChatbeamError, fileError } from '../model/errors.js';
import { RUN_DEFAULTS } from '../runners/run-options.js';
import type { Config } from './command.js';
import { checkOutputFile } from './output/file.js';

/** The messages that the options choose. */
async function scopeOf(store: Store, config: Config): Promise<Scope> {
  const { channel, stream, since: from, until: to, bots, hiddenChannels } = config;
  if (stream === undefined) return { channel, from, to };
  // The dashboard's context takes a missing store for an empty one, and this call reports it.
  await store.windowSeconds();
  const context = createContext({ store, rules: store }, { bots, hiddenChannels });
  const found = await findStream(context, { channel, stream }).catch((error: unknown) => {
    throw error instanceof HttpError ? new ChatbeamError(error.message) : error;
  });
  return scopeOfStream(found, { from, to });
}

export async function readSelection<Result>(
  config: Config,
  words: string[],
  read: (store: Store, selection: HighlightOptions & Pick<Scope, 'stream'>) => Promise<Result>,
): Promise<Result> {
  const { db = RUN_DEFAULTS.db, from, since, until, top, bots, hiddenChannels } = config;
  if (words.length > 0) {
    throw new ChatbeamError(
      `"${words[0]}" is not an option. Name a store with --db, or a channel with --channel. \`chatbeam run\` reads chat files.`,
    );
  }
  if (since !== undefined && until !== undefined && since >= until) {
    throw new ChatbeamError('--since is not before --until, so no time is left. Swap or widen them.');
  }
  checkOutputFile(config.outputFile, db);
  const store = await openStore({ db, from });
  try {
    return await read(store, { ...(await scopeOf(store, config)), limit: top, bots, hiddenChannels });
  } finally {
    await store.close();
  }
}

export function writeOutput(path: string, text: string): void {
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
  } catch (error) {
    throw fileError('write', path, error);
  }
}
