// Logs carry no language tags, and one line of chat is too short to tell by. The lines that share a word are not.
import { detectLanguage } from '../../transforms/language/detect.js';
import { sql, type Store } from '../store.js';
import type { Periods, Rise } from './counts.js';
import { isStopWordAnywhere, stopWordsOf } from './stop-words.js';
import { wordsOf } from './terms.js';

/** A word's language is told from a few of its uses, among this many messages from all over the range. */
const MESSAGES = 20_000;
const USES = 12;

const wordsIn = ({ kind, term }: Rise): string[] =>
  kind === 'word' || kind === 'pair' ? term.split(' ') : [];

/** Drops the terms with a stop word of the language that it was used in: "die" in German chat, but not in English. */
export async function withoutStopWords(
  store: Store,
  { filter, from }: Periods,
  rises: Rise[],
): Promise<Rise[]> {
  const suspects = [...new Set(rises.flatMap(wordsIn))].filter(isStopWordAnywhere);
  if (suspects.length === 0) return rises;
  const { divide, epochMs } = store.dialect;
  const uses = await store.query<{ word: string; text: string; emote_words: string }>(sql`
    WITH said AS (
      SELECT ts, id, text, lang, emotes FROM messages WHERE ${filter} AND ts >= ${new Date(from)} AND lang IS NULL
      ORDER BY MOD(${divide(epochMs(sql`ts`), 1000)}, 61), ts, id LIMIT ${MESSAGES}
    )
    SELECT word, text, emote_words FROM (
      SELECT word, text, emote_words, ROW_NUMBER() OVER (PARTITION BY word ORDER BY MIN(ts), text) AS turn
      FROM (${wordsOf(store, sql`ts, text`)}) AS every_word WHERE word IN ${suspects} GROUP BY word, text, emote_words
    ) AS used WHERE turn <= ${USES} ORDER BY word, turn`);
  const stopped = new Set<string>();
  for (const word of suspects) {
    const own = uses.filter((use) => use.word === word);
    const emotes = own.flatMap((use) => use.emote_words.split(' '));
    const prose = own
      .flatMap(({ text }) => text.split(' '))
      .filter((each) => !emotes.includes(each.toLowerCase()));
    const language = await detectLanguage(prose.join(' '));
    if (language && stopWordsOf(language).includes(word)) stopped.add(word);
  }
  return rises.filter((rise) => !wordsIn(rise).some((word) => stopped.has(word)));
}
