import { access, constants } from 'node:fs/promises';
import { ChatbeamError } from '../../model/errors.js';
import { isStorageUrl } from '../../model/urls.js';
import type { Chunk, Source, SourceContext } from '../source.js';
import { Assumptions } from './assumptions.js';
import { nameOf } from './bytes.js';
import { follow } from './follow.js';
import { LastLines } from './last-lines.js';
import { explain, listInputs, STANDARD_INPUT, type Input } from './list.js';
import { fullPath, type Reading } from './reading.js';
import { readWithReceipt } from './receipts.js';
import { settingsOf } from './settings.js';

export { listFiles } from './list.js';

/** Opens a file, a folder with all that is below it, a pipe, `-` for standard input, or a `gs://` URL. */
export async function openFiles(path: string, context: SourceContext): Promise<Source> {
  const settings = settingsOf(context.options);
  const mayFollow = context.options?.follow === true;
  if (mayFollow && isStorageUrl(path))
    throw new ChatbeamError(`--follow cannot watch ${path}. Drop it, and run again to add new files.`);
  // Following lists the folder again, and reports its faults then.
  const inputs = await listInputs(path, context.isOwnFile?.bind(context), (error) => {
    if (!mayFollow) context.fail(error.message);
  });
  const size = totalSize(inputs);
  // A pipe is read until it closes in any case.
  const isFollowed = mayFollow && size !== undefined;
  if (inputs.length === 0 && !isFollowed) context.warn(`${path} has no files to read.`);
  if (path !== STANDARD_INPUT && !isStorageUrl(path) && inputs[0]?.path === path) {
    await access(path, constants.R_OK).catch((error: unknown) => {
      throw explain(path, error);
    });
  }
  const name = size === undefined ? nameOf({ path }) : fullPath({ path });
  const closing = new AbortController();
  return {
    name,
    bounded: !isFollowed,
    size: isFollowed ? undefined : size,
    async *read(stop) {
      const reading: Reading = {
        context,
        settings,
        assumptions: new Assumptions((message) => context.warn(message), context.inform?.bind(context)),
        lastLines: await LastLines.load(context, name),
        textsById: isFollowed ? undefined : new Map(),
        signal: AbortSignal.any([stop, closing.signal]),
      };
      yield* isFollowed ? follow(path, reading) : readAll(inputs, reading);
      reading.assumptions.sumUp();
    },
    close: async () => closing.abort(),
  };
}

function totalSize(inputs: readonly Input[]): number | undefined {
  if (inputs.some(({ size }) => size === undefined)) return undefined;
  return inputs.reduce((total, { size = 0 }) => total + size, 0);
}

async function* readAll(inputs: readonly Input[], reading: Reading): AsyncGenerator<Chunk> {
  const { context, signal } = reading;
  for (const input of inputs) {
    if (signal.aborted) return;
    let unreported = input.size ?? 0;
    try {
      for await (const chunk of readWithReceipt(input, reading)) {
        unreported -= chunk.progress ?? 0;
        yield chunk;
      }
    } catch (error) {
      if (signal.aborted) return;
      context.fail(explain(nameOf(input), error).message);
    }
    if (unreported > 0)
      yield { items: [], payloads: context.keepPayloads ? [] : undefined, bytes: 0, progress: unreported };
  }
}
