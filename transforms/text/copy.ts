import { createMessage, type Message } from '../../model/message.js';

const FIELDS = Object.keys(createMessage({ id: '', ts: 0, text: '' }));

/**
 * The same as `{ ...message }`, several times faster. Each spread makes an object of a new hidden class, and
 * after a few steps V8 copies those a field at a time.
 */
export function copyMessage(message: Message): Message {
  if (!hasUsualFields(message)) return { ...message };
  return {
    platform: message.platform,
    id: message.id,
    kind: message.kind,
    ts: message.ts,
    timeAssumed: message.timeAssumed,
    channel: message.channel,
    channelId: message.channelId,
    sharedFrom: message.sharedFrom,
    userId: message.userId,
    username: message.username,
    displayName: message.displayName,
    followers: message.followers,
    text: message.text,
    lang: message.lang,
    replyTo: message.replyTo,
    bits: message.bits,
    noticeType: message.noticeType,
    videoId: message.videoId,
    videoOffset: message.videoOffset,
    emoteRanges: message.emoteRanges,
    emotes: message.emotes,
    hashtags: message.hashtags,
    mentions: message.mentions,
    urls: message.urls,
    phrases: message.phrases,
    loggedPhrases: message.loggedPhrases,
    profane: message.profane,
    sentiment: message.sentiment,
    sentimentLabel: message.sentimentLabel,
    sentimentModel: message.sentimentModel,
    topics: message.topics,
    topicScores: message.topicScores,
    alertTags: message.alertTags,
  };
}

/** A user's step may have added fields, or left some out. */
function hasUsualFields(message: Message): boolean {
  let place = 0;
  for (const field in message) if (field !== FIELDS[place++]) return false;
  return place === FIELDS.length;
}
