import { buffer } from 'node:stream/consumers';
import type { FileMetadata } from '../formats/file-format.js';
import { LineSplitter } from '../formats/lines.js';
import type { Chunk } from '../source.js';
import { CAUGHT_UP, Content, nameOf, readRange, type Blocks } from './bytes.js';
import { ChunkBuilder } from './chunk-builder.js';
import type { GrowingFile } from './growing-file.js';
import type { Input } from './list.js';
import type { Bookmark, Reading } from './reading.js';
import { open, survey, type Beginning } from './recognise.js';
import type { RepeatNamer } from './repeats.js';

const LAST_LINES_BYTES = 64 * 1024;

/** A file that is followed, and what it takes over from the one before a rotation. */
interface Followed {
  file: GrowingFile;
  untimed: RepeatNamer;
  inherited?: Beginning;
}

/**
 * Reads one file, a block at a time. It throws if the file cannot be read, or when the signal aborts.
 * For a followed file, it yields nothing each time that it has caught up.
 */
export async function* readFile(
  input: Input,
  metadata: FileMetadata,
  reading: Reading,
  followed?: Followed,
): AsyncGenerator<Chunk | undefined, void> {
  const { context, signal, resumption } = reading;
  const range = resumption && readRange(input, 0, resumption.size, signal);
  const content = new Content(input, signal, followed?.file.blocks() ?? range);
  const builder = new ChunkBuilder(input, metadata, reading, followed?.untimed);
  const {
    splitter,
    blocks: all,
    inherited,
    sample,
    isTextLog,
  } = await open(content, input.size === undefined, builder, followed?.inherited);
  builder.objects.sampler = sample;
  builder.doubts.isTextLog = isTextLog;
  builder.inheritedLines = inherited?.header.length ?? 0;
  const blocks = resumption?.from ? resume(resumption.from, all, content, input, builder, reading) : all;

  /** What the mapping had learned from the first block, which is all that a resumed reading learns from. */
  let learned: string | undefined;
  let bytes = 0;
  let reported = 0;
  const take = (upTo: number): Chunk => {
    // A file may have grown since it was listed.
    const position = Math.min(upTo, input.size ?? Infinity);
    const chunk = builder.take(bytes, position - reported);
    bytes = 0;
    reported = position;
    return chunk;
  };

  for await (const block of blocks) {
    signal.throwIfAborted();
    if (block === CAUGHT_UP) {
      builder.tellDoubts();
      yield undefined;
      continue;
    }
    bytes += block.length;
    try {
      splitter.write(block);
      learned ??= builder.objects.learned;
    } finally {
      // If the splitter throws, the records that it found before that are still valid.
      if (!builder.isEmpty) yield take(content.consumed);
    }
  }
  const place = splitter instanceof LineSplitter ? splitter.place : undefined;
  if (resumption && place && learned !== undefined && learned === builder.objects.learned) {
    const bookmark = builder.bookmark(resumption.size - place.rest, place.lines);
    if (bookmark) resumption.onBookmark(bookmark);
  }
  builder.ending = content.isCut || followed?.file.isTruncated ? 'cut' : 'unended';
  if (splitter.end() || content.isCut || (!builder.isEmpty && builder.endsBadly)) {
    context.warn(`${nameOf(input)} is cut off. The records before the cut were read.`);
  }
  if (content.consumed === 0) context.warn(`${nameOf(input)} is empty.`);
  conclude(builder, input, reading);
  const end = input.size ?? content.consumed;
  if (!builder.isEmpty || reported < end) yield take(end);
}

/** The blocks after a bookmark. The builder first sees the start of the file, and the last lines before them. */
async function* resume(
  bookmark: Bookmark,
  all: Blocks,
  content: Content,
  input: Input,
  builder: ChunkBuilder,
  { resumption, signal }: Reading,
): Blocks {
  const { offset } = bookmark;
  for await (const first of all) {
    new LineSplitter(builder.warmUp).write(first);
    break;
  }
  const last = await buffer(readRange(input, Math.max(0, offset - LAST_LINES_BYTES), offset, signal));
  new LineSplitter(builder.warmUp).write(last.subarray(last.indexOf('\n') + 1));
  builder.resume(bookmark);
  resumption!.onResume();
  content.consumed = offset;
  // This stands for the first block.
  yield Buffer.alloc(0);
  for await (const block of readRange(input, offset, resumption!.size, signal)) {
    content.consumed += block.length;
    yield block;
  }
}

/** Tells what is odd about a file that was read to its end. */
export function conclude(builder: ChunkBuilder, input: Input, { context }: Reading): void {
  builder.tellDoubts(true);
  const { messages, rejected } = builder.doubts;
  if (messages === 0 && rejected > 0) {
    context.fail(
      `${nameOf(input)} gave dead letters and no message (docs/formats.md). If a field was mapped wrongly, give --columns, such as ts= to do without times. For a home-made log, give --line-format. The first: ${builder.firstFault}`,
    );
  }
}

/** Surveys a file that is not followed, unless it is a pipe, and then reads it. */
export async function* readPlain(input: Input, reading: Reading): AsyncGenerator<Chunk> {
  const metadata = input.size === undefined ? {} : (await survey(input, reading)).metadata;
  for await (const chunk of readFile(input, metadata, reading)) if (chunk) yield chunk;
}
