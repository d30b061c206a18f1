import { access, constants } from 'node:fs/promises';
import type { Chunk, Source, SourceContext } from '../source.js';
import { nameOf } from './bytes.js';
import { explain, listInputs, STANDARD_INPUT, type Input } from './list.js';
import { readFile } from './read-file.js';

export { listFiles } from './list.js';

/** Opens a file, a folder with all that is below it, a pipe, or `-` for standard input. */
export async function openFiles(path: string, context: SourceContext): Promise<Source> {
  const inputs = await listInputs(path, context.isOwnFile?.bind(context), (error) =>
    context.fail(error.message),
  );
  if (inputs.length === 0) context.warn(`${path} has no files to read.`);
  if (path !== STANDARD_INPUT && inputs[0]?.path === path) {
    await access(path, constants.R_OK).catch((error: unknown) => {
      throw explain(path, error);
    });
  }
  const closing = new AbortController();
  return {
    name: nameOf({ path }),
    bounded: true,
    size: totalSize(inputs),
    read: (signal) => readAll(inputs, context, [signal, closing.signal]),
    close: async () => closing.abort(),
  };
}

function totalSize(inputs: readonly Input[]): number | undefined {
  if (inputs.some(({ size }) => size === undefined)) return undefined;
  return inputs.reduce((total, { size = 0 }) => total + size, 0);
}

async function* readAll(
  inputs: readonly Input[],
  context: SourceContext,
  stops: AbortSignal[],
): AsyncGenerator<Chunk> {
  const signal = AbortSignal.any(stops);
  for (const input of inputs) {
    if (signal.aborted) return;
    let unreported = input.size ?? 0;
    try {
      for await (const chunk of readFile(input, context, signal)) {
        unreported -= chunk.progress ?? 0;
        yield chunk;
      }
    } catch (error) {
      if (signal.aborted) return;
      context.fail(explain(nameOf(input), error).message);
      if (unreported > 0)
        yield { items: [], payloads: context.keepPayloads ? [] : undefined, bytes: 0, progress: unreported };
    }
  }
}
