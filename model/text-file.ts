import { isUtf8 } from 'node:buffer';
import { readFileSync, statSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { ChatbeamError, errorCode, fileError } from './errors.js';
import { Transcoder } from './transcoder.js';

/** The largest config, word list or catalogue, before and after decompression. */
const MAX_BYTES = 64 * 1024 * 1024;

/**
 * Reads a small file as editors save it: gzipped or not, in Unicode or Windows-1252, with any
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
  const transcoder = new Transcoder();
  const text = transcoder.write(bytes, true);
  if (!isUtf8(text) || text.includes(0)) throw notUtf8(path, what);
  if (transcoder.from === 'windows-1252')
    process.emitWarning(`${path} was read as Windows-1252. Save it as UTF-8 if that is wrong.`);
  return text.toString().replace(/\r\n?/g, '\n');
}

/** Reads a password, a key or a certificate, in which no byte may be guessed at. */
export function readUtf8File(path: string, what: string): string {
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(readFileSync(path));
  } catch (error) {
    if (errorCode(error) === 'ERR_ENCODING_INVALID_ENCODED_DATA') throw notUtf8(path, what);
    throw fileError(`read ${what}`, path, error);
  }
}

function notUtf8(path: string, what: string): ChatbeamError {
  return new ChatbeamError(`Cannot read ${what} ${path}: it is not UTF-8. Save it as UTF-8.`);
}
