// A dead letter's payload could not be decoded, so its author is found by pattern, in whatever is left of it.
import type { DeadLetter } from './outcome.js';

export type Payload = Pick<DeadLetter, 'payload' | 'encoding'>;

/** The names that a payload gives its author, in lower case. */
export interface Author {
  /** Set if the payload shows it. */
  platform?: string;
  logins: string[];
  ids: string[];
}

/** Finds the values of some JSON keys, even a value that is cut off. */
const field = (keys: string): RegExp =>
  new RegExp(String.raw`"(?:${keys})"\s*:\s*(?:"((?:[^"\\]|\\.)*)|(\d+))`, 'gi');

const PLATFORM = field('platform');
const LOGIN = field('user|user_?name|(?:user_?)?login|screen_name|author|nick');
const ID = field('user[_-]?id|author_?id|did|authorExternalChannelId');
const AUTHOR_OBJECT = /"(?:user|author|commenter|authorName)"\s*:\s*\{[^{}]*/g;
const [INNER_LOGIN, INNER_ID] = [field('name|simpleText'), field('_?id|id_str')];
const MENTIONS = /"\w*mentions"\s*:\s*\[(?:[^[\]]|\[[^[\]]*\])*/g;

const IRC_LOGIN = /^(?:@\S* )?:([^\s!]+)!|(?:^@|;)(?:login|display-name)=([^;\s]+)|CLEARCHAT \S+ :(\S+)/g;
const IRC_ID = /(?:^@|;)(?:target-)?user-id=([^;\s]+)/g;
/** `[12:00] #otter mira: hi`, `[12:00] <%mira> hi`, or Chatterino's `[12:00] ミラ mira: hi`. */
const LOG_LOGIN =
  /^\[[^\]]{1,40}\] +(?:#\S+ )?(?:<[%+@~$!&*]*([^>]{1,40})>|(?:\S{0,25}[^\0-\x7f] (?=\w+:))?([^:]{1,40}):)/gu;

/** A name such as `did:plc:abc`, `mira.bsky.social` or `riot games` is several words. */
const JOINED_WORDS = /[\p{L}\p{N}_]+(?:[ .:-]+[\p{L}\p{N}_]+)*/gu;
const MOST_WORDS = 6;
/** Each guess costs some hashes, so words are joined across spaces only this far into a payload. */
const SPACED_CHARACTERS = 2000;

/** Where no field names the author, any cell of a CSV row may, or any word of another payload. */
export function authorOf({ payload, encoding }: Payload): Author {
  const text = encoding === 'base64' ? Buffer.from(payload, 'base64').toString() : payload;
  const isJson = /"\s*:/.test(text) && /^\s*(?:[{"]|\[\s*\{)/.test(text);
  const author = isJson ? inJson(text.replace(MENTIONS, '')) : inLine(text);
  if (author.logins.length + author.ids.length > 0) return author;
  const cells = isJson ? [] : text.split(/[,;\t\n]/).map((cell) => plain(cell.replaceAll('"', '')));
  // A short number, such as 404, is more often something else than somebody's id.
  const guesses = (cells.length > 2 ? cells : wordsIn(plain(unescaped(text)))).filter(
    (guess) => !/^\d{0,5}$/.test(guess),
  );
  return { platform: author.platform, logins: guesses, ids: guesses };
}

function inJson(json: string): Author {
  const inner = json.match(AUTHOR_OBJECT)?.join() ?? '';
  return {
    platform: captures(json, PLATFORM)[0] ?? (/"(?:author_id|screen_name)"/.test(json) ? 'x' : undefined),
    logins: [...captures(json, LOGIN), ...captures(inner, INNER_LOGIN)],
    ids: [...captures(json, ID), ...captures(inner, INNER_ID)],
  };
}

function inLine(line: string): Author {
  if (!/^[@:]/.test(line)) return { logins: captures(line, LOG_LOGIN), ids: [] };
  return { platform: 'twitch', logins: captures(line, IRC_LOGIN), ids: captures(line, IRC_ID) };
}

function captures(text: string, pattern: RegExp): string[] {
  return [...text.matchAll(pattern)].flatMap((match) => plain(unescaped(match.slice(1).join(''))) || []);
}

function unescaped(json: string): string {
  return json.replace(/\\(?:u[\da-fA-F]{4}|["\\/bfnrt])/g, (escape) => JSON.parse(`"${escape}"`) as string);
}

function plain(name: string): string {
  return name.trim().replace(/^@/, '').toLowerCase();
}

function wordsIn(text: string): string[] {
  const words = new Set<string>();
  const searched = text.replaceAll(' ', (space, at: number) => (at < SPACED_CHARACTERS ? space : '\n'));
  for (const run of new Set(searched.match(JOINED_WORDS))) {
    const parts = run.split(/([ .:-]+)/);
    for (let first = 0; first < parts.length; first += 2) {
      const end = Math.min(parts.length, first + 2 * MOST_WORDS);
      for (let last = first; last < end; last += 2) words.add(parts.slice(first, last + 1).join(''));
    }
  }
  return [...words];
}
