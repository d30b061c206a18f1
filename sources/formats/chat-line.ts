import { createMessage, type Message } from '../../model/message.js';
import { Skipped } from '../../model/outcome.js';
import { NO_ID, NO_TIME, NOT_A_MESSAGE } from './format.js';

/** A line that is known to be no chat. Unlike `NOT_A_MESSAGE`, it raises no doubt about its file. */
export const STATUS_LINE = new Skipped(NOT_A_MESSAGE.reason);

/** An application's log looks like chat, with these where the names would be. */
export const LOG_LEVELS = /^(trace|debug|info|notice|warn|warning|error|fatal|critical)$/;

/** A date with a time, a time of day, or an epoch time, among other text. */
export const TIME_IN_LINE =
  /(?<!\d)(?:(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}(?:,? |[_T]))?\d\d?:\d\d(?::\d\d(?:[.,]\d{1,9})?)?(?: ?[AP]M\b)?(?:Z\b| UTC| ?[+-]\d\d:?\d\d)?|1\d{9}(?:\d{3}|\.\d{1,9})?(?!\d))/;

/** `mira: hi`, `ミラ: hi`, or Chatterino's `ミラ mira: hi`. */
const PLAIN = /^(?:(?<local>[^\s:]{1,25})\s(?=[a-z\d_]+:))?(?<name>(?:\w|[^\0-\x7f\s]){1,25}):(?:\s|$)/;
/** `<%Mira> hi`, where the signs are badges. Chatty writes `<ミラ (mira)> hi`, and `<Mira>* waves` for `/me`. */
const ANGLED = /^<[%+@~$!&*^?]{0,8}\s?(?<name>[^\s<>][^<>]{0,59})>\*?(?:\s|$)/;
const LOCALISED = /^(?<local>\S*[^\0-\x7f]\S*) \((?<name>\w+)\)$/;
/** `/me`, as IRC clients write it. */
const ACTION = /^\*\s[%+@~&]?(?<name>[^\s:*]{1,25})\s/;
/** A display name may have spaces within it or after it, as `Riot Games` has. */
const ANY_NAME = /^(?<name>[^\s:](?:[^:]{0,48}[^\s:])?)\s?:(?:\s|$)/;
/** What chat clients say themselves, before any colon. */
const STATUS =
  /^(?:\*{3}|-!-|(?:dis|re)?connect(?:ed|ing)\b|(?:\* )?(?:joins|parts|quits|stream title):|[^:]{0,80}?\b(?:(?:has|have) (?:been|joined|left|quit)|joined channel|is (?:live|now|hosting|gifting)|was kicked|(?:re)?subscribed (?:at|with|for|to)|gifted an?|raiders from|sets mode|changes topic|now talking|topic (?:is|for)|set by)\b)/i;

/** The message of a text log's line, after its time and channel. Undefined for a line with no author. */
export function chatOf(body: string): Message | undefined {
  const match = ANGLED.exec(body) ?? PLAIN.exec(body);
  const local = match?.groups!.local;
  // Two plain words before a colon start a status line of the chat client, as in "Stream title: ...".
  const isSpoken = local === undefined || /[^\0-\x7f]/.test(local);
  return match && isSpoken ? messageOf(body, match) : undefined;
}

/** The same, for a log with no status lines, where whatever precedes a colon is a name. */
export function anyChatOf(body: string): Message | undefined {
  const message = chatOf(body);
  if (message) return message;
  const match = ANY_NAME.exec(body);
  return match ? messageOf(body, match) : undefined;
}

/** How a log writes its speakers: as Twitch logins, as any names, or within `<>`. */
export type Speakers = 'logins' | 'names' | 'angled';

export function speakersIn(bodies: readonly string[]): Speakers {
  const angled = bodies.filter((body) => ANGLED.test(body)).length;
  return angled > 2 * bodies.filter((body) => body[0] !== '<' && chatOf(body)).length ? 'angled' : 'names';
}

/** A line of a log that has status lines among its chat. */
export function lineOf(body: string, speakers: Speakers): Message | Skipped {
  // Where speakers are angled, `MOD: Mira` is no speech.
  const message = speakers !== 'angled' || body[0] === '<' ? chatOf(body) : undefined;
  if (message) return message;
  if (STATUS.test(body)) return STATUS_LINE;
  const match = ACTION.exec(body) ?? (speakers === 'names' ? ANY_NAME.exec(body) : null);
  return match ? messageOf(body, match) : NOT_A_MESSAGE;
}

function messageOf(body: string, match: RegExpExecArray): Message {
  const groups = (body[0] === '<' && LOCALISED.exec(match.groups!.name)?.groups) || match.groups;
  const { name, local } = groups as { name: string; local?: string };
  return createMessage({
    platform: 'twitch',
    id: NO_ID,
    kind: name === 'twitchnotify' ? 'notice' : 'message',
    ts: NO_TIME,
    username: name,
    displayName: local ?? (/^[a-z\d_]+$/.test(name) ? null : name),
    text: body.slice(match[0].length).trimEnd(),
  });
}

/** A line of a text log, in its parts. */
export interface StampedLine {
  stamp: string;
  channel: string | undefined;
  body: string;
}

/** Chatterino's mentions put the channel before the time, and justlog after it. */
const STAMPED = /^\s*(?:#(\w+)\s)?\[([^\]]{0,30}\d:\d\d[^\]]{0,30})\]\s*(?:#(\w+)(?:\s|$))?/;

export function splitStamp(text: string): StampedLine | undefined {
  const match = STAMPED.exec(text);
  return match
    ? { stamp: match[2], channel: match[1] ?? match[3], body: text.slice(match[0].length) }
    : undefined;
}

export function hasDate(stamp: string): boolean {
  return /\d[-/.]\d+[-/.]\d|\d{4}[ ,]/.test(stamp);
}
