import { isUtf8 } from 'node:buffer';
import { readFileSync, statSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { ChatbeamError, errorCode, fileError } from './errors.js';

/** The largest config, word list or catalogue, before and after decompression. */
const MAX_BYTES = 64 * 1024 * 1024;

/**
 * Reads a small file as editors save it: gzipped or not, in UTF-8, UTF-16 or Windows-1252, with any
 * line ends. `what` names it in errors, such as "the config file".
 */
export function readTextFile(path: string, what: string): string {
  const tooLarge = new ChatbeamError(`Cannot read ${what} ${path}: it is over 64 MiB. Name a smaller file.`);
  let bytes: Buffer;
  try {
    if (statSync(path).size > MAX_BYTES) throw tooLarge;
    bytes = readFileSync(path);
    if (bytes[0] === 0x1f && bytes[1] === 0x8b) bytes = gunzipSync(bytes, { maxOutputLength: MAX_BYTES });
  } catch (error) {
    if (error === tooLarge || errorCode(error) === 'ERR_BUFFER_TOO_LARGE') throw tooLarge;
    throw fileError(`read ${what}`, path, error);
  }
  // Decoding as a stream avoids Node's fast path for Windows-1252, which treats it as Latin-1.
  const decoder = new TextDecoder(utf16Of(bytes) ?? (isUtf8(bytes) ? 'utf-8' : 'windows-1252'));
  return (decoder.decode(bytes, { stream: true }) + decoder.decode()).replace(/\r\n?/g, '\n');
}

/** Recognises UTF-16 from the start of a file: by its byte-order mark, or by ASCII's zero bytes. */
export function utf16Of(head: Uint8Array): 'utf-16le' | 'utf-16be' | undefined {
  if (head[0] === 0xff && head[1] === 0xfe) return 'utf-16le';
  if (head[0] === 0xfe && head[1] === 0xff) return 'utf-16be';
  if (head[0] && head[1] === 0 && head[2] && head[3] === 0) return 'utf-16le';
  if (head[0] === 0 && head[1] && head[2] === 0 && head[3]) return 'utf-16be';
  return undefined;
}
