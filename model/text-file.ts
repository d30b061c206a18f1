import { isUtf8 } from 'node:buffer';
import { readFileSync, statSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { ChatbeamError, errorCode, fileError } from './errors.js';

/** The largest config, word list or catalogue, before and after decompression. */
const MAX_BYTES = 64 * 1024 * 1024;
/** Given more code pages to choose from, the detector often takes short Western text for another one. */
const DETECTED = 'utf-8-sig utf-16 utf-16-le utf-16-be utf-32 utf-32-le utf-32-be windows-1252'.split(' ');

/* eslint-disable @typescript-eslint/no-require-imports -- both are slow to load, and UTF-8 needs neither */
export const iconv = (): typeof import('iconv-lite') => require('iconv-lite');
const jschardet = () => require('jschardet') as typeof import('jschardet');
/* eslint-enable @typescript-eslint/no-require-imports */

/** The encoding of bytes that are not plain UTF-8, by its name in iconv-lite. Nothing if they are no text. */
export function detectEncoding(bytes: Uint8Array): string | undefined {
  const name = jschardet().detect(bytes, { detectEncodings: DETECTED }).encoding?.toLowerCase();
  // iconv-lite finds the byte order itself, and more reliably.
  return name?.replace(/-(sig|le|be)$/, '');
}

/** Whether text that was read as Windows-1252 was in another code page: Western text has few accents in a row. */
export function isGarbled(text: string): boolean {
  return /[^\0-\x7f]{4}|\ufffd/.test(text);
}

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
  if (isUtf8(bytes) && !bytes.includes(0)) return new TextDecoder().decode(bytes).replace(/\r\n?/g, '\n');
  const encoding = detectEncoding(bytes);
  const text = encoding && iconv().decode(bytes, encoding);
  if (text === undefined || text.includes('\0') || (!/16|32/.test(encoding!) && isGarbled(text))) {
    throw notUtf8(path, what);
  }
  return text.replace(/\r\n?/g, '\n');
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
