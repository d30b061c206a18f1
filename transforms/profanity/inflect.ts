/** One syllable that ends in one vowel and one consonant, which doubles before an ending: scam, scammed. */
const DOUBLES = /(^|[ -])[^aeiou -]*[aeiou][^aeiouwxy]$/;

/** An English word or phrase with its plural, and with its endings as a verb. */
export function inflections(entry: string): string[] {
  const word = entry.toLowerCase();
  if (!/[a-z]{3}$/.test(word)) return [word];
  const stem = DOUBLES.test(word) ? word + word.at(-1) : word.replace(/e$/, '');
  const past = /[^aeiou]y$/.test(word) ? `${word.slice(0, -1)}ied` : `${stem}ed`;
  return [word, ...plurals(word), past, `${stem}ing`, `${stem}in`];
}

function plurals(word: string): string[] {
  if (/([sxz]|[cs]h)$/.test(word)) return /[^su]s$/.test(word) ? [] : [`${word}es`, `${word}ez`];
  if (/[^aeiou]y$/.test(word)) return [`${word.slice(0, -1)}ies`, `${word}s`];
  return [`${word}s`, `${word}z`];
}
