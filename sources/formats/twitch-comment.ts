import { writeDetails } from '../../model/details.js';
import { createMessage, type Message } from '../../model/message.js';
import { badgeList, noticeDetails } from './details.js';
import { NO_ID, type JsonFormat, type JsonObject } from './format.js';
import { countOf, isObject, nameOf, numberOf, objectOf, objectsOf, optional, textOf } from './json.js';
import { parseTime } from './time.js';

/** These mark a plain message that its author paid points for, or a newcomer's first. */
const NOT_NOTICES = /-message$|^user-intro$/;

/** A comment on a Twitch video, as TwitchDownloader saves it. */
export const twitchComment: JsonFormat = {
  name: 'TwitchDownloader comments',
  matches: (value) => isObject(value.message) && ('content_offset_seconds' in value || 'commenter' in value),

  decode(comment, rules, bad) {
    const commenter = objectOf(comment.commenter);
    const message = objectOf(comment.message);
    const params = objectOf(message.user_notice_params);
    const mark = nameOf(params.msg_id ?? params['msg-id'], 'msg_id');
    const noticeType = mark === null || NOT_NOTICES.test(mark) ? null : mark;
    return createMessage({
      platform: 'twitch',
      id: nameOf(comment._id, '_id') ?? NO_ID,
      kind: noticeType ? 'notice' : 'message',
      noticeType,
      ts: parseTime(comment.created_at, 'created_at', rules),
      channelId: nameOf(comment.channel_id, 'channel_id'),
      userId: nameOf(commenter._id, 'commenter._id'),
      username: nameOf(commenter.name ?? commenter.display_name, 'commenter.name'),
      displayName: nameOf(commenter.display_name, 'commenter.display_name'),
      bits: optional(countOf, message.bits_spent, 'bits', bad) || null,
      videoId: nameOf(comment.content_id, 'content_id'),
      videoOffset: numberOf(comment.content_offset_seconds, 'content_offset_seconds'),
      _details: writeDetails({
        badges: badgeList(objectsOf(message.user_badges).map(({ _id: name, version }) => [name, version])),
        ...(noticeType && noticeDetails((name) => params[`msg-param-${name}`])),
      }),
      ...contentOf(message),
    });
  },
};

/** The positions in `emoticons` are off, so emotes come from the fragments. */
function contentOf(message: JsonObject): Pick<Message, 'text'> & Partial<Message> {
  const emoteRanges: [number, number][] = [];
  const emotes: string[] = [];
  let joined = '';
  let position = 0;
  for (const fragment of objectsOf(message.fragments)) {
    const text = textOf(fragment.text ?? '', 'fragments.text');
    const length = /[\ud800-\udbff]/.test(text) ? [...text].length : text.length;
    if (isObject(fragment.emoticon) && text.trim()) {
      emoteRanges.push([position, position + length - 1]);
      emotes.push(text.trim());
    }
    joined += text;
    position += length;
  }
  const text = textOf(message.body ?? (joined || undefined), 'message.body');
  return text === joined ? { text, emoteRanges } : { text, emotes };
}
