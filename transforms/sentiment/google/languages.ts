const SUPPORTED = new Set('ar de en es fr id it ja ko nl pt th tr vi zh'.split(' '));

/** Google's code for a language tag, or undefined if it cannot score that language. */
export function languageCode(tag: string): string | undefined {
  const [language, ...variants] = tag.toLowerCase().split(/[-_]/);
  if (language === 'zh' && /^(hant|tw|hk|mo)$/.test(variants[0] ?? '')) return 'zh-Hant';
  // X still tags Indonesian with its old code.
  if (language === 'in') return 'id';
  return SUPPORTED.has(language) ? language : undefined;
}

const SCRIPTS = {
  latin: /\p{sc=Latin}/gu,
  arabic: /\p{sc=Arabic}/gu,
  hangul: /\p{sc=Hangul}/gu,
  thai: /\p{sc=Thai}/gu,
  kana: /[\p{sc=Hiragana}\p{sc=Katakana}]/gu,
  han: /\p{sc=Han}/gu,
  other: /\p{L}/gu,
};

export type Script = keyof typeof SCRIPTS;

/**
 * The script that most of a text's letters are in. Google reads a whole document in one language, so
 * untagged texts share a document only with others in the same script.
 */
export function scriptOf(text: string): Script {
  if (!/(?!\p{sc=Latin})\p{L}/u.test(text)) return 'latin';
  const counts = new Map<Script, number>();
  let rest = text;
  for (const [script, letters] of Object.entries(SCRIPTS)) {
    counts.set(script as Script, rest.match(letters)?.length ?? 0);
    rest = rest.replace(letters, '');
  }
  const [most] = [...counts].reduce((best, next) => (next[1] > best[1] ? next : best));
  // Japanese can hold more kanji than kana.
  return most === 'han' && counts.get('kana') ? 'kana' : most;
}
