// `npm start`: analyses the inputs that it is given, or else a generated sample, on which it also writes a report.
import { spawnSync } from 'node:child_process';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { EMOTES, generateChat, writeJsonLines } from './generate-chat.mjs';

const root = fileURLToPath(new URL('..', import.meta.url));
const chatbeam = join(root, 'dist', 'scripts', 'chatbeam.js');

const SAMPLE_RULES = [
  ...['--phrase', 'hype=le+ts ?go+', '--phrase', 'good game=\\bgg\\b|well played'],
  ...['--topic', 'gameplay=boss,map,level', '--topic', 'music=music,song'],
  ...['--alert', JSON.stringify({ name: 'emote wave', groupBy: ['emote'], length: 60, count: 150 })],
];

async function sampleArguments() {
  const folder = relative('.', join(root, '.cache', 'sample'));
  const [chat, emotes, db] = ['chat.jsonl', 'emotes.txt', 'sample.duckdb'].map((name) => join(folder, name));
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  await writeJsonLines(chat, generateChat({ count: 20_000, channels: 3, perSecond: 2 }));
  writeFileSync(emotes, `${EMOTES.join('\n')}\n`);

  console.log('Analysing a generated sample: its people and messages are invented.\n');
  process.on('exit', (status) => {
    if (status !== 0) return;
    console.log();
    const report = [chatbeam, 'report', '--db', db, '--output-file', join(folder, 'report.html')];
    process.exitCode = spawnSync(process.execPath, report, { stdio: 'inherit' }).status ?? 1;
    console.log(`\nQuery it:        npx chatbeam query --db ${db} "FROM channel_stats LIMIT 5"`);
    console.log('Your own files:  npm start -- PATH');
  });
  return [chat, '--emotes', emotes, '--db', db, ...SAMPLE_RULES, '--offline'];
}

// npm runs scripts in the package's folder, and the user's paths start from where they typed the command.
process.chdir(process.env.INIT_CWD ?? '.');
const given = process.argv.slice(2);
process.argv.splice(2, Infinity, 'run', ...(given.length > 0 ? given : await sampleArguments()));
await import('../dist/scripts/chatbeam.js');
