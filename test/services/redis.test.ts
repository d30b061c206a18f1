// The Redis Streams example, against a real Redis.
import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { createClient } from '@redis/client';
import '../../examples/redis-streams.js';
import { command, commandJson, startCommand } from '../support/command.js';
import { startRelay } from '../support/relay.js';
import { sourceContract } from '../support/source-contract.js';
import { eventually, record, workspace } from '../support/workspace.js';

const SERVER = process.env.TEST_REDIS_URL;
if (!SERVER) throw new Error('These tests need Redis. Run them with `npm run test:services`.');
const ROOT = join(__dirname, '..', '..');
const PLUGIN = join(ROOT, 'examples', 'redis-streams.ts');

const admin = createClient({ url: SERVER });
beforeAll(() => admin.connect());
afterAll(() => admin.close());

let stream;
beforeEach(() => void (stream = `chat-${randomBytes(4).toString('hex')}`));
const add = (payload) => admin.xAdd(stream, '*', { payload });
const runArgs = (server = SERVER) => [
  ...['run', `${server}?stream=${stream}`, '--plugin', PLUGIN],
  ...['--pipeline', 'chat-stats', '--offline', '--json'],
];

sourceContract('The example', () => ({ input: `${SERVER}?stream=${stream}`, add }));

test('after a SIGKILL in mid-run, the next run reads just the rest, and every count is exact', async () => {
  const store = workspace();
  // Every other message has no id, and is known by its entry's.
  const payloads = Array.from({ length: 1000 }, (_, n) =>
    JSON.stringify(record(n, `text ${n}`, n % 2 ? { id: undefined } : {})),
  );
  await Promise.all([...payloads, '{"cut', Buffer.from([0xff, 0xfe, 0xfd])].map(add));
  await admin.xAdd(stream, '*', { other: 'payload', text: 'no payload' });
  const dying = store.file(
    'dying.ts',
    `import { dedup, defineStep } from 'chatbeam';
     const die = defineStep({
       name: 'die',
       process: (message) => (message.text === 'text 550' && process.kill(process.pid, 'SIGKILL'), message),
     });
     export default (messages) => messages.apply(dedup()).apply(die());`,
  );
  const args = [...runArgs(), '--batch-size', '100', '--until-idle', '3s'];
  const killed = await command(
    args.map((arg) => (arg === 'chat-stats' ? dying : arg)),
    { cwd: store.folder },
  );
  expect(killed.signal).toBe('SIGKILL');
  const committed = await store.count('messages');
  // Some batches before the fatal one may have been still committing.
  expect([100, 200, 300, 400, 500]).toContain(committed);

  const summary = await commandJson(args, { cwd: store.folder });
  expect(summary).toMatchObject({
    read: 1003 - committed,
    stored: 1000 - committed,
    duplicates: 0,
    rejected: 3,
  });
  expect(await store.table('SELECT count(*), count(DISTINCT text) FROM messages')).toEqual([[1000, 1000]]);
  expect(await store.table('SELECT messages FROM channel_stats')).toEqual([[1000]]);
  expect(await store.count('dead_letters')).toBe(3);
}, 180_000);

test('it reads on after an outage', async () => {
  const store = workspace();
  const relay = await startRelay(Number(new URL(SERVER).port));
  try {
    await add(JSON.stringify(record('a')));
    const { child, output, ended } = startCommand(
      [...runArgs(`redis://${relay.host}`), '--out', 'jsonl:out'],
      { cwd: store.folder },
    );
    const stored = (count) => eventually(() => expect(store.lines('out/messages.jsonl')).toHaveLength(count));
    await stored(1);
    relay.setDown(true);
    await add(JSON.stringify(record('b')));
    await eventually(() => expect(output.stderr).toContain('is not answering'));
    relay.setDown(false);
    await stored(2);
    child.kill('SIGINT');
    expect(JSON.parse((await ended).stdout)).toMatchObject({ read: 2, stored: 2 });
  } finally {
    await relay.close();
  }
}, 120_000);

test('a key that is not a stream stops the run with the cause', async () => {
  await admin.set(stream, 'text');
  const { status, stderr } = await command(runArgs(), { cwd: workspace().folder });
  expect([status, stderr]).toEqual([1, expect.stringContaining(`stream=${stream}: WRONGTYPE`)]);
});
