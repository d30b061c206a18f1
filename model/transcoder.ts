import { isAscii } from 'node:buffer';

/** Given more code pages to choose from, the detector often takes short Western text for another one. */
const CANDIDATES =
  'ascii utf-8 utf-8-sig utf-16 utf-16-le utf-16-be utf-32 utf-32-le utf-32-be windows-1252'.split(' ');
/** The detector's names for a file that starts with a byte-order mark. */
const MARKED = /^utf-(8-sig|16|32)$/;
const SAMPLE_BYTES = 4096;
const NOTHING: Buffer = Buffer.alloc(0);

/* eslint-disable @typescript-eslint/no-require-imports -- both are slow to load, and ASCII needs neither */
export const iconv = (): typeof import('iconv-lite') => require('iconv-lite');
const jschardet = () => require('jschardet') as typeof import('jschardet');
/* eslint-enable @typescript-eslint/no-require-imports */

/**
 * Turns a file's blocks into UTF-8 with no byte-order mark. jschardet names the encoding once, and iconv-lite
 * decodes it. UTF-8 and binary data pass as they are, so that a broken byte spoils one record, which keeps it.
 */
export class Transcoder {
  /** The encoding that is being converted, if any. */
  from: string | undefined;
  private convert: ((bytes: Buffer, isLast: boolean) => Buffer) | undefined;
  private held = NOTHING;
  private passed = 0;

  /** A byte-order mark outranks `given`, as in a browser, so one folder may hold both kinds of file. */
  constructor(private readonly given?: string) {}

  /** The first block must have four bytes, if the file has. */
  write(block: Buffer, isLast = false): Buffer {
    if (this.convert) return this.convert(block, isLast);
    const bytes = this.held.length > 0 ? Buffer.concat([this.held, block]) : block;
    const { start, end } = this.sampleIn(bytes, isLast);
    if (end === undefined) {
      this.held = bytes.subarray(start);
      this.passed += start;
      return bytes.subarray(0, start);
    }
    const { encoding } = jschardet().detect(bytes.subarray(start, end), { detectEncodings: CANDIDATES });
    const detected = encoding?.toLowerCase() ?? 'utf-8';
    const name = MARKED.test(detected) ? detected : (this.given ?? detected);
    this.from = /^(ascii|utf-?8(-sig)?)$/i.test(name) ? undefined : name;
    this.convert = this.from ? converterFrom(this.from) : (same) => same;
    const markBytes = name === 'utf-8-sig' && this.passed + start === 0 ? 3 : 0;
    return this.convert(bytes.subarray(markBytes), isLast);
  }

  /**
   * The bytes that the detector is shown, with no `end` until all have come. They are the rest of the first line
   * that is not ASCII, however late it comes, so the answer stays the same as a file grows or is damaged further on.
   */
  private sampleIn(bytes: Buffer, isLast: boolean): { start: number; end?: number } {
    if (this.passed === 0 && bytes.length > 0) {
      if (this.given) return { start: 0, end: 4 };
      // The lines of UTF-16 and UTF-32 cannot be found before they are decoded.
      if (bytes.subarray(0, SAMPLE_BYTES).includes(0)) return { start: 0, end: SAMPLE_BYTES };
    }
    if (isAscii(bytes)) return { start: bytes.length };
    const start = bytes.findIndex((byte) => byte > 0x7f);
    const rest = bytes.toString('latin1', start, start + SAMPLE_BYTES);
    const length = rest.search(/[\r\n]/) + 1;
    const isWhole = length > 0 || isLast || rest.length === SAMPLE_BYTES;
    return { start, end: isWhole ? start + (length || rest.length) : undefined };
  }
}

function converterFrom(encoding: string): (bytes: Buffer, isLast: boolean) => Buffer {
  const [decoder, encoder] = [iconv().getDecoder(encoding), iconv().getEncoder('utf-8')];
  return (bytes, isLast) => encoder.write(decoder.write(bytes) + ((isLast && decoder.end()) || ''));
}
