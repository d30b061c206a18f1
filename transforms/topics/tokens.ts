/** A word, a character of a script without spaces, or a symbol. */
export interface Token {
  /** Its text, without case. */
  folded: string;
  start: number;
  end: number;
}

/** Scripts that put no space between words, and Hangul, which joins particles to them. */
const UNSPACED = ['Han', 'Hiragana', 'Katakana', 'Hangul', 'Thai', 'Lao', 'Khmer', 'Myanmar', 'Tibetan']
  .map((script) => `\\p{sc=${script}}`)
  .join('');
/** These lengthen or voice a kana, and belong to no script. */
const KANA_SIGNS = '\\u30FC\\uFF70\\uFF9E\\uFF9F';
const LETTER = `(?:(?![${UNSPACED}${KANA_SIGNS}])[\\p{L}\\p{N}_]\\p{M}*)`;

// An apostrophe ends a word, as in "Dune's" and "l'éclipse", but "can't" is not "can".
const TOKEN = new RegExp(`${LETTER}+(?:['’][tT](?!${LETTER}))?|\\S\\p{M}*`, 'gu');
const ASCII_TOKEN = /\w+(?:'t\b)?|\S/g;
const BEYOND_ASCII = /[^ -~]/;

/** Splits a normalised text. */
export function tokenise(text: string): Token[] {
  const isAscii = !BEYOND_ASCII.test(text);
  const pattern = isAscii ? ASCII_TOKEN : TOKEN;
  const subject = isAscii ? text.toLowerCase() : text;
  const tokens: Token[] = [];
  for (let match; (match = pattern.exec(subject));) {
    tokens.push({ folded: isAscii ? match[0] : fold(match[0]), start: match.index, end: pattern.lastIndex });
  }
  return tokens;
}

/** Going through upper case makes ß and ss, or Greek's two small sigmas, the same. */
function fold(token: string): string {
  if (!BEYOND_ASCII.test(token)) return token.toLowerCase();
  const lower = token.normalize('NFKC').toUpperCase().toLowerCase();
  return lower.replaceAll('i\u0307', 'i').replaceAll('’', "'");
}
