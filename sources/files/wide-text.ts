import { utf16Of } from '../../model/text-file.js';

/** Decodes the next block of a file, or with no block, what is left over. */
export type WideDecoder = (block?: Buffer) => string;

/** A decoder for a file that starts with `head`, if it is in UTF-16 or UTF-32. It drops a byte-order mark. */
export function wideDecoder(head: Buffer): WideDecoder | undefined {
  if (head.length >= 4 && isFirstOfUtf32(head.readUInt32LE())) return utf32('readUInt32LE');
  if (head.length >= 4 && isFirstOfUtf32(head.readUInt32BE())) return utf32('readUInt32BE');
  const encoding = utf16Of(head);
  if (!encoding) return undefined;
  const decoder = new TextDecoder(encoding);
  return (block) => decoder.decode(block, { stream: block !== undefined });
}

function isFirstOfUtf32(point: number): boolean {
  return point === 0xfeff || point === '{'.charCodeAt(0) || point === '['.charCodeAt(0);
}

function utf32(read: 'readUInt32LE' | 'readUInt32BE'): WideDecoder {
  let rest: Buffer = Buffer.alloc(0);
  let isFirst = true;
  return (block) => {
    if (!block) return rest.length > 0 ? '\ufffd' : '';
    const bytes = Buffer.concat([rest, block]);
    const end = bytes.length - (bytes.length % 4);
    let text = '';
    for (let at = 0; at < end; at += 4) {
      const point = bytes[read](at);
      if (!isFirst || point !== 0xfeff) text += String.fromCodePoint(point > 0x10ffff ? 0xfffd : point);
      isFirst = false;
    }
    rest = bytes.subarray(end);
    return text;
  };
}
