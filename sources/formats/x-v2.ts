import { createMessage } from '../../model/message.js';
import {
  NO_ID,
  NOT_A_MESSAGE,
  type BadValues,
  type DecodedRecord,
  type JsonContainer,
  type JsonFormat,
  type JsonObject,
} from './format.js';
import { countOf, isObject, nameOf, objectOf, objectsOf, optional, stringsOf, textOf } from './json.js';
import { contentOf, postTime, retweetContent, type Content } from './x-post.js';

/** A response with one post in `data`, as the filtered stream sends. */
export const xV2Response: JsonFormat = {
  name: 'X posts (API v2)',
  isLoose: true,
  matches: ({ data, text }) =>
    isObject(data) &&
    data.id !== undefined &&
    text === undefined &&
    (data.text !== undefined || !isUser(data)),
  decode: ({ data, includes }, _, bad) => decodePost(objectOf(data), objectOf(includes), bad),
};

/** A post as `twarc2 flatten` writes it, with its author and the posts that it refers to inlined. */
export const xV2Flattened: JsonFormat = {
  name: 'X posts (API v2)',
  isLoose: true,
  matches: (value) =>
    value.ts === undefined &&
    value.channel === undefined &&
    value.user === undefined &&
    value.platform === undefined &&
    value.text !== undefined &&
    value.id !== undefined &&
    (value.author_id ?? value.__twarc ?? value.public_metrics ?? historyOf(value)) !== undefined,
  decode: (post, _, bad) => decodePost(post, {}, bad),
};

/** A response with no post: an error within a stream, an empty page, a user or a count. */
export const xV2Notice: JsonFormat = {
  name: 'X posts (API v2)',
  isLastResort: true,
  matches: ({ data, errors, meta, tweet_count }) =>
    isUser(objectOf(data)) ||
    objectsOf(errors).length > 0 ||
    (objectOf(meta).result_count ?? tweet_count ?? objectOf(data).tweet_count) !== undefined,
  decode: () => NOT_A_MESSAGE,
};

/** A page of posts. Each becomes a response of its own, with what it needs of `includes`. */
export const xV2Page: JsonContainer = {
  matches: (value) => Array.isArray(value.data) && value.text === undefined,

  split(page) {
    const includes = objectOf(page.includes);
    const users = byId(includes.users);
    const posts = byId(includes.tweets ?? includes.posts);
    return (page.data as unknown[]).map((post) => {
      if (!isObject(post) || post.id === undefined || post.channel !== undefined) return post;
      const author = users.get(post.author_id);
      const original = posts.get(referenceOf(post, 'retweeted')?.id);
      return { data: post, includes: { users: author ? [author] : [], tweets: original ? [original] : [] } };
    });
  },
};

function decodePost(post: JsonObject, includes: JsonObject, bad?: BadValues): DecodedRecord {
  const author = byId(includes.users).get(post.author_id) ?? objectOf(post.author);
  const retweeted = referenceOf(post, 'retweeted');
  const original = retweeted && (byId(includes.tweets ?? includes.posts).get(retweeted.id) ?? retweeted);
  const id = nameOf(post.id, 'id');
  return createMessage({
    platform: 'x',
    // Each edit gets a new id, so the first version's id identifies the post.
    id: stringsOf(historyOf(post))[0] ?? id ?? NO_ID,
    ts: postTime(post.created_at, id),
    userId: nameOf(post.author_id ?? author.id, 'author_id'),
    username: nameOf(author.username, 'username'),
    displayName: nameOf(author.name, 'name'),
    followers: optional(countOf, objectOf(author.public_metrics).followers_count, 'followers', bad),
    lang: nameOf(post.lang, 'lang'),
    replyTo: nameOf(referenceOf(post, 'replied_to')?.id, 'referenced_tweets.id'),
    ...(original?.text === undefined ? content(post) : retweetContent(content(post), content(original))),
  });
}

function content(post: JsonObject): Content {
  const note = objectOf(post.note_tweet ?? post.note_post);
  const whole = note.text === undefined ? post : note;
  return contentOf(textOf(whole.text, 'text'), objectOf(whole.entities));
}

function isUser({ id, username }: JsonObject): boolean {
  return id !== undefined && username !== undefined;
}

function historyOf(post: JsonObject): unknown {
  return post.edit_history_tweet_ids ?? post.edit_history_post_ids;
}

function referenceOf(post: JsonObject, type: string): JsonObject | undefined {
  return objectsOf(post.referenced_tweets ?? post.referenced_posts).find((other) => other.type === type);
}

function byId(list: unknown): Map<unknown, JsonObject> {
  return new Map(objectsOf(list).map((item) => [item.id, item]));
}
