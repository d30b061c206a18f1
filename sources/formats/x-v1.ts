import { createMessage } from '../../model/message.js';
import { NO_ID, NOT_A_MESSAGE, type JsonContainer, type JsonFormat, type JsonObject } from './format.js';
import { countOf, isObject, nameOf, objectOf, optional, textOf } from './json.js';
import { contentOf, postTime, retweetContent, type Content } from './x-post.js';

const NOTICES = ['delete', 'limit', 'scrub_geo', 'status_withheld', 'user_withheld', 'disconnect', 'warning'];

/** A post of X's API v1.1. */
export const xV1Post: JsonFormat = {
  name: 'X posts (API v1.1)',
  matches: (value) =>
    (value.id_str !== undefined || objectOf(value.user).screen_name !== undefined) &&
    (value.text !== undefined || value.full_text !== undefined) &&
    value.channel === undefined,

  decode(post, _, bad) {
    const user = objectOf(post.user);
    const id = nameOf(post.id_str ?? post.id, 'id_str');
    const first =
      objectOf(post.edit_history).initial_tweet_id ?? objectOf(objectOf(post.edit_info).edit).initialTweetId;
    const original = post.retweeted_status;
    return createMessage({
      platform: 'x',
      // Each edit gets a new id, so the first version's id identifies the post.
      id: nameOf(first, 'initial_tweet_id') ?? id ?? NO_ID,
      ts: postTime(post.timestamp_ms ?? post.created_at, id),
      userId: nameOf(user.id_str ?? user.id, 'user.id_str'),
      username: nameOf(user.screen_name, 'user.screen_name'),
      displayName: nameOf(user.name, 'user.name'),
      followers: optional(countOf, user.followers_count, 'followers', bad),
      lang: nameOf(post.lang, 'lang'),
      replyTo: nameOf(post.in_reply_to_status_id_str, 'in_reply_to_status_id_str'),
      ...(isObject(original) ? retweetContent(content(post), content(original)) : content(post)),
    });
  },
};

/** Since 2020, an account's archive has each post as the `tweet` of an object around it. */
export const xArchivedPost: JsonFormat = {
  name: 'X posts (account archive)',
  matches: ({ tweet }) => isObject(tweet) && (tweet.full_text ?? tweet.text) !== undefined,
  decode: ({ tweet }, ...rest) => xV1Post.decode(objectOf(tweet), ...rest),
};

/** What a v1.1 stream sends besides posts. */
export const xV1Notice: JsonFormat = {
  name: 'X posts (API v1.1)',
  matches: (value) => NOTICES.some((name) => isObject(value[name])),
  decode: () => NOT_A_MESSAGE,
};

/** A page of v1.1 search results. */
export const xV1Page: JsonContainer = {
  matches: (value) => Array.isArray(value.statuses) && value.text === undefined,
  split: (value) => value.statuses as unknown[],
};

function content(post: JsonObject): Content {
  const whole = isObject(post.extended_tweet) ? post.extended_tweet : post;
  return contentOf(textOf(whole.full_text ?? whole.text, 'text'), objectOf(whole.entities));
}
