import { isMessage, NO_TIME, NOT_A_MESSAGE, type JsonFormat, type JsonObject } from './format.js';
import { isObject, nameOf, objectOf, textOf } from './json.js';
import { parseTime } from './time.js';
import { decodeIrc } from './twitch-irc.js';

const ESCAPES: Record<string, string> = { ';': '\\:', ' ': '\\s', '\\': '\\\\', '\r': '\\r', '\n': '\\n' };
const MODERATION_TAGS = ['target-user-id', 'target-msg-id', 'ban-duration'];
const [CHAT, NOTICE] = [1, 4];

/** A message of justlog's JSON. It would pass for our own record, but only its raw line tells chat from bans. */
export const justlogMessage: JsonFormat = {
  name: 'justlog JSON',
  matches: ({ raw, type }) => typeof raw === 'string' && type !== undefined && raw[0] === '@',
  decode: (value) => decodeIrc(value.raw as string),
};

/** A message with no raw line, as rustlog's NDJSON has it. The line is put together again from its tags. */
export const rustlogMessage: JsonFormat = {
  name: 'rustlog JSON',
  matches: ({ tags, displayName, timestamp }) =>
    isObject(tags) && displayName !== undefined && timestamp !== undefined,

  decode(value, rules) {
    const tags = objectOf(value.tags);
    const type = Number(value.type ?? typeShownBy(tags));
    if (type !== CHAT && type !== NOTICE) return NOT_A_MESSAGE;
    const name = nameOf(value.displayName, 'displayName');
    const line = writeTags({
      ...tags,
      id: nameOf(value.id, 'id') ?? tags.id,
      login: nameOf(value.username, 'username') ?? tags.login ?? name,
      'display-name': name,
    });
    const channel = nameOf(value.channel, 'channel')?.replace(/^#|\s/g, '') ?? '';
    const text = withoutSystemMessage(textOf(value.text, 'text'), tags['system-msg']);
    const decoded = decodeIrc(
      `@${line} :tmi.twitch.tv ${type === CHAT ? 'PRIVMSG' : 'USERNOTICE'} #${channel} :${text}`,
    );
    if (isMessage(decoded) && decoded.ts === NO_TIME)
      decoded.ts = parseTime(value.timestamp, 'timestamp', rules);
    return decoded;
  },
};

function typeShownBy(tags: JsonObject): number {
  if (MODERATION_TAGS.some((name) => tags[name] !== undefined)) return NaN;
  if (tags['system-msg'] !== undefined) return NOTICE;
  // A CLEARCHAT for the whole room has a room id and no user id.
  return Object.keys(tags).sort().join() === 'room-id,tmi-sent-ts' ? NaN : CHAT;
}

function writeTags(tags: JsonObject): string {
  return Object.entries(tags)
    .filter(
      ([name, value]) => /^[\w-]+$/.test(name) && (typeof value === 'string' || typeof value === 'number'),
    )
    .map(
      ([name, value]) => `${name}=${String(value).replace(/[; \\\r\n]/g, (character) => ESCAPES[character])}`,
    )
    .join(';');
}

/** A notice's text starts with Twitch's own sentence, which its author did not write. */
function withoutSystemMessage(text: string, prose: unknown): string {
  if (typeof prose !== 'string') return text;
  const sentence = prose.replaceAll('\\s', ' ');
  return text.startsWith(sentence) ? text.slice(sentence.length).trimStart() : text;
}
