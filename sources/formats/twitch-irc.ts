import { writeDetails, type Details } from '../../model/details.js';
import type { ModerationEvent } from '../../model/events.js';
import { createMessage, NONE, normaliseName, type Message } from '../../model/message.js';
import { Skipped } from '../../model/outcome.js';
import { MODERATION_EVENTS, put } from '../../model/tables.js';
import { noticeDetails, wholeNumber } from './details.js';
import { Fault, NO_ID, NO_TIME, NOT_A_MESSAGE, type DecodedRecord } from './format.js';
import { parseIrcLine, parseTags, tagReader, type IrcLine } from './irc-line.js';
import { parseTime } from './time.js';

/** The rest of what Twitch sends. A list, so that prose such as "@mira LOL" does not pass for IRC. */
const OTHER_COMMANDS =
  /^(CLEARCHAT|CLEARMSG|ROOMSTATE|(GLOBAL)?USERSTATE|NOTICE|WHISPER|HOSTTARGET|RECONNECT|JOIN|PART|MODE|PING|PONG|CAP|\d{3})$/;
const ACTION = '\x01ACTION ';

const readTags = tagReader([
  'id',
  'tmi-sent-ts',
  'rm-received-ts',
  'room-id',
  'source-room-id',
  'user-id',
  'login',
  'display-name',
  'reply-parent-msg-id',
  'emotes',
  'bits',
  'badges',
  'first-msg',
  'pinned-chat-paid-amount',
]);
const readNoticeTags = tagReader(['msg-id', 'source-msg-id']);

export function looksLikeIrc(text: string): boolean {
  return text[0] === '@' || text[0] === ':' || text.startsWith('PING :') || text.startsWith('PONG :');
}

/** Decodes one raw line of Twitch chat. */
export function decodeIrc(text: string): DecodedRecord {
  const line = parseIrcLine(text);
  if (line?.command === 'PRIVMSG') return toMessage(line, 'message');
  if (line?.command === 'USERNOTICE') return toMessage(line, 'notice');
  if (line?.source && (line.command === 'CLEARCHAT' || line.command === 'CLEARMSG'))
    return toModeration(line);
  if (line && (line.source || !line.tags) && OTHER_COMMANDS.test(line.command)) return NOT_A_MESSAGE;
  const isTagged = /^@[\w/.+-]+=/.test(text);
  return new Fault(isTagged ? 'malformed IRC' : 'unknown format', 'The line has no Twitch IRC command.');
}

function toMessage({ tags, source, command, params }: IrcLine, kind: Message['kind']): DecodedRecord {
  if (params[0]?.[0] !== '#') return new Fault('malformed IRC', `${command} names no channel.`);
  if (kind === 'message' && params.length < 2) return new Fault('malformed IRC', 'PRIVMSG has no text.');
  const [
    id,
    sent,
    received,
    room,
    sourceRoom,
    userId,
    login,
    displayName,
    parent,
    emotes,
    bits,
    badges,
    first,
    paid,
  ] = readTags(tags);
  const time = sent ?? received;
  return createMessage({
    platform: 'twitch',
    id: id ?? NO_ID,
    kind,
    ts: time === undefined ? NO_TIME : parseTime(Number(time) || time, 'tmi-sent-ts'),
    channel: params[0],
    channelId: room,
    sharedFrom: sourceRoom === room ? null : sourceRoom,
    userId,
    username: login ?? nickOf(source),
    displayName: displayName?.trim(),
    text: unwrapAction(dropPadding(params.length === 2 ? params[1] : params.slice(1).join(' '))),
    replyTo: parent,
    bits: wholeNumber(bits),
    noticeType: kind === 'notice' ? noticeTypeOf(tags) : null,
    emoteRanges: emotes === undefined ? NONE : parseRanges(emotes),
    _details: writeDetails(
      kind === 'notice' || paid
        ? { badges, isFirst: first === '1', ...rareDetails(parseTags(tags)) }
        : { badges, isFirst: first === '1' },
    ),
  });
}

/** Those of a notice or a Hype Chat, whose amount is in the currency's smallest unit. */
function rareDetails(tags: Map<string, string>): Details {
  const [paid, exponent] = ['amount', 'exponent'].map((name) =>
    wholeNumber(tags.get(`pinned-chat-paid-${name}`)),
  );
  return {
    ...noticeDetails((name) => tags.get(`msg-param-${name}`)),
    amount: (paid ?? 0) / 10 ** (exponent ?? 2),
    currency: tags.get('pinned-chat-paid-currency'),
  };
}

/** A Shared Chat copy is a `sharedchatnotice`, and says in another tag what the original was. */
function noticeTypeOf(tags: string): string | undefined {
  const [type, originalType] = readNoticeTags(tags);
  return type === 'sharedchatnotice' ? (originalType ?? type) : type;
}

function toModeration({ tags, command, params }: IrcLine): DecodedRecord {
  const channel = params[0]?.[0] === '#' ? normaliseName(params[0]) : null;
  if (channel === null) return new Fault('malformed IRC', `${command} names no channel.`);
  const values = parseTags(tags);
  const time = values.get('tmi-sent-ts') || values.get('rm-received-ts');
  // The time is part of an event's key: with one made up, each import would store the event again.
  if (!time) return NOT_A_MESSAGE;
  const isDeletion = command === 'CLEARMSG';
  const username = normaliseName(isDeletion ? values.get('login') : params[1]);
  const duration = values.get('ban-duration');
  const event: ModerationEvent = {
    ts: parseTime(Number(time) || time, 'tmi-sent-ts'),
    platform: 'twitch',
    channel,
    action: isDeletion ? 'delete' : username === null ? 'clear' : duration ? 'timeout' : 'ban',
    userId: values.get('target-user-id') || null,
    username,
    messageId: values.get('target-msg-id') || null,
    durationSeconds: wholeNumber(duration),
  };
  return new Skipped('moderation', put(MODERATION_EVENTS, event));
}

/** Null where the sender is the server. */
function nickOf(source: string | null): string | null {
  if (source === null) return null;
  const bang = source.indexOf('!');
  return bang >= 0 ? source.slice(0, bang) : source.includes('.') ? null : source;
}

/** Twitch sends no blanks after a text, so any there came from an editor or an export. */
function dropPadding(text: string): string {
  let end = text.length;
  while (end > 0 && (text[end - 1] === ' ' || text[end - 1] === '\t')) end--;
  return text.slice(0, end);
}

export function unwrapAction(text: string): string {
  if (text[0] !== '\x01' || !text.startsWith(ACTION)) return text;
  return text.slice(ACTION.length, text.endsWith('\x01') ? -1 : undefined);
}

/** Reads `25:0-4,12-16/1902:6-10` into the order of the text. Ranges may overrun it, as Twitch sent them. */
export function parseRanges(tag: string): Message['emoteRanges'] {
  const ranges: [number, number][] = [];
  const pattern = /[:,](\d{1,7})-(\d{1,7})(?=[,/]|$)/g;
  for (let match; (match = pattern.exec(tag));) {
    const first = Number(match[1]);
    const last = Number(match[2]);
    if (first <= last) ranges.push([first, last]);
  }
  return ranges.length > 1 ? ranges.sort((a, b) => a[0] - b[0]) : ranges;
}
