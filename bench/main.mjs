// `npm run bench -- [PART...]`: chatbeam and its peers in turn, on one generated corpus (docs/benchmarks.md).
import {
  appendFileSync,
  copyFileSync,
  createReadStream,
  mkdtempSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { isDeepStrictEqual } from 'node:util';
import { EMOTES, generateChat, writeJsonLines } from '../tools/generate-chat.mjs';
import {
  bareLoad,
  beamPython,
  bytewax,
  chatbeam,
  inScratch,
  nativeFlink,
  plainLoop,
  runChatbeam,
} from './contestants.mjs';
import { commitCost, FLOODS, unfiltered, watching, withRules } from './rules.mjs';
import { sessions, writeVisits } from './sessions.mjs';

const MILLION = 1_000_000;
const folder = mkdtempSync(join(tmpdir(), 'chatbeam-bench-'));
const log = join(folder, 'install.log');
const emotes = join(folder, 'emotes.txt');
writeFileSync(emotes, EMOTES.join('\n'));

async function corpusOf(name, records) {
  const path = join(folder, `${name}.jsonl`);
  await writeJsonLines(path, records);
  return { folder, path, emotes };
}

/** Puts a corpus in an order that has nothing to do with time: dealt into piles, each of which is mixed. */
async function shuffle({ path }, count) {
  const piles = Array.from({ length: Math.ceil(count / 500_000) }, (_, pile) => ({
    file: `${path}.${pile}`,
    lines: [],
  }));
  const flush = (pile) => appendFileSync(pile.file, pile.lines.splice(0).join(''));
  let dealt = 0;
  for await (const line of createInterface({ input: createReadStream(path) })) {
    const pile = piles[dealt++ % piles.length];
    if (pile.lines.push(`${line}\n`) === 10_000) flush(pile);
  }
  rmSync(path);
  for (const pile of piles) {
    flush(pile);
    // Each line begins with its random id, so sorting mixes the times.
    appendFileSync(path, `${readFileSync(pile.file, 'utf8').trimEnd().split('\n').sort().join('\n')}\n`);
    rmSync(pile.file);
  }
}

/** Runs each in turn, `rounds` times over, and prints the median times and the highest peak of each. */
async function race(corpus, contestants, rounds = 1) {
  const runs = contestants.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (const [at, { title, run }] of contestants.entries()) {
      const result = await run(corpus);
      corpus.counts ??= result.counts;
      if (result.counts && !isDeepStrictEqual(result.counts, corpus.counts)) {
        throw new Error(`${title} counted ${result.counts}, where the others counted ${corpus.counts}.`);
      }
      runs[at].push(result);
    }
  }
  return contestants.map(({ title }, at) => {
    const [seconds, cpu] = ['seconds', 'cpu'].map(
      (time) => runs[at].map((run) => run[time]).sort((a, b) => a - b)[rounds >> 1],
    );
    const megabytes = Math.max(...runs[at].map((run) => run.megabytes));
    return show(title, { seconds, cpu, megabytes });
  });
}

function show(title, result) {
  const { seconds, cpu, megabytes } = result;
  console.log(
    `  ${title.padEnd(48)}${seconds.toFixed(2).padStart(8)} s${cpu.toFixed(2).padStart(8)} s of CPU${megabytes.toFixed(0).padStart(7)} MB`,
  );
  return result;
}

/** Judges a run's time against another's, and adds the ratio of their CPU times, which other work disturbs less. */
function judgeTimes(what, run, other, most) {
  judge(what, run.seconds / other.seconds, { most });
  console.log(`    by CPU time: ${(run.cpu / other.cpu).toFixed(2)}x`);
}

function judge(what, value, { most = Infinity, least = 0, unit = 'x' }) {
  const aim = most < Infinity ? `at most ${most}${unit}` : `at least ${least}${unit}`;
  console.log(
    `  > ${what}: ${value.toFixed(unit === 'x' ? 2 : 0)}${unit} (aim: ${aim}, ${value <= most && value >= least ? 'met' : 'missed'})`,
  );
}

const WORDS = ['boss', 'map', 'clip', 'song', 'jump', 'team', 'build', 'round', 'level', 'shot'];
const SHAPES = [
  '\\bX\\b',
  'X+s?',
  'first X',
  '(this|that) X',
  'X (again|today)',
  '^!X \\d+',
  'X.*gg',
  'no+ X',
  'X[0-9]{2}',
  'the \\w+ X',
];
const PHRASES = WORDS.flatMap((word) =>
  SHAPES.flatMap((shape, at) => ['--phrase', `${word}${at}=${shape.replace('X', word)}`]),
);

const STATS = chatbeam('chatbeam chat-stats, into DuckDB', ['--pipeline', 'chat-stats']);

