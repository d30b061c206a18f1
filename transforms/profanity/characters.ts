/** What a character is to the matcher. Words are made of the kinds from DIGIT up. */
export const Kind = {
  /** Invisible, or an accent on the character before. */
  IGNORED: 0,
  SPACE: 1,
  /** Punctuation, emoji, and the letters of scripts that put no spaces between words. */
  OTHER: 2,
  DIGIT: 3,
  LETTER: 4,
} as const;

export interface Character {
  kind: number;
  /** Its code point in lower case and plain type: `Ｆ` and `𝐟` are `f`. */
  code: number;
  /** The ASCII letters that it can stand for. */
  readings: readonly number[];
  /** Whether it shows that a word is meant as Latin, unlike a digit or everyday Russian or Greek. */
  isLatinLike: boolean;
  isCapital: boolean;
}

export const SPACE = 32;

/** What people type for each letter, besides its accented forms. */
const STAND_INS: Record<string, string> = {
  a: '4@аαɑᴀ',
  b: '86вьβʙßƅ',
  c: '(¢©сϲςᴄ',
  d: 'ԁᴅđð',
  e: '3€еєεᴇɛ',
  f: 'ƒꜰғ',
  g: '96ɡɢԍ',
  h: '#нһʜħΗ',
  i: '1!|іιıɪ¡',
  j: 'јᴊ',
  k: 'кκᴋ',
  l: '1|ʟłӏ',
  m: 'мᴍΜ',
  n: 'пηɴոΝ',
  o: '0оοσᴏøօ',
  p: 'рρᴘ',
  q: 'ԛ',
  r: 'гʀ®',
  s: '5$§ѕꜱ',
  t: '7+тτᴛ†',
  u: 'vυμцᴜս',
  v: 'νᴠѵ',
  w: 'ωшԝᴡ',
  x: 'хχ×',
  y: 'уγүʏΥ',
  z: '2ᴢΖ',
};

/** The first letters of the squared, filled and flag alphabets, which Unicode does not decompose. */
const BOXED_ALPHABETS = [0x1f150, 0x1f170, 0x1f1e6];

const IGNORED = /\p{Default_Ignorable_Code_Point}|[\u0300-\u036f]/u;
const UNSPACED = /[\p{scx=Han}\p{scx=Hiragana}\p{scx=Katakana}\p{sc=Thai}]/u;
const EVERYDAY_NON_LATIN = /[а-яёіα-ω]/;

const ascii = Array.from({ length: 128 }, (_, code) => describe(code));
const others = new Map<number, Character>();

export function characterOf(codePoint: number): Character {
  if (codePoint < 128) return ascii[codePoint];
  let character = others.get(codePoint);
  if (!character) {
    if (others.size >= 50_000) others.clear();
    others.set(codePoint, (character = describe(codePoint)));
  }
  return character;
}

function describe(codePoint: number): Character {
  const original = String.fromCodePoint(codePoint);
  const plain = plainForm(original);
  const kind = kindOf(original, plain);
  const bare = plain.normalize('NFD')[0];
  const readings = Object.keys(STAND_INS)
    .filter((letter) => letter !== plain)
    .filter(
      (letter) => letter === bare || [original, plain].some((form) => STAND_INS[letter].includes(form)),
    );
  return {
    kind,
    code: kind === Kind.SPACE ? SPACE : plain.codePointAt(0)!,
    readings: readings.map((letter) => letter.charCodeAt(0)),
    isLatinLike: kind === Kind.LETTER && !EVERYDAY_NON_LATIN.test(plain),
    isCapital: original !== original.toLowerCase(),
  };
}

function plainForm(character: string): string {
  const codePoint = character.codePointAt(0)!;
  const boxedA = BOXED_ALPHABETS.find((first) => codePoint >= first && codePoint < first + 26);
  if (boxedA) return String.fromCharCode(97 + codePoint - boxedA);
  if (character === '’') return "'";
  const compatible = character.normalize('NFKC');
  const [plain] = ([...compatible].length === 1 ? compatible : character).toLowerCase();
  return plain;
}

function kindOf(original: string, plain: string): number {
  if (IGNORED.test(original)) return Kind.IGNORED;
  if (/[\s\x85]/.test(plain)) return Kind.SPACE;
  if (/\p{Nd}/u.test(plain)) return Kind.DIGIT;
  return /[\p{L}\p{M}]/u.test(plain) && !UNSPACED.test(plain) ? Kind.LETTER : Kind.OTHER;
}
