import type { Found } from '../formats/file-format.js';
import type { Chunk, SourceContext } from '../source.js';
import { nameOf } from './bytes.js';
import { ChunkBuilder } from './chunk-builder.js';
import type { Input } from './list.js';
import { checkRecognised, open } from './recognise.js';

/** Reads one file, a block at a time. It throws if the file cannot be read, or when `signal` aborts. */
export async function* readFile(
  input: Input,
  context: SourceContext,
  signal: AbortSignal,
): AsyncGenerator<Chunk> {
  if (input.size !== undefined) await checkRecognised(input, signal);
  const { content, format, blocks } = await open(input, signal);
  const builder = new ChunkBuilder(nameOf(input), context.keepPayloads === true);
  let isAtEnd = false;
  const found: Found = (record, line) => {
    if (isAtEnd && content.isCut) builder.addCut(record, line);
    else builder.add(record, line);
  };
  const splitter = format.open(found, input.path);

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
    splitter.write(block);
    bytes += block.length;
    if (!builder.isEmpty) yield take(content.consumed);
  }
  isAtEnd = true;
  if (splitter.end() || content.isCut || (!builder.isEmpty && builder.endsBadly)) {
    context.warn(`${nameOf(input)} is cut off. The records before the cut were read.`);
  }
  if (content.consumed === 0) context.warn(`${nameOf(input)} is empty.`);
  const end = input.size ?? content.consumed;
  if (!builder.isEmpty || reported < end) yield take(end);
}
