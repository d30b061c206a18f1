import { createMessage, type Message } from '../../model/message.js';
import { NO_ID, NO_TIME } from './format.js';

/** `mira: hi`, `ミラ: hi`, or Chatterino's `ミラ mira: hi`. */
const PLAIN = /^(?:(?<local>[^\s:]{1,25})\s(?=\w+:))?(?<name>(?:\w|[^\0-\x7f\s]){1,25}):(?:\s|$)/;
/** `<%Mira> hi`, where the signs are badges. */
const ANGLED = /^<[%+@~$!&*]{0,8}(?<name>[^\s<>]{1,25})>(?:\s|$)/;
/** A display name may have spaces within it or after it, as `Riot Games` has. */
const ANY_NAME = /^(?<name>[^\s:](?:[^:]{0,30}[^\s:])?)\s?:(?:\s|$)/;

/** The message of a text log's line, after its time and channel. Undefined for a line with no author. */
export function chatOf(body: string): Message | undefined {
  const match = PLAIN.exec(body) ?? ANGLED.exec(body);
  const local = match?.groups!.local;
  // Two plain words before a colon start a status line of the chat client, as in "Stream title: ...".
  return match && (local === undefined || /[^\0-\x7f]/.test(local)) ? messageOf(body, match) : undefined;
}

/** The same, for a log with no status lines, where whatever precedes a colon is a name. */
export function anyChatOf(body: string): Message | undefined {
  const message = chatOf(body);
  if (message) return message;
  const match = ANY_NAME.exec(body);
  return match ? messageOf(body, match) : undefined;
}

function messageOf(body: string, match: RegExpExecArray): Message {
  const { name, local } = match.groups as { name: string; local?: string };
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
