import type { Chunk } from '../source.js';
import { packingOf } from './bytes.js';
import type { Input } from './list.js';
import { readPlain } from './read-file.js';
import type { Reading } from './reading.js';

/** Reads a file of any kind once. The libraries for packed files are loaded when the first is met. */
export async function* readWhole(input: Input, reading: Reading): AsyncGenerator<Chunk> {
  if (input.object) return yield* (await import('./read-object.js')).readObject(input, input.object, reading);
  const packing = await packingOf(input);
  yield* packing
    ? (await import('./packed.js')).readPacked(input, packing, reading)
    : readPlain(input, reading);
}
