// Undoes what spreadsheets and data frames do to values.

const MISSING = /^(nan|n\/a|na|null|none|#n\/a|-|\\N)$/i;
const EXPONENT = /^(\d)(?:[.,](\d+)E\+?|E\+)(0?\d\d?)$/i;
const PRINTED_BYTES = /^b(['"])([ -~]*)\1$/;
const CONTROLS: Partial<Record<string, string>> = { n: '\n', r: '\r', t: '\t' };
const PROFILE = /^(?:\{|User\().*?['"](?:screen_name|username|login)['"]: ?u?['"]([^'"]+)/s;
const POST_ADDRESS = /^https?:\/\/(?:\w+\.)?(?:twitter|x)\.com\/(\w+)\/status\//;
/** A spreadsheet shortens numbers of twelve digits or more. */
const LONGEST_EXACT = 11;

/** A cell as text. A list or an object has none. */
export function textIn(cell: unknown): string {
  if (typeof cell === 'string') return cell;
  // A double this large has lost digits, which `idOf` must see.
  if (typeof cell === 'number' && Math.abs(cell) > Number.MAX_SAFE_INTEGER) return cell.toExponential();
  if (cell instanceof Date) return cell.toJSON() ?? 'Invalid Date';
  return cell == null || typeof cell === 'object' ? '' : String(cell);
}

/** A cell's value, or empty for a marker such as NaN or N/A. Not for names and texts, which may be "null". */
export function emptyIfMissing(cell: string): string {
  const value = cell.trim().normalize('NFKC');
  return MISSING.test(value) ? '' : value;
}

/** The text of bytes that Python printed, as in `b'caf\xc3\xa9'`, or undefined for any other cell. */
export function printedBytesIn(cell: string): string | undefined {
  const printed = PRINTED_BYTES.exec(cell)?.[2];
  const bytes = printed?.replace(/\\(?:x([\da-f]{2})|(.))/g, (_, hex: string | undefined, letter: string) =>
    hex ? String.fromCharCode(parseInt(hex, 16)) : (CONTROLS[letter] ?? letter),
  );
  return bytes && Buffer.from(bytes, 'latin1').toString();
}

/** A user's name, also from the whole profile that a data frame printed, or from the address of a post on X. */
export function userIn(cell: string): string {
  return (PROFILE.exec(cell) ?? POST_ADDRESS.exec(cell))?.[1] ?? cell.normalize();
}

/** An id with all its digits, or undefined if some were lost, as in 5.70E+17. */
export function idOf(cell: string): string | undefined {
  const id = withoutThousandsSeparators(emptyIfMissing(cell)).replace(
    /^(?:'|="?)(\d+)"?$|^(\d+)\.0+$/,
    '$1$2',
  );
  const match = EXPONENT.exec(id);
  if (!match) return id;
  const digits = match[1] + (match[2] ?? '');
  const length = Number(match[3]) + 1;
  // Seventeen digits or more may be a double's nearest value, printed in full.
  if (length > LONGEST_EXACT && (digits.length < length || (length > 16 && digits.length > length)))
    return undefined;
  return digits.padEnd(length, '0').slice(0, length);
}

/** A count without its separators of thousands. Any other text is returned unchanged. */
export function countIn(cell: string): string | number {
  const value = withoutThousandsSeparators(emptyIfMissing(cell));
  return /^\d+([.,]\d+)?(e\+?\d+)?$/i.test(value) ? Number(value.replace(',', '.')) : value;
}

function withoutThousandsSeparators(value: string): string {
  return /^\d{1,3}([,.' ])\d{3}(\1\d{3})*$/.test(value) ? value.replace(/\D/g, '') : value;
}
