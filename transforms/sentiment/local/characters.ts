/** What a character is to the reader. Words are made of the kinds from DIGIT up. */
export const Kind = {
  SPACE: 1,
  INVISIBLE: 2,
  OTHER: 3,
  /** Punctuation that ends a clause. */
  STOP: 4,
  APOSTROPHE: 5,
  /** An emoji, or a letter of a script that puts no spaces between words. */
  SYMBOL: 6,
  DIGIT: 7,
  SMALL: 8,
  CAPITAL: 9,
} as const;

const KINDS: [RegExp, number][] = [
  // The blank Braille pattern is a space in chat.
  [/[\s\p{Cc}\u2800]/u, Kind.SPACE],
  [/[\p{Default_Ignorable_Code_Point}\p{Emoji_Modifier}]|[\u0300-\u036f]/u, Kind.INVISIBLE],
  [/[.,;:!?…。！？]/, Kind.STOP],
  [/['’]/, Kind.APOSTROPHE],
  [/[\p{Extended_Pictographic}\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}]/u, Kind.SYMBOL],
  [/\p{N}/u, Kind.DIGIT],
  [/\p{Lu}/u, Kind.CAPITAL],
  [/[\p{L}\p{M}]/u, Kind.SMALL],
];

/** Filled as characters are met. Above it lie only rare ideographs, tags and private characters. */
const known = new Int32Array(0x20000);

/** A code point's kind in the low four bits, and its lower case without accents above them. */
export function traitsOf(codePoint: number): number {
  if (codePoint < known.length) return known[codePoint] || describe(codePoint);
  return (codePoint << 4) | (codePoint >> 12 === 0xe0 ? Kind.INVISIBLE : Kind.SYMBOL);
}

export function kindAt(text: string, index: number): number {
  return traitsOf(text.charCodeAt(index)) & 15;
}

function describe(codePoint: number): number {
  const character = String.fromCodePoint(codePoint);
  const kind = KINDS.find(([pattern]) => pattern.test(character))?.[1] ?? Kind.OTHER;
  // Above this, decomposing would take Korean and Japanese syllables apart.
  const bare = codePoint < 0x2000 ? character.normalize('NFD') : character;
  const lower = kind === Kind.APOSTROPHE ? "'" : bare.toLowerCase();
  return (known[codePoint] = (lower.codePointAt(0)! << 4) | kind);
}
