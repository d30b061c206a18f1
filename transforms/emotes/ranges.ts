import type { Message } from '../../model/message.js';
import { normaliseText } from '../text/normalise.js';

/** A Twitch emote, with its place in UTF-16 units. */
export interface TaggedEmote {
  name: string;
  start: number;
  end: number;
}

const SURROGATE = /[\ud800-\udfff]/;
const SPACE = /\s/;
const WORD_CHARACTER = /\w/;
const LONGEST_NAME = 100;

/** The emotes at Twitch's ranges, in order. A range that overruns, overlaps or cuts a word is left out. */
export function taggedEmotes(text: string, ranges: Message['emoteRanges']): TaggedEmote[] {
  const offsets = SURROGATE.test(text) ? codePointOffsets(text) : undefined;
  const length = offsets ? offsets.length - 1 : text.length;
  const emotes: TaggedEmote[] = [];
  let taken = 0;
  for (const [first, last] of ranges.length > 1 ? ranges.toSorted((a, b) => a[0] - b[0]) : ranges) {
    if (!Number.isInteger(first) || !Number.isInteger(last)) continue;
    if (first < taken || last < first || last >= length || last - first >= LONGEST_NAME) continue;
    const start = offsets ? offsets[first] : first;
    const end = offsets ? offsets[last + 1] : last + 1;
    const name = text.slice(start, end);
    if (SPACE.test(name) || normaliseText(name) !== name || cutsWord(text, start) || cutsWord(text, end))
      continue;
    emotes.push({ name, start, end });
    taken = last + 1;
  }
  return emotes;
}

/** Where each code point starts, and then the text's length. */
function codePointOffsets(text: string): number[] {
  const offsets = [];
  for (let index = 0; index < text.length; index += text.codePointAt(index)! > 0xffff ? 2 : 1) {
    offsets.push(index);
  }
  offsets.push(text.length);
  return offsets;
}

function cutsWord(text: string, index: number): boolean {
  return WORD_CHARACTER.test(text.charAt(index - 1)) && WORD_CHARACTER.test(text.charAt(index));
}
