// What every evaluation shares: the peers, timing and tables.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const PEERS = {
  'vader-sentiment': '1.1.3',
  sentiment: '5.0.2',
  'wink-sentiment': '5.0.2',
  obscenity: '0.4.6',
  tinyld: '1.3.4',
};
const ROUNDS = 5;
const LEAST_MICROSECONDS = 50_000;

export const NOT_MEASURED = 'not measured';

/** Loads a peer, which is installed in .cache the first time. */
export function peer(name) {
  const folder = fileURLToPath(new URL(`../../.cache/eval/${name}-${PEERS[name]}`, import.meta.url));
  if (!existsSync(join(folder, 'package-lock.json'))) {
    mkdirSync(folder, { recursive: true });
    const args = ['install', '--prefix', '.', '--ignore-scripts', '--no-audit', `${name}@${PEERS[name]}`];
    execFileSync('npm', args, {
      cwd: folder,
      stdio: ['ignore', 'ignore', 'inherit'],
      shell: process.platform === 'win32',
    });
  }
  return createRequire(join(folder, 'index.js'))(name);
}

export function cpuSince(start) {
  const { user, system } = process.cpuUsage(start);
  return user + system;
}

/** Each system's median CPU microseconds a text. They take turns, so that other load falls on all alike. */
export function timeAll(systems, texts) {
  const times = Object.fromEntries(Object.keys(systems).map((name) => [name, []]));
  for (let round = 0; round < ROUNDS; round++) {
    for (const [name, system] of Object.entries(systems)) {
      const start = process.cpuUsage();
      let passes = 0;
      for (; cpuSince(start) < LEAST_MICROSECONDS; passes++) for (const text of texts) system(text);
      times[name].push(cpuSince(start) / passes / texts.length);
    }
  }
  return mapValues(times, (all) => all.sort((a, b) => a - b)[ROUNDS >> 1]);
}

/** A row of times, each with its speed as a multiple of the `base` system's. */
export function speedRow(systems, texts, base) {
  if (!texts) return undefined;
  const times = timeAll(systems, texts);
  return mapValues(times, (time) => `${time.toFixed(1)} µs, ${(times[base] / time).toFixed(1)}×`);
}

export function mapValues(object, change) {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]));
}

export function percent(share) {
  return (100 * share).toFixed(1);
}

/** Prints Markdown. Each row maps systems to figures, and is undefined where its file is missing. */
export function printTable(title, systems, rows) {
  const lines = [
    ['', ...systems],
    ['---', ...systems.map(() => '---')],
    ...Object.entries(rows).map(([name, row]) => [
      name,
      ...systems.map((system) => row?.[system] ?? NOT_MEASURED),
    ]),
  ];
  console.log(`## ${title}\n\n${lines.map((cells) => `| ${cells.join(' | ')} |`).join('\n')}\n`);
}
