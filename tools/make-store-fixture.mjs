// Makes test/fixtures/stores/format-N.duckdb.gz: a small store as this release writes it, with the chat that
// went into it and what its views then showed. Run it after `npm run build`, once for each format version.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';

const at = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));
const { LATEST_FORMAT_VERSION } = await import(new URL('../dist/ledger/format.js', import.meta.url));
const fixture = at(`test/fixtures/stores/format-${LATEST_FORMAT_VERSION}`);
if (existsSync(`${fixture}.duckdb.gz`)) {
  console.error(`${fixture}.duckdb.gz exists, and stands for the stores that users have. Leave it as it is.`);
  process.exit(1);
}

const VIEWS = [
  'messages',
  'channel_stats',
  'emote_stats',
  'user_stats',
  'phrase_stats',
  'sentiment_stats',
  'stream_stats',
  'alerts',
  'dead_letters',
];
const TEXTS = ['lets gooo Kappa', 'I love this #otters', 'awful, just awful', 'héllo 🦦 #otters'];
const chat = Array.from({ length: 12 }, (_, n) => ({
  platform: 'twitch',
  id: `m${n}`,
  ts: Date.UTC(2025, 0, 6, 12) + n * 10_000,
  channel: 'otter',
  user: ['mira', 'tom', 'wren'][n % 3],
  text: TEXTS[n % 4],
}));

const cwd = mkdtempSync(join(tmpdir(), 'chatbeam-fixture-'));
const chatbeam = (...args) =>
  execFileSync(process.execPath, [at('dist/scripts/chatbeam.js'), ...args, '--offline'], {
    cwd,
    encoding: 'utf8',
  });
try {
  const lines = [...chat.map((record) => JSON.stringify(record)), '{"text":'];
  writeFileSync(join(cwd, 'chat.jsonl'), `${lines.join('\n')}\n`);
  writeFileSync(join(cwd, 'emotes.txt'), 'Kappa\n');
  writeFileSync(
    join(cwd, 'chatbeam.yaml'),
    'alerts: [{ name: viral, groupBy: [hashtag], length: 60, count: 2 }, ' +
      '{ name: crowd, groupBy: [channel], length: 60, count: 2, distinctUsers: true }]\n',
  );
  chatbeam('query', `INSERT INTO phrases (name, regex) VALUES ('hype', 'go+')`);
  chatbeam('run', 'chat.jsonl', '--emotes', 'emotes.txt');
  chatbeam('forget', '--user', 'wren');
  const format = chatbeam(
    'query',
    `SELECT value FROM ledger_settings WHERE name = 'format_version'`,
    '--format',
    'json',
  );
  if (Number(JSON.parse(format)[0].value) !== LATEST_FORMAT_VERSION)
    throw new Error('This store uses nothing of the latest format. Add such a use here.');
  const columns = VIEWS.map((view) => `(SELECT list(v ORDER BY v) FROM ${view} AS v) AS ${view}`);
  const [views] = JSON.parse(chatbeam('query', `SELECT ${columns.join(', ')}`, '--format', 'json'));
  writeFileSync(`${fixture}.duckdb.gz`, gzipSync(readFileSync(join(cwd, 'chatbeam.duckdb')), { level: 9 }));
  writeFileSync(`${fixture}.json.gz`, gzipSync(JSON.stringify({ chat, views })));
} finally {
  rmSync(cwd, { recursive: true, force: true });
}
