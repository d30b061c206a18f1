// An X archive has only the start of a long post in `tweets.js`. The whole is in `note-tweet.js`, under another id.
import type { Message } from '../../model/message.js';
import type { JsonObject } from './format.js';
import { objectOf, objectsOf } from './json.js';
import { contentOf, unescapePost } from './x-post.js';

/** How many seconds a post's time may lie from its note's. */
const NEARBY = [0, -1, 1, -2, 2];
/** The names that X puts before a reply, which its note lacks. */
const ADDRESSEES = /^(?:@\w+\s+)*/;

/** Makes a function that gives a post its whole text, if a note of the same time starts as the post does. */
export function noteJoiner(items: readonly JsonObject[]): (post: Message) => void {
  const bySecond = new Map<number, JsonObject[]>();
  for (const { noteTweet } of items) {
    const { createdAt, core } = objectOf(noteTweet);
    const second = Math.floor(Date.parse(String(createdAt)) / 1000);
    if (second > 0) bySecond.set(second, [...(bySecond.get(second) ?? []), objectOf(core)]);
  }
  return (post) => {
    const notes = NEARBY.flatMap((gap) => bySecond.get(Math.floor(post.ts / 1000) + gap) ?? []);
    const start = notes.length > 0 && post.text.includes('…') && gist(post.text);
    const note = start && notes.find(({ text }) => typeof text === 'string' && gist(text).startsWith(start));
    if (!note) return;
    const text = note.text as string;
    const whole = contentOf(text, {
      hashtags: note.hashtags,
      mentions: objectsOf(note.mentions).map(({ screenName }) => ({ username: screenName })),
      urls: objectsOf(note.urls).map(({ expandedUrl }) => ({ url: expandedUrl })),
    });
    post.text = ADDRESSEES.exec(post.text)![0] + whole.text.replace(ADDRESSEES, '');
    post.mentions = [...new Set([...post.mentions, ...whole.mentions])];
    [post.hashtags, post.urls] = [whole.hashtags, whole.urls];
  };
}

/** A text without what differs between a post and its note. */
function gist(text: string): string {
  return unescapePost(text)
    .replace(ADDRESSEES, '')
    .replace(/https?:\/\/\S+|[\s…]/g, '');
}
