import { createMessage } from '../../model/message.js';
import { NO_ID, type JsonFormat, type JsonObject } from './format.js';
import { countOf, isObject, nameOf, objectOf, optional, textOf } from './json.js';
import { contentOf, postTime, retweetContent, type Content } from './x-post.js';

/** A post of X as snscrape, or its successor twscrape, writes it. Files from before 2021 have no `_type`. */
export const snscrapePost: JsonFormat = {
  name: 'X posts (snscrape)',
  matches: ({ _type, renderedContent, content, rawContent, user, text }) =>
    (_type === 'snscrape.modules.twitter.Tweet' || renderedContent !== undefined) &&
    (rawContent ?? content) !== undefined &&
    text === undefined &&
    isObject(user),

  decode(post, _, bad) {
    const [user, id, original] = [
      objectOf(post.user),
      nameOf(post.id_str ?? post.id, 'id'),
      post.retweetedTweet,
    ];
    return createMessage({
      platform: 'x',
      id: id ?? NO_ID,
      ts: postTime(post.date, id),
      userId: nameOf(user.id_str ?? user.id, 'user.id'),
      username: nameOf(user.username, 'user.username'),
      displayName: nameOf(user.displayname, 'user.displayname'),
      followers: optional(countOf, user.followersCount, 'followers', bad),
      lang: nameOf(post.lang, 'lang'),
      replyTo: optional(nameOf, post.inReplyToTweetIdStr ?? post.inReplyToTweetId, 'reply_to', bad),
      ...(isObject(original) ? retweetContent(content(post), content(original)) : content(post)),
    });
  },
};

function content(post: JsonObject): Content {
  const listed = (list: unknown, key: string): unknown =>
    Array.isArray(list) && list.map((item: unknown) => (isObject(item) ? item : { [key]: item }));
  return contentOf(textOf(post.rawContent ?? post.content, 'content'), {
    hashtags: listed(post.hashtags, 'tag'),
    mentions: post.mentionedUsers,
    urls: listed(post.links ?? post.outlinks, 'url'),
  });
}
