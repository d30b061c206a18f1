/** One syllable that ends in one vowel and one consonant, which doubles before an ending: scam, scammed. */
const DOUBLES = /(^|[ -])[^aeiou -]*[aeiou][^aeiouwxy]$/;
/** Three letters or more, and not already a plural. */
const TAKES_ENDINGS = /[a-z]{3}(?<![^su]s)$/;
const CONSONANT_Y = /[^aeiou]y$/;

/** An English word or phrase, and its plural. */
export function withPlurals(entry: string): string[] {
  const word = entry.toLowerCase();
  if (!TAKES_ENDINGS.test(word)) return [word];
  if (/([sxz]|[cs]h)$/.test(word)) return [word, `${word}es`];
  return [word, `${word}s`, CONSONANT_Y.test(word) ? `${word.slice(0, -1)}ies` : `${word}z`];
}

/** The same, and its forms as a verb. */
export function withEndings(entry: string): string[] {
  const word = entry.toLowerCase();
  if (!TAKES_ENDINGS.test(word)) return [word];
  const stem = DOUBLES.test(word) ? word + word.at(-1) : word.replace(/e$/, '');
  return [
    ...withPlurals(word),
    CONSONANT_Y.test(word) ? `${word.slice(0, -1)}ied` : `${stem}ed`,
    `${stem}ing`,
  ];
}
