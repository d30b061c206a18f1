// The benchmarks of sliding alert rules: their rules, and runs whose alerts `chatbeam verify` counts again.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { EMOTES } from '../tools/generate-chat.mjs';
import { CHATBEAM, inScratch } from './contestants.mjs';
import { measure } from './measure.mjs';

const PROGRAM = fileURLToPath(new URL('rules-program.mjs', import.meta.url));

/** Every message counts towards the first two. They slide as the dashboard's form makes them. */
export const FLOODS = [
  { name: 'copies', groupBy: ['text'], length: 30, slide: 1, count: 20 },
  { name: 'flood', groupBy: ['user'], length: 60, slide: 2, count: 20 },
  { name: 'viral', groupBy: ['hashtag'], length: 300, slide: 10, count: 500 },
];

/** Rules that each watch one emote in every channel. */
export const watching = (count) =>
  EMOTES.slice(0, count).map((emote) => ({
    name: `wall of ${emote}`,
    filter: { emote },
    ...{ groupBy: ['channel'], length: 60, slide: 2, count: 100 },
  }));

const GROUPS = ['text', 'user', 'hashtag', 'mention', 'emote'];

/** Rules with no filter. Between them, every five tag a message about three times. */
export const unfiltered = (count) =>
  Array.from({ length: count }, (_, at) => ({
    name: `flood ${at}`,
    ...{ groupBy: [GROUPS[at % GROUPS.length]], length: 60, slide: 10, count: 500 + at },
  }));

/** Runs `analyze` with some rules on a corpus, in a folder. */
function store({ path, emotes }, alerts, cwd) {
  writeFileSync(join(cwd, 'chatbeam.yaml'), JSON.stringify({ alerts }));
  return measure([...CHATBEAM, 'run', path, '--emotes', emotes, '--offline'], { cwd });
}

const verify = (cwd) => measure([...CHATBEAM, 'verify'], { cwd });

export function withRules(title, rules) {
  const run = inScratch(async (corpus, cwd) => {
    const measured = await store(corpus, rules, cwd);
    await verify(cwd);
    return measured;
  });
  return { title, run };
}

/** Stores a corpus with some rules, and gives the CPU milliseconds of each small commit that follows. */
export function commitCost(corpus, rules, perSecond) {
  return inScratch(async ({ emotes }, cwd) => {
    await store(corpus, rules, cwd);
    const newest = ['query', 'SELECT max(epoch_ms(ts)) AS time FROM messages', '--format', 'json'];
    const [{ time }] = JSON.parse((await measure([...CHATBEAM, ...newest], { cwd })).stdout);
    const { stdout } = await measure([process.execPath, PROGRAM, emotes, String(time), String(perSecond)], {
      cwd,
    });
    await verify(cwd);
    return Number(stdout);
  })(corpus);
}
