// Measures the text transforms beside their peers, on the labelled files under a folder.
import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { language } from './language.mjs';
import { phrases } from './phrases.mjs';
import { profanity } from './profanity.mjs';
import { sentiment, transformer } from './sentiment.mjs';

const PARTS = { sentiment, profanity, phrases, language, transformer };
const USAGE = `Usage: npm run eval -- FOLDER [--only ${Object.keys(PARTS).join(',')}] [--model NAME|FOLDER]`;

async function main() {
  const options = { only: { type: 'string' }, model: { type: 'string' } };
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  const names =
    values.only?.split(',') ?? Object.keys(PARTS).filter((name) => name !== 'transformer' || values.model);
  if (positionals.length !== 1 || !names.every((name) => Object.hasOwn(PARTS, name))) throw new Error(USAGE);
  const folder = resolve(process.env.INIT_CWD ?? '', positionals[0]);
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory())
    throw new Error(`${folder} is not a folder. ${USAGE}`);
  for (const name of names) await PARTS[name](folder, values.model);
}

await main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
