import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { command, freePort } from '../support/command.js';
import { COUNTING_PLUGIN } from '../support/counting-plugin.js';
import { FakeDataflow } from '../support/fake-dataflow.js';
import { generatedChat, newStore, onSharedFlink, startJob, viewsOf } from '../support/jobs.js';
import { startPrism } from '../support/prism.js';
import { jsonLines, record, T0, workspace } from '../support/workspace.js';

jest.setTimeout(600_000);

const OPTIONS = {
  emotes: { global: ['Kappa', '🦦'] },
  phrases: [{ name: 'hype', regex: 'le+ts ?go+|größe', logMessage: true }],
  topics: [{ name: 'Été 🦦', keywords: ['otters', 'game'] }],
  alerts: [
    { name: 'busy', groupBy: ['channel'], length: 60, slide: 20, count: 30 },
    { name: 'viral', groupBy: ['hashtag'], length: 300, count: 3 },
  ],
};

const post = (rkey, operation) => ({
  did: 'did:plc:otter',
  time_us: T0 * 1000,
  kind: 'commit',
  commit: {
    operation,
    collection: 'app.bsky.feed.post',
    rkey,
    record: { text: `post ${rkey}`, createdAt: new Date(T0).toISOString() },
  },
});

const chat = generatedChat({ count: 2000, channels: 5, perSecond: 5, start: T0 });
const unicode = [
  'leeets gooo Kappa 🦦 I love otters',
  'GRÖSSE größe #Été @Zoë',
  '日本語のチャット 👩‍👩‍👧',
  'שלום عالم e\u0301',
  'half \ud83d pair',
  'what a shit game',
].map((text, index) => record(`u${index}`, text, { user: 'zoë', channel: 'café' }));
/** One file is one element of the stage that reads, so this is what that stage emits at once. */
const large = Array.from({ length: 36 }, (_, index) =>
  record(`l${index}`, `${index} ${'界'.repeat(100_000)}`),
);

const [space, here, there] = [workspace(), workspace(), workspace()];
space.file('in/a.jsonl', [
  ...chat.slice(0, 1200),
  ...unicode,
  '{"id": "cut',
  record('bad', 'hi', { ts: 'soon' }),
]);
space.file('in/b.jsonl', [...chat.slice(1000).reverse(), ...unicode, record('ancient', 'hi', { ts: 1e12 })]);
space.file('large.jsonl', large);
space.file(
  'in/mods.log',
  `@room-id=7;tmi-sent-ts=${T0};ban-duration=60 :tmi.twitch.tv CLEARCHAT #otter :bo\n`,
);
space.file('in/removals.jsonl', [post('gone', 'delete')]);

let prism, google;
beforeAll(async () => {
  [prism, google] = await Promise.all([startPrism(), new FakeDataflow().listen()]);
  const posts = [post('kept', 'create'), post('gone', 'create')];
  google.objects.set('gs://staging/in/posts.jsonl', Buffer.from(jsonLines(posts)));
});
afterAll(() => Promise.all([prism?.stop(), google?.close()]));

async function run(pipeline, runner, env = {}) {
  const store = newStore();
  const inputs = ['in', 'gs://staging/in/*', ...(pipeline === 'analyze' ? ['large.jsonl'] : [])];
  const job = { inputs, pipeline, options: OPTIONS, out: store.url, ...runner };
  const { error, read, duplicates, rejectedByReason } = await startJob(job, space.folder, {
    ...google.env,
    ...env,
  }).ended;
  expect(error).toBeUndefined();
  return { counts: { read, duplicates, rejectedByReason }, views: await viewsOf(store) };
}

const onPrism = () => ({ runner: 'portable', jobEndpoint: prism.endpoint });

/** Runs a pipeline directly, and checks that there is something to compare. */
async function runDirectly(pipeline, filled) {
  const direct = await run(pipeline, { db: ':memory:' });
  const always = ['messages', 'channel_stats', 'tallies', 'dead_letters', 'moderation_events'];
  expect([...always, ...filled].filter((view) => direct.views[view].length === 0)).toEqual([]);
  expect(direct.counts.duplicates).toBeGreaterThan(200);
  expect(direct.views.messages.join().match(/post (kept|gone)/g)).toEqual(['post kept']);
  return direct;
}

describe("analyze, with a file of over 10 MB, gives the direct runner's views", () => {
  let direct;
  beforeAll(async () => {
    expect(Buffer.byteLength(jsonLines(large))).toBeGreaterThan(10 * 2 ** 20);
    direct = await runDirectly('analyze', ['emote_stats', 'phrase_stats', 'sentiment_stats', 'alerts']);
  });

  test('on Prism', async () => expect(await run('analyze', onPrism())).toEqual(direct));

  test.each(['flink', 'spark'])('on --runner %s at parallelism 2', async (runner) => {
    const env = { CHATBEAM_CACHE_DIR: process.env[`TEST_${runner.toUpperCase()}_CACHE`] };
    expect(env.CHATBEAM_CACHE_DIR).toBeDefined();
    expect(await run('analyze', { runner, parallelism: 2 }, env)).toEqual(direct);
  });
});

test.each([
  ['chat-stats', ['emote_stats', 'user_emote_stats', 'messages_matching_phrase']],
  ['sentiment', ['sentiment_stats']],
  ['clean', ['clean_messages']],
  ['alerts', ['alerts', 'alert_messages']],
  ['classify', ['topic_messages', 'topic_minute_counters']],
])(
  '%s gives the same views on the direct runner, Prism, and Flink at parallelism 2',
  async (pipeline, filled) => {
    const [direct, ...others] = await Promise.all([
      runDirectly(pipeline, filled),
      run(pipeline, onPrism()),
      run(pipeline, onSharedFlink(2)),
    ]);
    expect(others).toEqual([direct, direct]);
  },
);

test.each([
  ['Spark a stream', () => ({ runner: 'spark' }), 'runs only batches'],
  ['Prism a stream', onPrism, "is not Flink's"],
  ["Pub/Sub a Flink that lacks Google's connectors", () => onSharedFlink(1), 'to its class path'],
])('a run that gives %s is refused', async (_, runner, message) => {
  const job = { inputs: ['pubsub:projects/test-project/subscriptions/chat'], out: 'jsonl:out', ...runner() };
  const { ended } = startJob(job, space.folder, { PUBSUB_EMULATOR_HOST: '127.0.0.1:1' });
  expect((await ended).error).toContain(message);
});

test('a plugin and its options travel to a pool of workers, which has the secret from its own variable', async () => {
  const pool = `127.0.0.1:${await freePort()}`;
  here.file('mine.ts', COUNTING_PLUGIN);
  const entry = join(__dirname, '..', '..', 'dist', 'runners', 'worker.js');
  const workers = spawn(process.execPath, [entry, '--worker_pool', pool], {
    cwd: there.folder,
    env: { CHATBEAM_SECRET_1_countPassword: 'hunter2' },
    stdio: 'ignore',
  });
  try {
    const line =
      'run count: --plugin mine.ts --count-to 1 --count-password hunter2 --out notes:a.txt --notes-prefix + ' +
      `--offline --pipeline chat-stats --runner portable --job-endpoint ${prism.endpoint} --worker-pool ${pool}`;
    expect(await command(line.split(' '), { cwd: here.folder })).toMatchObject({
      status: 0,
      stderr: expect.stringContaining('its workers need CHATBEAM_SECRET_1_countPassword'),
    });
    expect(readFileSync(there.path('a.txt'), 'utf8')).toBe('+sheep 1\n');
  } finally {
    workers.kill();
  }
});
