// Invents chat for the sample and the benchmarks. The same options always give the same lines.
import { once } from 'node:events';
import { createWriteStream } from 'node:fs';
import { finished } from 'node:stream/promises';

const WORDS = (
  'the a is that this was so you he she they we it not no yes what why how when just really very chat game ' +
  'stream play run boss map round team build jump shot clip music song time today again first last more one ' +
  'go going did do can will should would think know see look wait stop try need want get got make next level'
).split(' ');
const HAPPY = ['love it', 'great', 'nice', 'amazing', 'so good', 'well played', 'lets go', 'LETS GOOO', 'gg'];
const SAD = ['awful', 'so bad', 'hate this', 'boring', 'terrible', 'not good', 'what a shit show', 'oh no'];
const HAPPY_EMOTES = ['PogChamp', 'LUL', 'KEKW', 'FeelsGoodMan', 'Clap', 'catJAM', 'Kappa'];
const SAD_EMOTES = ['Sadge', 'BibleThump', 'NotLikeThis', 'FeelsBadMan', 'ResidentSleeper'];
const TAGS = ['speedrun', 'worldrecord', 'teamotter', 'giveaway', 'clipit'];
const ANIMALS = ['otter', 'heron', 'lynx', 'badger', 'newt', 'ibis', 'vole', 'tern', 'marten', 'gecko'];
const MOODS = ['sleepy', 'brave', 'tiny', 'loud', 'fuzzy', 'swift', 'salty', 'cozy', 'wild', 'quiet'];
const OWN_EMOTES = ANIMALS.flatMap((animal) =>
  ['Hi', 'Hype', 'Love', 'Cry', 'Dance', 'Think', 'Sip', 'Rage', 'Wave', 'Nod'].map((mood) => animal + mood),
);

/** Every emote that the generated chat uses. */
export const EMOTES = [...HAPPY_EMOTES, ...SAD_EMOTES, ...OWN_EMOTES];

function seeded(seed) {
  return () => {
    seed = (seed + 0x6d2b79f5) | 0;
    let bits = Math.imul(seed ^ (seed >>> 15), seed | 1);
    bits ^= bits + Math.imul(bits ^ (bits >>> 7), bits | 61);
    return ((bits ^ (bits >>> 14)) >>> 0) / 2 ** 32;
  };
}

/**
 * Yields `count` of our own records. Channels, users and emotes are skewed, most texts are distinct, one
 * record in fifty repeats a recent one, times are a few seconds out of order, and chat erupts now and then.
 */
export function* generateChat({
  count,
  channels = 50,
  perSecond = 100,
  seed = 1,
  start = Date.UTC(2026, 0, 5, 18),
}) {
  const random = seeded(seed);
  const skewed = (size) => Math.floor(size * random() ** 3);
  const pick = (list) => list[skewed(list.length)];
  const hex = () => (Math.floor(random() * 2 ** 32) + 2 ** 32).toString(16).slice(1);
  const users = Math.max(200, Math.floor(count / 20));
  const recent = [];
  let time = start;

  for (let index = 0; index < count; index++) {
    if (recent.length > 0 && random() < 0.02) {
      yield recent[Math.floor(random() * recent.length)];
      continue;
    }
    const isEruption = (time - start) % 1_500_000 > 1_470_000;
    const isHappy = random() < (isEruption ? 0.95 : 0.65);
    time += (random() * 2000) / perSecond / (isEruption ? 6 : 1);
    const words = Array.from({ length: 1 + Math.floor(random() * (isEruption ? 3 : 10)) }, () => pick(WORDS));
    if (random() < 0.3) words.push(pick(isHappy ? HAPPY : SAD));
    if (random() < 0.03) words.push(`#${pick(TAGS)}`);
    if (random() < 0.05) words.unshift(`@${username(skewed(users))}`);
    while (random() < (isEruption ? 0.75 : 0.55)) {
      words.push(pick(random() < 0.5 ? OWN_EMOTES : isHappy ? HAPPY_EMOTES : SAD_EMOTES));
    }
    const channel = skewed(channels);
    const record = {
      platform: 'twitch',
      id: `${hex()}-${hex()}-${hex()}-${hex()}`,
      ts: Math.floor(time - random() * 3000),
      channel: ANIMALS[channel % ANIMALS.length] + (Math.floor(channel / ANIMALS.length) || ''),
      user: username(skewed(users)),
      text: words.join(' '),
    };
    recent[recent.length < 5000 ? recent.length : index % 5000] = record;
    yield record;
  }
}

function username(number) {
  return `${MOODS[number % 10]}_${ANIMALS[Math.floor(number / 10 + number) % 10]}${Math.floor(number / 100) || ''}`;
}

export async function writeJsonLines(path, records) {
  const file = createWriteStream(path);
  let text = '';
  for (const record of records) {
    text += `${JSON.stringify(record)}\n`;
    if (text.length < 1 << 20) continue;
    if (!file.write(text)) await once(file, 'drain');
    text = '';
  }
  await finished(file.end(text));
}
