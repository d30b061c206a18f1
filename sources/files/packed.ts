// Files that cannot be read from start to end: Parquet, Excel workbooks and zips.
import { createWriteStream } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, posix } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { UnknownFormatError } from '../formats/file-format.js';
import { withoutArchiveExtras, X_SIBLINGS } from '../formats/x-archive.js';
import type { Chunk } from '../source.js';
import { packingOf, type Blocks, type Packing } from './bytes.js';
import { explain, type Input } from './list.js';
import { readPlain } from './read-file.js';
import { readTable } from './read-table.js';
import type { Reading } from './reading.js';
import { checkUnpacked, MAX_PART_BYTES, MIB } from './unpacked-size.js';
import { WORKBOOK } from './xlsx-parts.js';
import { sheetsOf } from './xlsx.js';
import { checkMembers, openZip, type ZipMember } from './zip.js';

/** Hidden files, and what chat apps export beside their chat. */
const NO_CHAT =
  /(^|\/)(\.[^/]|__MACOSX\/)|\.(jpe?g|png|gif|webp|svg|ico|tgs|mp[34]|m4a|mov|webm|ogg|wav|pdf|css|ttf|woff2?)$/i;
const MAX_SIBLING_BYTES = 64 * MIB;

/** A sheet or a zip's member. `size` is its weight in the progress. */
interface Part {
  input: Input;
  size: number;
  read(): AsyncGenerator<Chunk>;
}

/** Reads a packed file, whose bytes are at `onDisk`. Its chunks' progress may fall short of its size. */
export async function* readPacked(
  input: Input,
  packing: Packing,
  outer: Reading,
  onDisk = input.path,
): AsyncGenerator<Chunk> {
  // Nothing in it can grow, so it has no half-written line to remember.
  const reading = { ...outer, lastLines: undefined };
  if (packing === 'parquet') {
    const { parquetTables } = await import('./parquet.js');
    let isEmpty = true;
    for await (const table of parquetTables(onDisk)) {
      isEmpty = false;
      yield* readTable(input, table, reading);
    }
    if (isEmpty) reading.context.warn(`${input.path} is empty.`);
    return;
  }
  const zip = await openZip(onDisk);
  try {
    const isWorkbook = zip.members.some(({ path }) => path === WORKBOOK);
    if (!isWorkbook && input.virtual)
      throw new UnknownFormatError('it is a zip within a zip. Unpack the outer one');
    const parts = await (isWorkbook ? sheetParts : memberParts)(input, zip.members, reading);
    yield* readParts(input, parts, reading);
  } finally {
    zip.close();
  }
}

/** A part that is no chat is only named, unless none is. Any other fault fails the run, as in a folder. */
async function* readParts(whole: Input, parts: readonly Part[], reading: Reading): AsyncGenerator<Chunk> {
  const { context, signal, assumptions } = reading;
  const total = parts.reduce((sum, { size }) => sum + size, 0);
  const unknown: [string, UnknownFormatError][] = [];
  for (const part of parts) {
    const scale = (whole.size! * part.size) / total / part.input.size! || 0;
    try {
      for await (const chunk of part.read())
        yield { ...chunk, progress: Math.floor((chunk.progress ?? 0) * scale) };
    } catch (error) {
      signal.throwIfAborted();
      if (error instanceof UnknownFormatError) unknown.push([part.input.path, error]);
      else context.fail(explain(part.input.path, error).message);
    }
  }
  if (parts.length === 0) throw new UnknownFormatError('it holds no chat or posts');
  for (const [path, error] of unknown) {
    if (unknown.length === parts.length) context.fail(explain(path, error).message);
    else assumptions.add(path, `it was left out, as ${error.message}`);
  }
}

async function sheetParts(input: Input, members: ZipMember[], reading: Reading): Promise<Part[]> {
  checkMembers(members, input.size!);
  const sheets = await sheetsOf(members, reading);
  return sheets.map((sheet) => {
    const named = sheets.length === 1 ? input : { ...input, path: `${input.path} (${sheet.name})` };
    return { input: named, size: 1, read: () => readTable(named, sheet, reading) };
  });
}

async function memberParts(zip: Input, all: ZipMember[], reading: Reading): Promise<Part[]> {
  const members = withoutArchiveExtras(all)
    .filter(({ path }) => !NO_CHAT.test(posix.normalize(path)))
    .sort((a, b) => (a.path < b.path ? -1 : 1));
  const small = all.filter(
    ({ path, size }) => X_SIBLINGS.includes(posix.basename(path)) && size <= MAX_SIBLING_BYTES,
  );
  checkMembers([...new Set([...members, ...small])], zip.size!);
  return members.map(({ path, size, blocks }) => {
    const siblings = new Map<string, string>();
    const input: Input = { path: within(zip, path), size, virtual: { blocks, siblings } };
    async function* read(): AsyncGenerator<Chunk> {
      const packing = await packingOf(input);
      if (packing) {
        checkUnpacked('it unpacks', size, MAX_PART_BYTES);
        return yield* readCopy(input, blocks(), packing, reading);
      }
      for (const one of small) {
        if (path.endsWith('.js') && posix.dirname(one.path) === posix.dirname(path))
          siblings.set(posix.basename(one.path), new TextDecoder().decode(await buffer(one.blocks())));
      }
      yield* readPlain(input, reading);
      siblings.clear();
    }
    return { input, size, read };
  });
}

/** Joining paths would take a slash from `gs://`. */
function within(zip: Input, path: string): string {
  return zip.object ? `${zip.path}/${posix.normalize(path)}` : join(zip.path, path);
}

/** A packed file must be read out of order, so one that is not on disk is read from a temporary copy. */
export async function* readCopy(
  input: Input,
  blocks: Blocks,
  packing: Packing,
  reading: Reading,
): AsyncGenerator<Chunk> {
  const folder = await mkdtemp(join(tmpdir(), 'chatbeam-'));
  try {
    const copy = join(folder, 'table');
    await pipeline(blocks, createWriteStream(copy), { signal: reading.signal });
    yield* readPacked(input, packing, reading, copy);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