const PARTS = {
  async loop(million) {
    const analyze = chatbeam('chatbeam analyze with 100 phrases, into DuckDB', PHRASES);
    const [loop, stats, all] = await race(million, [plainLoop, STATS, analyze], 3);
    judgeTimes("chat-stats, in the loop's times", stats, loop, 1.4);
    judgeTimes("analyze, in the loop's times", all, loop, 2.5);
  },
  again: inScratch(async (million, cwd) => {
    const corpus = { ...million, path: join(cwd, 'growing.jsonl') };
    copyFileSync(million.path, corpus.path);
    const run = async (title) => {
      const result = await runChatbeam(corpus, cwd, ['--pipeline', 'chat-stats', '--json']);
      return { ...show(title, result), ...JSON.parse(result.stdout) };
    };
    const first = await run('chatbeam chat-stats, into DuckDB');
    for (const count of [0, 10_000]) {
      const added = [...generateChat({ count, seed: 2 })];
      appendFileSync(corpus.path, added.map((record) => `${JSON.stringify(record)}\n`).join(''));
      const again = await run(`The same again, with ${count} more lines`);
      const [read, stored] = [MILLION + count, new Set(added.map(({ id }) => id)).size];
      if (!isDeepStrictEqual([again.read, again.stored, again.duplicates], [read, stored, read - stored]))
        throw new Error(`It should have read ${read} and stored ${stored}, and said ${again.stdout}`);
      judgeTimes("in the first run's times", again, first, 0.1);
    }
  }),
  async start() {
    const small = await corpusOf('small', generateChat({ count: 1000 }));
    const [bare, ours] = await race(small, [bareLoad, chatbeam('chatbeam analyze, 1,000 lines', [])], 7);
    judge("start to summary, in the load's times", ours.seconds / bare.seconds, { most: 1.5 });
  },
  async peers(million) {
    const contestants = [STATS, await bytewax(log), await nativeFlink(log), ...(await beamPython(log))];
    const [ours, wax, flink, ...beams] = (await race(million, contestants)).map(({ seconds }) => seconds);
    judge("speed against Beam Python's fastest", Math.min(...beams) / ours, { least: 8 });
    judge('speed against Bytewax', wax / ours, { least: 2 });
    console.log(`  > speed against native Flink: ${(flink / ours).toFixed(2)}x`);
  },
  async scale(million) {
    const [one] = await race(million, [STATS]);
    const large = await corpusOf('large', generateChat({ count: 10 * MILLION }));
    for (const order of ['ordered', 'shuffled']) {
      if (order === 'shuffled') await shuffle(large, 10 * MILLION);
      const [ten] = await race(large, [{ ...STATS, title: `The same on ten million, ${order}` }]);
      judgeTimes("in a million's times", ten, one, 12);
      judge('peak memory', ten.megabytes, { most: 1000, unit: ' MB' });
    }
  },
  async rules() {
    const costs = [];
    for (const [rules, count, perSecond] of [
      [[], 20_000, 5],
      [FLOODS, 20_000, 5],
      [FLOODS, 700_000, 5],
      [FLOODS, 700_000, 100],
    ]) {
      const corpus = await corpusOf('stored', generateChat({ count, perSecond }));
      costs.push(await commitCost(corpus, rules, perSecond));
      const title = `${rules.length} rules, ${count.toLocaleString('en')} stored, ${perSecond} a second`;
      console.log(`  ${title.padEnd(48)}${costs.at(-1).toFixed(1).padStart(8)} ms of CPU a commit`);
    }
    judge("the large store, in the small one's times", costs[2] / costs[1], { most: 1.2 });
    const corpus = await corpusOf('tagged', generateChat({ count: 100_000 }));
    for (const [kind, rules] of Object.entries({
      'on one emote each': watching,
      'with no filter': unfiltered,
    })) {
      const contestants = [10, 100].map((count) => withRules(`${count} sliding rules ${kind}`, rules(count)));
      const [few, many] = await race(corpus, contestants);
      judge("CPU time, in ten rules'", many.cpu / few.cpu, { most: 3 });
      judge('peak memory', many.megabytes, { most: 600, unit: ' MB' });
    }
  },
  async sessions() {
    const results = [];
    for (const count of [MILLION, 10 * MILLION]) {
      const corpus = { folder, path: join(folder, 'visits.jsonl') };
      writeVisits(corpus.path, count);
      results.push(...(await race(corpus, [sessions(`Sessions of ${count.toLocaleString('en')} messages`)])));
      console.log(`    ${corpus.counts[0]} sessions of ${corpus.counts[1]} users, as SQL finds in the file`);
    }
    const [one, ten] = results;
    judge("CPU time, in a million's", ten.cpu / one.cpu, { most: 12 });
    judge('peak memory', ten.megabytes, { most: 1500, unit: ' MB' });
  },
};

try {
  const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS);
  if (!names.every((name) => Object.hasOwn(PARTS, name)))
    throw new Error(`The parts are ${Object.keys(PARTS).join(', ')}.`);
  console.log(`Node ${process.versions.node}, ${availableParallelism()} cores of ${cpus()[0]?.model}`);
  const million = await corpusOf('million', generateChat({ count: MILLION }));
  for (const name of names) {
    console.log(`\n${name}`);
    await PARTS[name](million);
  }
  console.log('\nAll gave the same counts.');
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
} finally {
  rmSync(folder, { recursive: true, force: true });
}
