import {
  createMessage,
  NONE,
  normaliseName,
  type Message,
  type SentimentLabel,
} from '../../model/message.js';
import { NO_ID, type JsonFormat, type JsonObject } from './format.js';
import { countOf, invalid, isObject, nameOf, numberOf, objectOf, stringsOf, textOf } from './json.js';
import { parseTime } from './time.js';

const LABELS: readonly SentimentLabel[] = ['negative', 'neutral', 'positive'];

/** Our own record, with its fields spelled as in a message or as in a stored row. */
export const ownRecord: JsonFormat = {
  matches: (value) => value.text !== undefined,

  decode(value, rules) {
    const user = objectOf(value.user);
    const login = isObject(value.user) ? (user.login ?? user.username ?? user.name) : value.user;
    const message = createMessage({
      platform: nameOf(value.platform, 'platform')?.toLowerCase(),
      id: nameOf(value.id, 'id') ?? NO_ID,
      kind: kindOf(value.kind),
      ts: parseTime(value.ts ?? value.timestamp ?? value.created_at ?? value.time, 'ts', rules),
      channel: nameOf(value.channel, 'channel'),
      channelId: nameOf(value.channel_id ?? value.channelId, 'channel_id'),
      sharedFrom: nameOf(value.shared_from ?? value.sharedFrom, 'shared_from'),
      userId: nameOf(value.user_id ?? value.userId ?? user.id, 'user_id'),
      username: nameOf(login ?? value.username, 'user'),
      displayName: nameOf(value.display_name ?? value.displayName, 'display_name'),
      followers: countOf(value.followers, 'followers'),
      text: textOf(value.text, 'text'),
      lang: nameOf(value.lang, 'lang'),
      replyTo: nameOf(value.reply_to ?? value.replyTo, 'reply_to'),
      bits: countOf(value.bits, 'bits'),
      noticeType: nameOf(value.notice_type ?? value.noticeType, 'notice_type'),
      videoId: nameOf(value.video_id ?? value.videoId, 'video_id'),
      videoOffset: numberOf(value.video_offset ?? value.videoOffset, 'video_offset'),
      emoteRanges: rangesOf(value.emote_ranges ?? value.emoteRanges),
      emotes: stringsOf(value.emotes),
      hashtags: namesOf(value.hashtags),
      mentions: namesOf(value.mentions),
      urls: stringsOf(value.urls),
    });
    // Elsewhere a field named `sentiment` is somebody's label, not our score.
    if (typeof value.key === 'string' && typeof value.version === 'number') restoreResults(message, value);
    return message;
  },
};

/** What a file said of a message, as a record that stands alone. A time that was only assumed is left out. */
export function writeOwnRecord(message: Message): string {
  const { ts, timeAssumed, username, ...rest } = message;
  const fields = Object.entries({
    ts: timeAssumed ? null : new Date(ts).toISOString(),
    user: username,
    ...rest,
  })
    .filter(([, value]) => (Array.isArray(value) ? value.length > 0 : value !== null))
    .map(([name, value]) => [name.replace(/[A-Z]/g, (capital) => `_${capital.toLowerCase()}`), value]);
  // With these two, a stored row's results are read back.
  if (message.sentiment !== null || message.profane !== null || message.phrases.length > 0) {
    fields.push(['key', ''], ['version', 0]);
  }
  return JSON.stringify(Object.fromEntries(fields));
}

function rangesOf(value: unknown): Message['emoteRanges'] {
  if (!Array.isArray(value)) return NONE;
  return value.filter(
    (range) => Array.isArray(range) && range.length === 2 && range.every(Number.isSafeInteger),
  );
}

function kindOf(value: unknown): Message['kind'] {
  if (value == null) return 'message';
  const kind = nameOf(value, 'kind')?.toLowerCase() ?? 'message';
  if (kind === 'message' || kind === 'notice') return kind;
  throw invalid('kind', value, '"message" or "notice"');
}

function namesOf(value: unknown): readonly string[] {
  const names = stringsOf(value);
  return names.length === 0 ? NONE : names.flatMap((name) => normaliseName(name) ?? []);
}

function restoreResults(message: Message, row: JsonObject): void {
  message.phrases = stringsOf(row.phrases);
  message.loggedPhrases = stringsOf(row.logged_phrases);
  if (typeof row.profane === 'boolean') message.profane = row.profane;
  if (typeof row.sentiment === 'number' && Math.abs(row.sentiment) <= 1) message.sentiment = row.sentiment;
  message.sentimentLabel = LABELS.find((label) => label === row.sentiment_label) ?? null;
  message.sentimentModel = nameOf(row.sentiment_model, 'sentiment_model');
}
