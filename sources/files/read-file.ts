import type { FileMetadata } from '../formats/file-format.js';
import type { Chunk } from '../source.js';
import { CAUGHT_UP, Content, nameOf } from './bytes.js';
import { ChunkBuilder } from './chunk-builder.js';
import type { GrowingFile } from './growing-file.js';
import type { Input } from './list.js';
import type { Reading } from './reading.js';
import { open, survey, type Beginning } from './recognise.js';
import type { RepeatNamer } from './repeats.js';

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
  const { context, signal } = reading;
  const content = new Content(input, signal, followed?.file.blocks());
  const builder = new ChunkBuilder(input, metadata, reading, followed?.untimed);
  const { splitter, blocks, inherited, sample, isTextLog } = await open(
    content,
    input.size === undefined,
    builder,
    followed?.inherited,
  );
  builder.objects.sampler = sample;
  builder.doubts.isTextLog = isTextLog;
  builder.inheritedLines = inherited?.header.length ?? 0;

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
    } finally {
      // If the splitter throws, the records that it found before that are still valid.
      if (!builder.isEmpty) yield take(content.consumed);
    }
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
