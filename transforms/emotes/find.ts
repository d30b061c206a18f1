import { NONE, type Message } from '../../model/message.js';
import { normaliseText } from '../text/normalise.js';
import type { EmoteCatalogue } from './catalogue.js';
import { withSignatures, signatureOf, type NameSet } from './signatures.js';
import { taggedEmotes } from './ranges.js';

type Fields = Pick<Message, 'text'> &
  Partial<Pick<Message, 'emoteRanges' | 'emotes' | 'channel' | 'channelId' | 'sharedFrom'>>;
type Names = ReadonlySet<string>;

/** Stands in for a tagged emote, so that a word that touches one is not taken for a whole word. */
const TAGGED = '\ufffc';

/**
 * A message's emotes, one entry for each use, in the order of the text. Those that it already lists stay.
 * `more` holds further names that count in this message.
 */
export function findEmotes(message: Fields, catalogue?: EmoteCatalogue, more?: Names): readonly string[] {
  const { text, emoteRanges, emotes: listed } = message;
  const sets = catalogue ? setsFor(message, catalogue) : [];
  if (more?.size) sets.push(withSignatures(more));
  if (listed?.length) sets.push({ names: new Set(listed), signatures: undefined });
  if (sets.length === 0 && !emoteRanges?.length) return NONE;

  const found: string[] = [];
  let from = 0;
  if (emoteRanges?.length) {
    for (const { name, start, end } of taggedEmotes(text, emoteRanges)) {
      if (sets.length > 0 && start - from > 1) {
        addWords((from > 0 ? TAGGED : '') + text.slice(from, start) + TAGGED, sets, found);
      }
      found.push(name);
      from = end;
    }
  }
  if (sets.length > 0 && from < text.length)
    addWords(from > 0 ? TAGGED + text.slice(from) : text, sets, found);
  return listed?.length ? withListed(found, listed) : found;
}

function setsFor(message: Fields, catalogue: EmoteCatalogue): NameSet[] {
  const sets = catalogue.global.size > 0 ? [withSignatures(catalogue.global)] : [];
  if (catalogue.channels.size > 0)
    for (const set of channelSets(message, catalogue)) sets.push(withSignatures(set));
  return sets;
}

/** A catalogue's sets for a message's channel, which may be there under its room id and under its login. */
export function channelSets(
  { channel, channelId, sharedFrom }: Fields,
  { channels }: EmoteCatalogue,
): Names[] {
  const room = sharedFrom ?? channelId;
  const byRoom = room ? channels.get(room) : undefined;
  const byLogin = channel && !sharedFrom ? channels.get(channel) : undefined;
  const sets = byRoom ? [byRoom] : [];
  if (byLogin && byLogin !== byRoom) sets.push(byLogin);
  return sets;
}

function addWords(original: string, sets: readonly NameSet[], found: string[]): void {
  const text = normaliseText(original);
  for (let start = 0, end; start < text.length; start = end + 1) {
    end = text.indexOf(' ', start);
    if (end < 0) end = text.length;
    const signature = signatureOf(text, start, end);
    for (const { names, signatures } of sets) {
      if (signatures?.[signature] === 0) continue;
      const word = text.slice(start, end);
      if (!names.has(word)) continue;
      found.push(word);
      break;
    }
  }
}

/** Adds the uses that a source listed and that the text does not show as words. */
function withListed(found: string[], listed: readonly string[]): string[] {
  const uses = new Map<string, number>();
  for (const name of found) uses.set(name, (uses.get(name) ?? 0) + 1);
  for (const name of listed) {
    const left = uses.get(name) ?? 0;
    if (left > 0) uses.set(name, left - 1);
    else found.push(name);
  }
  return found;
}
