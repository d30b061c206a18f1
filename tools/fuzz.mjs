// `npm run fuzz -- [SECONDS] [SEED]`: feeds damaged files of every format to the reader.
import { spawnSync } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { fileURLToPath } from 'node:url';

const [seconds = '300', seed = String(randomInt(2 ** 31))] = process.argv.slice(2);
if (!(Number(seconds) > 0) || !Number.isInteger(Number(seed))) {
  console.error('Usage: npm run fuzz -- [SECONDS] [SEED]');
  process.exit(2);
}
console.error(`Fuzzing for ${seconds} s from the seed ${seed}.`);
const { status } = spawnSync(process.execPath, ['node_modules/jest/bin/jest.js', 'test/sources/files/fuzz'], {
  cwd: fileURLToPath(new URL('..', import.meta.url)),
  env: { ...process.env, FUZZ_SECONDS: seconds, FUZZ_SEED: seed },
  stdio: 'inherit',
});
process.exitCode = status ?? 1;
