// Splits messages into terms in SQL, in the same way on every store.
import type { TREND_KINDS } from '../options.js';
import { sql, type Sql, type Store } from '../store.js';
import { ENGLISH_STOP_WORDS, stopWordsOf } from './stop-words.js';

export type TrendKind = (typeof TREND_KINDS)[number];

// PostgreSQL's patterns have no Unicode classes, so these list their characters.
const SPACE = '\t\n\r \u00a0\u3000';
/** Punctuation, symbols, emoji and invisible characters. */
const MARKS =
  '!-/:-@\\[-^`{-~\u00a1-\u00bf\u034f\u060c\u061f\u0964\u2000-\u200b\u200e-\u2bff\u3001-\u3004\u3008-\u3020' +
  '\ufe00-\ufe0f\uff01-\uff0f\uff1a-\uff20\ufffc\ufffd\u{1f000}-\u{1faff}\u{e0000}-\u{e0fff}';
/** What no pair reaches across: a link, a mention, a hashtag, a bot's command, a contraction, or a mark. */
const BREAK = [
  `(?:https?://|www\\.|[@#])[^${SPACE}]+`,
  `^![^${SPACE}]+`,
  `[a-z]+n['’]t`,
  `['’](?:s|re|ll|ve|d|m)(?:$|[${SPACE}${MARKS}])`,
  `[${MARKS}\t\n\r]`,
].join('|');
/** It stands for a break among the words. */
const GAP = '.';

/** The accented Latin, Greek and Cyrillic letters, whose case every store must fold. */
const LETTERS = [
  [0xe0, 0x17f],
  [0x3ac, 0x3ce],
  [0x430, 0x45f],
]
  .flatMap(([first, last]) => Array.from({ length: last - first + 1 }, (_, at) => first + at))
  .map((code) => String.fromCodePoint(code))
  .join('');

const LONGEST_WORD = 40;

/** A text in lower case, as words and gaps with one space between them. */
function spaced({ kind, dialect }: Store, text: Sql): Sql {
  const replace = (whole: Sql, pattern: string, by: string): Sql =>
    sql`REGEXP_REPLACE(${whole}, ${pattern}, ${by}${sql.raw(kind === 'bigquery' ? '' : `, 'g'`)})`;
  const broken = replace(dialect.lower(text, LETTERS), BREAK, ` ${GAP} `);
  return replace(broken, `[${SPACE}]{2,}|[\u00a0\u3000]`, ' ');
}

const padded = (store: Store, text: Sql): Sql => sql`' ' || ${spaced(store, text)} || ' '`;

const EMOTE_NAMES = sql`ARRAY_TO_STRING(emotes, ' ')`;

/** Whether a message has a word or a pair, as `termsOf` finds them. */
export function hasTerm(store: Store, term: string): Sql {
  const words = term.trim().split(/\s+/);
  const within = (text: Sql, part: string): Sql =>
    sql`STRPOS(${padded(store, text)}, ${padded(store, sql`${part}`)})`;
  // The plain search comes first, since it spares most messages the splitting.
  return sql`CASE WHEN ${store.dialect.textHas(sql`text`, words[0])} THEN ${sql.and(
    sql`${within(sql`text`, words.join(' '))} > 0`,
    ...words.map((word) => sql`${within(EMOTE_NAMES, word)} = 0`),
  )} ELSE FALSE END`;
}

/** Defines a WITH clause that is read several times, which DuckDB would otherwise compute each time. */
export const reusedAs = ({ kind }: Store): Sql => sql.raw(kind === 'duckdb' ? 'AS MATERIALIZED' : 'AS');

/** A row for each `word` of `said`, with the `follower` that comes after it. */
export function wordsOf(store: Store, columns: Sql): Sql {
  const text = spaced(store, sql`text`);
  const emotes = sql`${padded(store, EMOTE_NAMES)} AS emote_words`;
  return store.kind === 'bigquery'
    ? // Without the cast, the emulator counts that offset from one.
      sql`SELECT ${columns}, lang, emote_words, word, words[SAFE_OFFSET(CAST(place AS INT64) + 1)] AS follower
        FROM (SELECT ${columns}, lang, ${emotes}, SPLIT(${text}, ' ') AS words FROM said) AS texts
        CROSS JOIN UNNEST(words) AS word WITH OFFSET AS place`
    : // Without OFFSET, PostgreSQL would merge the two queries and split each text twice.
      sql`SELECT ${columns}, lang, emote_words, unnest(words) AS word, unnest(words[2:]) AS follower
        FROM (SELECT ${columns}, lang, ${emotes}, string_to_array(${text}, ' ') AS words FROM said OFFSET 0) AS texts`;
}

/**
 * WITH clauses that define `terms`, a row for each use of a term in the relation `said`: its `kind` and `term`,
 * and `columns` of the message. The stop words of `languages` count in the messages that have those tags.
 */
export function termsOf(store: Store, columns: Sql, languages: readonly string[]): Sql {
  const foreign = languages.flatMap((tag) => stopWordsOf(tag).map((word) => `${tag} ${word}`));
  const counts = (word: Sql): Sql =>
    sql.and(
      sql`${word} NOT IN ${['', GAP, ...ENGLISH_STOP_WORDS]} AND LENGTH(${word}) <= ${LONGEST_WORD}`,
      sql`STRPOS(emote_words, ' ' || ${word} || ' ') = 0`,
      foreign.length > 0 && sql`COALESCE(lang, '') || ' ' || ${word} NOT IN ${foreign}`,
    );
  const items = (kind: TrendKind): Sql =>
    sql`SELECT ${kind} AS kind, term, ${columns} FROM said ${sql.raw(store.dialect.joinItems(`said.${kind}s`, 'term'))}`;
  return sql`
    kept ${reusedAs(store)} (SELECT * FROM (${wordsOf(store, columns)}) AS every_word WHERE ${counts(sql`word`)}),
    terms AS (
      SELECT 'word' AS kind, word AS term, ${columns} FROM kept
      UNION ALL SELECT 'pair' AS kind, word || ' ' || follower AS term, ${columns} FROM kept
        WHERE word <> follower AND ${counts(sql`follower`)}
      UNION ALL ${items('hashtag')}
      UNION ALL ${items('emote')}
    )`;
}
