import { Kind, kindAt, traitsOf } from './characters.js';
import { mix, Seed, type HashIndex } from './hashing.js';

const LONGEST_NAME = 40;
const LETTER_W = 87;

/** The entry of an emote that has invisible characters in it or punctuation after it, or -1. */
export function findUntidyEmote(index: HashIndex, text: string, start: number, end: number): number {
  let hash = Seed.EMOTE;
  let found = -1;
  for (let at = start; at < end && at - start < LONGEST_NAME; at++) {
    const code = text.codePointAt(at)!;
    const kind = traitsOf(code) & 15;
    if (code > 0xffff) at++;
    if (kind === Kind.INVISIBLE) continue;
    // A capitalised word before a full stop is more likely prose, so only a longer name is looked up.
    if (kind !== Kind.STOP) found = -1;
    else if (found < 0 && at - start > 2) found = index.find(hash);
    hash = mix(hash, code);
  }
  return found >= 0 ? found : index.find(hash);
}

/** The entry of a name's family: by its longest known ending, or else its beginning. -1 if it has none. */
export function findFamily(index: HashIndex, text: string, start: number, end: number): number {
  if (end - start > LONGEST_NAME) return -1;
  while (end > start && kindAt(text, end - 1) <= Kind.DIGIT) end--;
  let beginning = -1;
  let hash = Seed.BEGINNING;
  for (let at = start; at < end; at++) {
    const traits = traitsOf(text.charCodeAt(at));
    if ((traits & 15) < Kind.DIGIT) return -1;
    if (at > start && startsPart(text, at, end)) {
      const ending = findEnding(index, text, at, end);
      if (ending >= 0) return ending;
      const entry = index.find(hash);
      if (entry >= 0) beginning = entry;
    }
    hash = mix(hash, traits >> 4);
  }
  return beginning;
}

function startsPart(text: string, at: number, end: number): boolean {
  if (kindAt(text, at) !== Kind.CAPITAL) return false;
  return kindAt(text, at - 1) !== Kind.CAPITAL || (at + 1 < end && kindAt(text, at + 1) === Kind.SMALL);
}

function findEnding(index: HashIndex, text: string, start: number, end: number): number {
  let shorter = Seed.ENDING;
  let hash = Seed.ENDING;
  for (let at = start; at < end; at++) {
    shorter = hash;
    hash = mix(hash, traitsOf(text.charCodeAt(at)) >> 4);
  }
  const entry = index.find(hash);
  // A final W marks an emote's close-up.
  return entry < 0 && text.charCodeAt(end - 1) === LETTER_W ? index.find(shorter) : entry;
}
