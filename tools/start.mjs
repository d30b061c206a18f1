// `npm start`: analyses the inputs that it is given, or else a generated sample.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { EMOTES, generateChat, writeJsonLines } from './generate-chat.mjs';

const root = fileURLToPath(new URL('..', import.meta.url));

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
    console.log(`\nQuery it:        npx chatbeam query --db ${db} "FROM channel_stats LIMIT 5"`);
    console.log('Your own files:  npm start -- PATH');
  });
  return [chat, '--emotes', emotes, '--db', db, '--phrase', 'hype=le+ts ?go+', '--offline'];
}

// npm runs scripts in the package's folder, and the user's paths start from where they typed the command.
process.chdir(process.env.INIT_CWD ?? '.');
const given = process.argv.slice(2);
process.argv.splice(2, Infinity, 'run', ...(given.length > 0 ? given : await sampleArguments()));
await import('../dist/scripts/chatbeam.js');
