/** The size of the prefilter's alphabet. Characters that share a symbol cause only false positives. */
export const SYMBOLS = 64;

const OWN_SYMBOL = 'ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789 ';
const UNKNOWN = 255;
const known = new Uint8Array(0x20000).fill(UNKNOWN);

/** A code point's symbol, which is the same in every letter case. */
export function symbolOf(codePoint: number): number {
  if (codePoint >= known.length) return SYMBOLS - 1;
  const symbol = known[codePoint];
  return symbol === UNKNOWN ? (known[codePoint] = computeSymbol(codePoint)) : symbol;
}

function computeSymbol(codePoint: number): number {
  // Going through both cases unites the likes of k, K and the Kelvin sign.
  const folded = String.fromCodePoint(codePoint).toLowerCase().toUpperCase().codePointAt(0)!;
  const own = OWN_SYMBOL.indexOf(String.fromCodePoint(folded));
  return own >= 0 ? own : OWN_SYMBOL.length + (folded % (SYMBOLS - OWN_SYMBOL.length));
}

/** Roughly how much of English text is this symbol. */
export function frequencyOf(symbol: number): number {
  const character = OWN_SYMBOL[symbol];
  if (character === ' ') return 0.16;
  if (character === undefined || /[\dJQXZ]/.test(character)) return 0.01;
  return 'ETAOINSHR'.includes(character) ? 0.07 : 0.025;
}
