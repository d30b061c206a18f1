import { compressionsAlgorithms } from '@platformatic/kafka';
import { decompress as zstdDecompress } from 'fzstd';

type Decompress = (data: Buffer) => Buffer;

/** Java's client, and so most producers, cut snappy into blocks behind this and two version numbers. */
const SNAPPY_MAGIC = Buffer.from('\x82SNAPPY\0', 'latin1');
const SNAPPY_HEADER_BYTES = 16;

function withSnappyBlocks(decompress: Decompress): Decompress {
  return (data) => {
    if (!data.subarray(0, SNAPPY_MAGIC.length).equals(SNAPPY_MAGIC)) return decompress(data);
    const blocks: Buffer[] = [];
    for (let at = SNAPPY_HEADER_BYTES; at < data.length;) {
      const end = at + 4 + data.readUInt32BE(at);
      blocks.push(decompress(data.subarray(at + 4, end)));
      at = end;
    }
    return Buffer.concat(blocks);
  };
}

let isDone = false;

/** The client reads snappy only as one block, and leaves zstd to Node, which has it from version 22.15. */
export function completeCodecs(): void {
  if (isDone) return;
  isDone = true;
  const { snappy, zstd } = compressionsAlgorithms;
  Object.assign(snappy, { decompressSync: withSnappyBlocks(snappy.decompressSync) });
  if (zstd.available) return;
  Object.assign(zstd, { decompressSync: (data: Buffer) => Buffer.from(zstdDecompress(data)) });
}
