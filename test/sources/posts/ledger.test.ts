import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { FakeEmoteProviders } from '../../support/fake-emote-providers.js';
import { FakeJetstream } from '../../support/fake-jetstream.js';
import { FakeX, X_KEYS } from '../../support/fake-x.js';
import { cleanups, started, until } from './harness.js';

const COMMAND = join(__dirname, '../../../dist/scripts/chatbeam.js');

/** The command, in a folder of its own. */
function workplace(environment = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'chatbeam-posts-'));
  cleanups.push(() => rmSync(folder, { recursive: true }));
  const chatbeam = async (...args) => {
    const options = { cwd: folder, env: { ...process.env, ...environment }, timeout: 50_000 };
    return JSON.parse((await promisify(execFile)(process.execPath, [COMMAND, ...args], options)).stdout);
  };
  return {
    save: (name, content) => writeFileSync(join(folder, name), content),
    run: (...args) => chatbeam('run', ...args, '--pipeline', 'chat-stats', '--json'),
    query: (sql) => chatbeam('query', sql, '--format', 'json'),
  };
}

test('Bluesky resumes from the ledger, and deletes what an earlier run stored', async () => {
  const fake = await started(FakeJetstream);
  const { run, query } = workplace({ BLUESKY_JETSTREAM_URL: fake.url() });
  const first = run('bluesky:', '--phrases', 'otter', '--max-posts', '3');
  await until(() => fake.clients.size > 0);
  fake.post('a', 'otter, kept');
  fake.post('b', 'otter, deleted');
  fake.post('c', 'otter, of a deleted account', {}, 'did:plc:gone');
  expect(await first).toMatchObject({ read: 3, stored: 3 });

  fake.deletePost('b');
  fake.account('deleted', 'did:plc:gone');
  fake.post('d', 'otter, no longer wanted');
  fake.post('e', 'heron, while not running');
  await run('bluesky:', '--phrases', 'heron', '--max-posts', '1');
  expect(await query('SELECT text FROM messages ORDER BY ts')).toEqual([
    { text: 'otter, kept' },
    { text: 'heron, while not running' },
  ]);
});

test('X is read with the default credentials file, and its rules are removed at the end', async () => {
  const fake = await started(FakeX);
  const { run, save } = workplace({ X_API_URL: fake.environment.X_API_URL, NODE_EXTRA_CA_CERTS: 'ca.pem' });
  save('ca.pem', fake.ca);
  save('creds_file.json', JSON.stringify(X_KEYS));
  const summary = run(
    'x:',
    '--phrases',
    'solar eclipse',
    '#moon',
    '--max-posts',
    '2',
    '--x-expansions',
    'none',
  );
  await until(() => fake.stream);
  expect(fake.rules.map(({ value }) => value)).toEqual(['solar eclipse', '#moon']);
  for (const text of ['a solar eclipse', '#moon']) fake.post(text);
  expect(await summary).toMatchObject({ read: 2, stored: 2, counters: { 'x units': 2 } });
  expect(fake.rules).toEqual([]);
});

test('emote sets are stored once, and an offline run uses the newest', async () => {
  const fake = await started(FakeEmoteProviders);
  const { run, save, query } = workplace(fake.environment);
  const log = (id) => {
    save(
      'chat.log',
      `@id=${id};room-id=77;user-id=5;tmi-sent-ts=${id}000000000000 :a!a@a PRIVMSG #otter :All Old New\n`,
    );
    return 'chat.log';
  };
  fake.sets.bttv = { global: ['All'], 77: ['Old'] };
  await run(log(1));
  fake.sets.bttv[77] = ['New'];
  await run(log(2));
  fake.requests.length = 0;
  await run(log(3), '--offline');
  expect(fake.requests).toEqual([]);
  const rows = await query(
    'SELECT emotes, (SELECT count(*) FROM emote_sets)::INT AS sets FROM messages ORDER BY id',
  );
  expect(rows.map(({ emotes, sets }) => [emotes.join(' '), sets])).toEqual([
    ['All Old', 3],
    ['All New', 3],
    ['All New', 3],
  ]);
});
