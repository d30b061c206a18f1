import { isAscii, isUtf8 } from 'node:buffer';
import { constants, createReadStream, openSync, statSync } from 'node:fs';
import { Socket } from 'node:net';
import { addAbortSignal, type Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { ChatbeamError, describeError, errorCode } from '../../model/errors.js';
import { Transcoder } from '../../model/transcoder.js';
import type { LogFile } from '../formats/file-format.js';
import { STANDARD_INPUT, type Input } from './list.js';

export const BLOCK_BYTES = 256 * 1024;
/** Gzip expands a thousandfold at most, so this bounds what one step can put in memory. */
const GZIP_STEP_BYTES = 32 * 1024;

export type Blocks = AsyncGenerator<Buffer, void>;

/** Stands among the blocks of a file that is followed, where it has no more for now. */
export const CAUGHT_UP: Buffer = Buffer.alloc(0);

/** A file's content as blocks of UTF-8: decompressed, decoded, and with no byte-order mark. */
export class Content {
  /** How much of the file, as it lies on disk, has been read. */
  consumed = 0;
  /** Whether the compressed data stopped before its end. */
  isCut = false;

  constructor(
    private readonly input: Input,
    private readonly signal: AbortSignal,
    /** The bytes to read, if the file is followed or is not read to its end. */
    private readonly given?: Blocks,
  ) {}

  async *blocks(file: Pick<LogFile, 'settings' | 'assume'>): Blocks {
    const [magic, raw] = await peek(this.raw(), (head) => head.length >= 2);
    const [, plain] = await peek(isGzip(magic) ? this.gunzip(raw) : raw, (start) => start.length >= 4);
    for await (const block of toUtf8(plain, file)) {
      if (block === CAUGHT_UP) yield block;
      for (let at = 0; at < block.length; at += BLOCK_BYTES) yield block.subarray(at, at + BLOCK_BYTES);
    }
  }

  private async *raw(): Blocks {
    const blocks = this.given ?? this.input.virtual?.blocks();
    for await (const block of blocks ?? addAbortSignal(this.signal, openStream(this.input))) {
      this.consumed += (block as Buffer).length;
      yield block as Buffer;
    }
  }

  /** Feeds zlib by hand, because a stream that fails discards the output that it still holds. */
  private async *gunzip(blocks: Blocks): Blocks {
    const zlib = createGunzip({ chunkSize: BLOCK_BYTES });
    const output: Buffer[] = [];
    let failure: unknown;
    let wake = (): void => {};
    zlib.on('data', (block: Buffer) => output.push(block));
    zlib.on('error', (error) => (failure = error)).on('close', () => wake());
    const step = (bytes?: Buffer): Promise<void> =>
      new Promise((resolve) => {
        wake = resolve;
        if (zlib.closed) resolve();
        else if (bytes) zlib.write(bytes, (error) => error || resolve());
        else zlib.end();
      });
    try {
      for await (const block of blocks) {
        for (let at = 0; at < block.length && !failure; at += GZIP_STEP_BYTES) {
          await step(block.subarray(at, at + GZIP_STEP_BYTES));
          yield* output.splice(0);
        }
        if (failure) break;
        if (block === CAUGHT_UP) yield block;
      }
      await step();
      yield* output;
    } finally {
      zlib.destroy();
    }
    this.isCut = errorCode(failure) === 'Z_BUF_ERROR';
    if (failure && !this.isCut) {
      throw new ChatbeamError(
        `Cannot read all of ${nameOf(this.input)}: its gzip data is damaged (${describeError(failure)}). Fetch it again.`,
      );
    }
  }
}

export function isGzip(start: Buffer): boolean {
  return start[0] === 0x1f && start[1] === 0x8b;
}

/** The bytes of a file on disk from `start`, up to and not including `end`. */
export async function* readRange({ path }: Input, start: number, end: number, signal: AbortSignal): Blocks {
  if (start < end) yield* createReadStream(path, { start, end: end - 1, highWaterMark: BLOCK_BYTES, signal });
}

export type Packing = 'zip' | 'parquet';

/** What the first bytes of a file show it to be, if it cannot be read from start to end. A workbook is a zip. */
export function packingIn(start: Buffer): Packing | undefined {
  const magic = start.toString('latin1', 0, 5);
  if (['PK\x03\x04', 'PK\x05\x06'].includes(magic.slice(0, 4))) return 'zip';
  // A text may start with these letters, but does not go on with a control character.
  return magic.startsWith('PAR1') && start[4] > 0x0d && start[4] < 0x20 ? 'parquet' : undefined;
}

export async function packingOf({ path, size, virtual }: Input): Promise<Packing | undefined> {
  if (!size) return undefined;
  for await (const block of virtual?.blocks() ?? createReadStream(path, { end: 4 }))
    return packingIn(block as Buffer);
  return undefined;
}

export function nameOf({ path }: Pick<Input, 'path'>): string {
  return path === STANDARD_INPUT ? 'standard input' : path;
}

function openStream({ path, size }: Input): Readable {
  if (path === STANDARD_INPUT) return process.stdin;
  if (size !== undefined || !statSync(path).isFIFO())
    return createReadStream(path, { highWaterMark: BLOCK_BYTES });
  // A blocking read of a quiet pipe cannot be cancelled, and would keep the process from ending.
  const fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  return new Socket({ fd, readable: true, writable: false });
}

async function* toUtf8(blocks: Blocks, file: Pick<LogFile, 'settings' | 'assume'>): Blocks {
  const { encoding } = file.settings;
  const transcoder = new Transcoder(encoding);
  const convert = (block: Buffer, isLast = false): Buffer => {
    const converted = transcoder.write(block, isLast);
    const { from } = transcoder;
    if (from === 'windows-1252' && !encoding)
      file.assume('it is not UTF-8, and was read as Windows-1252. Give --encoding if that is wrong');
    if (from && (converted.includes('\ufffd') || (isUtf8(block) && !isAscii(block) && !block.includes(0))))
      file.assume(`it was read as ${from}, which some of its bytes do not seem to be. Check --encoding`);
    return converted;
  };
  for await (const block of blocks) yield block === CAUGHT_UP ? block : convert(block);
  yield convert(Buffer.alloc(0), true);
}

/** Reads until the start of `blocks` is enough, and returns it with all the blocks, that start included. */
export async function peek(blocks: Blocks, isEnough: (head: Buffer) => boolean): Promise<[Buffer, Blocks]> {
  let head: Buffer = Buffer.alloc(0);
  while (!isEnough(head)) {
    const next = await blocks.next();
    if (next.done || next.value === CAUGHT_UP) break;
    head = Buffer.concat([head, next.value]);
  }
  async function* all(): Blocks {
    try {
      if (head.length > 0) yield head;
      yield* blocks;
    } finally {
      await blocks.return();
    }
  }
  return [head, all()];
}
