import { pipeline } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { createGunzip } from 'node:zlib';
import { findObject, readRange, type StoredObject } from '../../clients/storage.js';
import { X_SIBLINGS } from '../formats/x-archive.js';
import type { Chunk } from '../source.js';
import { BLOCK_BYTES, packingOf, type Blocks } from './bytes.js';
import type { Input } from './list.js';
import { readPlain } from './read-file.js';
import type { Reading } from './reading.js';

const LARGEST_RANGE = 16 * BLOCK_BYTES;

/** Reads a file in Cloud Storage as the same file on disk is read. */
export async function* readObject(
  file: Input,
  object: StoredObject,
  reading: Reading,
): AsyncGenerator<Chunk> {
  const blocks = downloader(object, reading.signal);
  const siblings = new Map<string, string>();
  const input = { ...file, virtual: { blocks, siblings } };
  const packing = await packingOf(input);
  if (packing) return yield* (await import('./packed.js')).readCopy(file, blocks(), packing, reading);
  for (const name of /\.js(\.gz)?$/.test(object.url) ? X_SIBLINGS : []) {
    const sibling = await findObject(object.url.replace(/[^/]*$/, name));
    if (sibling)
      siblings.set(name, new TextDecoder().decode(await buffer(downloader(sibling, reading.signal)())));
  }
  yield* readPlain(input, reading);
}

/**
 * Downloads a range at a time, so that a cut connection costs one range, and none stays open while the pipeline
 * is busy. A file's start is read several times, and fetched once.
 */
function downloader(object: StoredObject, signal: AbortSignal): () => Blocks {
  let first: Buffer | undefined;
  async function* stored(): Blocks {
    for (let at = 0; at < object.size;) {
      const end = Math.min(at + Math.min(BLOCK_BYTES + 3 * at, LARGEST_RANGE), object.size);
      yield at === 0
        ? (first ??= await readRange(object, 0, end, signal))
        : await readRange(object, at, end, signal);
      at = end;
    }
  }
  return async function* () {
    if (!object.isGzipEncoded) return yield* stored();
    // A failure reaches the reader of the last stream, so the callback has nothing to do.
    yield* pipeline(stored(), createGunzip({ chunkSize: BLOCK_BYTES }), () => {});
  };
}
