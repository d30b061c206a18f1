import {
  createMessage,
  NONE,
  normaliseName,
  type Message,
  type SentimentLabel,
} from '../../model/message.js';
import { NO_ID, type JsonFormat, type JsonObject } from './format.js';
import { countOf, invalid, isObject, nameOf, objectOf, stringsOf, textOf } from './json.js';
import { parseTime } from './time.js';

const LABELS: readonly SentimentLabel[] = ['negative', 'neutral', 'positive'];

/** Our own record, with its fields spelled as in a message or as in a stored row. */
export const ownRecord: JsonFormat = {
  matches: (value) => value.text !== undefined,

  decode(value) {
    const user = objectOf(value.user);
    const login = isObject(value.user) ? (user.login ?? user.username ?? user.name) : value.user;
    const message = createMessage({
      platform: nameOf(value.platform, 'platform')?.toLowerCase(),
      id: nameOf(value.id, 'id') ?? NO_ID,
      kind: kindOf(value.kind),
      ts: parseTime(value.ts ?? value.timestamp ?? value.created_at ?? value.time, 'ts'),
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
