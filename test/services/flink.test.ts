import { execFileSync, spawn } from 'node:child_process';
import { chmodSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { TOO_LATE } from '../../beam/stream/grouping.js';
import { JARS } from '../../runners/flink/jar-list.js';
import { startFlinkJobServer } from '../../runners/flink/job-server.js';
import { JARS as PUBSUB_JARS } from '../../runners/flink/pubsub-jar-list.js';
import { fetchJars } from '../../runners/java/jars.js';
import { freePorts, startJava } from '../../runners/java/java.js';
import { command } from '../support/command.js';
import { createResources, EMULATORS } from '../support/emulators.js';
import { descendants, generatedChat, JOB_ENV, newStore, startJob, viewsOf } from '../support/jobs.js';
import { expectTables, GRAPHS, pipelineOf } from '../support/graphs.js';
import { EMOTES, recordsOf, windowedChat } from '../support/windowed-chat.js';
import { createTopic } from '../support/kafka.js';
import { expectedTrails, TRAIL_FILE } from '../support/keyed-steps.js';
import { eventually, record, T0, workspace } from '../support/workspace.js';

jest.mock('@platformatic/kafka', () => jest.requireActual('../support/native-kafka.js').kafka);

/** Set TEST_STREAM_MESSAGES=200000 for the long form. */
const MESSAGES = Number(process.env.TEST_STREAM_MESSAGES ?? 6000);
const IS_LONG = MESSAGES >= 50_000;
const PATIENCE = 300_000 + MESSAGES * 5;
jest.setTimeout(3 * PATIENCE);

const {
  TEST_KAFKA_HOST,
  TEST_KAFKA_SECURE_HOST,
  TEST_KAFKA_CA_FILE,
  TEST_KAFKA_USERNAME,
  TEST_KAFKA_PASSWORD,
} = process.env;
const ROOT = join(__dirname, '..', '..');
const DAY = 86_400_000;

/** Each look opens a connection, so looking often would take a core from the job. */
const soon = (check) => eventually(() => sleep(300).then(check), PATIENCE);

let files = 0;
async function publish(space, records, topic) {
  const file = space.file(`published-${files++}.jsonl`, records);
  expect(
    await command(['publish', file, '--to', topic.url], { cwd: space.folder, env: EMULATORS }),
  ).toMatchObject({
    status: 0,
  });
}

/** Waits for a check to pass, unless the job ends first. */
async function whileRunning(job, check) {
  let end;
  void job.ended.then((result) => (end = result));
  await soon(() => end ?? check());
  expect(end).toBeUndefined();
}

test('a stream from Kafka is exact after a worker is killed, and after Ctrl-C and a new run', async () => {
  const [space, store, topic] = [workspace(), newStore(), await createTopic(TEST_KAFKA_HOST)];
  const start = Date.now() - 600_000;
  const chat = generatedChat({ count: MESSAGES, channels: 3, perSecond: MESSAGES / 600, start });
  const part = (from, to) => chat.slice(MESSAGES * from, MESSAGES * to);
  const distinct = (records) => new Set(records.map(({ id }) => id)).size;
  const alerts = [
    { name: 'busy', groupBy: ['channel'], length: 120, slide: 60, count: 20 },
    // It has a window with days to go, at any time of day.
    { name: 'launch', filter: { hashtag: ['liftoff'] }, length: 4 * 86_400, slide: 2 * 86_400, count: 3 },
  ];
  const options = { emotes: { global: ['Kappa'] }, alerts };
  const settings = {
    ...{ options, out: store.url, runner: 'flink', parallelism: 2, lateness: DAY },
    // Each checkpoint copies all of the state.
    checkpointInterval: IS_LONG ? 10_000 : 2000,
    inputs: [
      `kafka://${TEST_KAFKA_SECURE_HOST}/${topic.topic}?group=${topic.topic}&sasl=scram-sha-256&ca=${TEST_KAFKA_CA_FILE}`,
    ],
  };
  const env = {
    ...(IS_LONG && { CHATBEAM_JAVA_OPTIONS: '-Xmx3g' }),
    TMPDIR: space.folder,
    KAFKA_USERNAME: TEST_KAFKA_USERNAME,
    KAFKA_PASSWORD: TEST_KAFKA_PASSWORD,
  };
  const committed = async () => (await topic.committed()).reduce((a, b) => a + Math.max(b, 0), 0);

  const launch = [1, 2, 3].map((id) => record(`launch${id}`, '#liftoff', { ts: Date.now() }));
  const first = [...part(0, 0.2), ...launch];
  await publish(space, first, topic);
  const job = startJob(settings, space.folder, env);
  const open = `alerts WHERE alert_name = 'launch' AND messages = 3 AND window_end > now()`;
  await whileRunning(job, async () => expect(await store.count(open)).toBeGreaterThan(0));
  // Offsets are committed once a checkpoint is complete.
  await whileRunning(job, async () => expect(await committed()).toBeGreaterThan(0));

  const publishing = publish(space, part(0.2, 0.7), topic);
  await whileRunning(job, async () => expect(await store.count('messages')).toBeGreaterThan(distinct(first)));
  const workers = descendants(job.child.pid).filter(({ command }) => command.includes('worker.js'));
  expect(workers).toHaveLength(2);
  process.kill(workers[0].pid, 'SIGKILL');
  await publishing;
  await publish(space, part(0.7, 0.9), topic);
  const sofar = distinct([...part(0, 0.9), ...launch]);
  await whileRunning(job, async () => expect(await store.count('messages')).toBe(sofar));
  expect(job.output.stderr).toContain('a worker died (SIGKILL)');
  const temporary = readdirSync(space.folder).find((name) => name.startsWith('chatbeam-flink-'));
  const log = readFileSync(space.path(`${temporary}/FlinkJobServerDriver.log`), 'utf8');
  expect(/Restoring job \w+ from Checkpoint \d+/.test(log)).toBe(true);

  const processes = descendants(job.child.pid);
  job.child.kill('SIGINT');
  const summary = await job.ended;
  expect(summary.error).toBeUndefined();
  for (const { pid } of processes) expect(() => process.kill(pid, 0)).toThrow('ESRCH');

  // These repeat messages of the first run, and add to its open windows.
  const rest = [...part(0.9, 1), ...part(0, 0.05), '{"cut', { text: 'no id, no time' }];
  await publish(space, rest, topic);
  const again = startJob(settings, space.folder, env);
  const published = first.length + part(0.2, 0.9).length + rest.length;
  await whileRunning(again, async () => expect(await committed()).toBe(published));
  again.child.kill('SIGINT');
  expect(await again.ended).toMatchObject({ rejected: 1 });
  expect(again.output.stderr).toContain('Resuming from');

  const direct = newStore();
  const reference = {
    inputs: [`${topic.url}?group=direct-${topic.topic}`],
    options,
    out: direct.url,
    db: ':memory:',
    untilIdle: 5000,
  };
  expect(await startJob(reference, space.folder).ended).toMatchObject({
    stored: distinct([...chat, ...launch]) + 1,
  });
  const [expected, actual] = await Promise.all([direct, store].map(viewsOf));
  // A dead letter names the listener that it came through.
  expected.dead_letters = expected.dead_letters.map((line) =>
    line.replace(TEST_KAFKA_HOST, TEST_KAFKA_SECURE_HOST),
  );
  expect(expected.alerts.length).toBeGreaterThan(10);
  expect(actual).toEqual(expected);
});

test('a replay from Kafka gives exact sessions and a sliding top ten after a worker is killed', async () => {
  const [space, store, topic] = [workspace(), newStore(), await createTopic(TEST_KAFKA_HOST)];
  const graphs = [GRAPHS.windows];
  // The watermark moves on with the clock between the halves, so they are some minutes apart. Windows span that.
  const all = windowedChat(1500);
  const middle = Math.min(...all.map(({ ts }) => ts)) + 90 * 60_000;
  const halves = [all.filter(({ ts }) => ts < middle), all.filter(({ ts }) => ts > middle + 6 * 60_000)];
  const [early, late] = halves.map((half) => recordsOf([...half, ...half.slice(0, 50)]));
  const settings = {
    ...{
      inputs: [topic.input],
      pipeline: pipelineOf(space, graphs),
      options: { emotes: { global: EMOTES } },
    },
    ...{ out: store.url, runner: 'flink', parallelism: 2, lateness: 12_000, checkpointInterval: 2000 },
  };

  await publish(space, early, topic);
  const job = startJob(settings, space.folder, { TMPDIR: space.folder });
  await whileRunning(job, async () => {
    expect(await store.count('top_ten')).toBeGreaterThan(0);
    expect(Math.max(...(await topic.committed()))).toBeGreaterThan(0);
  });

  // This message moves the watermark to the present, past all the others, and its own windows stay open.
  await publish(space, [...late, record('present', 'hi', { ts: Date.now() + DAY })], topic);
  await whileRunning(job, async () =>
    expect(await store.count('messages')).toBeGreaterThan(halves[0].length),
  );
  const [worker] = descendants(job.child.pid).filter(({ command }) => command.includes('worker.js'));
  process.kill(worker.pid, 'SIGKILL');
  await whileRunning(job, () => expectTables(store, graphs, halves.flat()));
  expect(job.output.stderr).toContain('a worker died (SIGKILL)');
  expect(job.output.stderr).not.toContain('had closed');

  await publish(space, [record('straggler', EMOTES[0], { ts: middle })], topic);
  await whileRunning(job, async () => {
    expect(await store.count('messages')).toBe(halves.flat().length + 2);
    expect(job.output.stderr).toMatch(/"pipeline\/groupBy\(username\)" left out an element .* had closed/);
  });
  job.child.kill('SIGINT');
  expect((await job.ended).counters[TOO_LATE]).toBeGreaterThan(0);
  await expectTables(store, graphs, halves.flat());
});

describe('on a cluster that we did not start, with the packed worker', () => {
  const space = workspace();
  const servers = [];
  const worker = space.path('package/dist/runners/worker.js');
  let flinkMaster;
  const askFlink = async (path) => (await fetch(`http://${flinkMaster}/${path}`)).json();

  beforeAll(async () => {
    const [rest, rpc, data] = await freePorts(3);
    flinkMaster = `127.0.0.1:${rest}`;
    const sizes = {
      'task.heap': '512m',
      'task.off-heap': '128m',
      managed: '64m',
      'framework.heap': '128m',
      'framework.off-heap': '128m',
      'jvm-metaspace': '256m',
    };
    const settings = {
      ...{ 'rest.port': rest, 'jobmanager.rpc.port': rpc, 'taskmanager.rpc.port': data },
      ...{ 'taskmanager.numberOfTaskSlots': 2, 'taskmanager.cpu.cores': 1, 'heartbeat.timeout': '5min' },
      ...Object.fromEntries([
        ...[
          'rest.address',
          'rest.bind-address',
          'jobmanager.rpc.address',
          'jobmanager.bind-host',
          'taskmanager.host',
          'taskmanager.bind-host',
        ].map((name) => [name, '127.0.0.1']),
        ...Object.entries(sizes).map(([name, size]) => [`taskmanager.memory.${name}.size`, size]),
        ...['network.min', 'network.max', 'jvm-overhead.min', 'jvm-overhead.max'].map((name) => [
          `taskmanager.memory.${name}`,
          '128m',
        ]),
      ]),
    };
    space.file(
      'cluster/flink-conf.yaml',
      Object.entries(settings)
        .map(([name, value]) => `${name}: ${value}\n`)
        .join(''),
    );
    process.env.CHATBEAM_JAVA_OPTIONS = JOB_ENV.CHATBEAM_JAVA_OPTIONS;
    const jvm = {
      java: 'java',
      jars: await fetchJars(JARS, { env: JOB_ENV, warn() {} }),
      folder: space.path('cluster'),
    };
    const start = async (name, port) => {
      const program = {
        mainClass: `org.apache.flink.runtime.${name}`,
        args: ['--configDir', jvm.folder],
        port,
      };
      servers.push(await startJava(jvm, program));
    };
    await Promise.all([
      start('entrypoint.StandaloneSessionClusterEntrypoint', rest),
      start('taskexecutor.TaskManagerRunner', data),
    ]);

    const tarball = execFileSync(
      'npm',
      ['pack', '--ignore-scripts', '--silent', '--pack-destination', space.folder],
      { cwd: ROOT },
    );
    execFileSync('tar', ['-xzf', String(tarball).trim()], { cwd: space.folder });
    // The worker gets only the packages that the manifest names for production.
    for (const name of Object.keys(
      JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')).dependencies,
    )) {
      mkdirSync(join(space.path('package/node_modules'), name, '..'), { recursive: true });
      symlinkSync(join(ROOT, 'node_modules', name), join(space.path('package/node_modules'), name));
    }
    await soon(async () => expect(await askFlink('overview')).toMatchObject({ 'slots-total': 2 }));
  });
  afterAll(() => Promise.all(servers.map((server) => server.stop())));

  test("a user's steps reach it with no shared file, and its counters come back", async () => {
    const store = newStore();
    space.file('mine/shout.ts', 'export const shout = (text: string): string => text.toUpperCase();');
    const pipeline = space.file(
      'mine/pipeline.ts',
      `import { dedup, defineStep } from 'chatbeam';
       import { shout } from './shout.js';
       const loud = defineStep({
         name: 'loud',
         columns: { loud: 'string' },
         process: (message, _, context) => (context.count('shouts'), { ...message, loud: shout(message.text) }),
       });
       export default (messages) => messages.apply(dedup()).apply(loud());`,
    );
    const workerCommand = space.file(
      'boot.sh',
      `#!/bin/sh\nrm -rf '${space.path('mine')}'\ncd /\nexec env -i CHATBEAM_SECRET_1='${store.url}' '${process.execPath}' '${worker}' "$@"\n`,
    );
    chmodSync(workerCommand, 0o755);
    const inputs = [space.file('in.jsonl', [record(1, 'größe'), record(2), record(2), '{'])];
    const job = startJob(
      { inputs, pipeline, out: store.url, runner: 'flink', flinkMaster, workerCommand, parallelism: 2 },
      space.folder,
    );

    expect(await job.ended).toMatchObject({
      read: 4,
      stored: 2,
      duplicates: 1,
      rejected: 1,
      counters: { shouts: 2 },
    });
    expect(await store.rows('SELECT loud FROM messages ORDER BY id')).toEqual([['GRÖSSE'], ['HI']]);
    expect(readdirSync(space.folder)).not.toContain('mine');
    expect(job.output.stderr).toMatch(/workers need CHATBEAM_SECRET_1 set/);
    expect(job.output.stderr).not.toContain(new URL(store.url).password);
  });

  test("through a user's job server, a pool of it reads Kafka and Pub/Sub, and Ctrl-C cancels the job", async () => {
    const [store, topic, [port]] = [newStore(), await createTopic(TEST_KAFKA_HOST), await freePorts(1)];
    const queue = await createResources();
    const workerPool = `127.0.0.1:${port}`;
    const pool = spawn(process.execPath, [worker, '--worker_pool', workerPool], {
      env: { CHATBEAM_SECRET_1: store.url },
      stdio: 'ignore',
    });
    try {
      mkdirSync(space.path('server'));
      // Only the job server has Google's connectors, which it sends along with the job.
      const jars = await fetchJars([...JARS, ...PUBSUB_JARS], { env: JOB_ENV, warn() {} });
      const server = await startFlinkJobServer(
        { java: 'java', jars, folder: space.path('server') },
        { flinkMaster },
      );
      servers.push(server);
      space.file('state/trail.ts', TRAIL_FILE);
      const pipeline = space.file(
        'state/pipeline.ts',
        `import { sentiment } from 'chatbeam';
         import trail from './trail.js';
         export default (messages) => trail(messages).apply(sentiment());`,
      );
      const job = startJob(
        {
          ...{ inputs: [topic.input, queue.subscription], pipeline, out: store.url },
          ...{ runner: 'portable', jobEndpoint: server.endpoint, flinkMaster, workerPool },
          ...{ checkpointInterval: 1000, checkpointDir: `file://${space.path('kept')}` },
        },
        space.folder,
        EMULATORS,
      );

      // A message of any age is stored. Then come rounds with one message for each user, since a step's state
      // sees a stream in the order of arrival. The last round is past its expiry.
      const times = { ancient: 1e12, now: Date.now(), future: Date.UTC(2999, 0) };
      const rounds = [
        Object.entries(times).map(([id, ts]) => ({ id, username: id, ts })),
        ...[0, 60, 600].map((seconds) =>
          ['a', 'b', 'c'].map((username) => ({ id: username + seconds, username, ts: T0 + seconds * 1000 })),
        ),
      ].map((round) => round.map((one) => ({ ...one, platform: 'twitch', channel: 'otter', text: 'hi' })));
      for (const [at, round] of rounds.entries()) {
        await publish(space, round, at % 2 ? { url: queue.topic } : topic);
        await whileRunning(job, async () => expect(await store.count('messages')).toBe(3 * (at + 1)));
      }
      expect(Object.fromEntries(await store.rows('SELECT id, trail FROM messages'))).toEqual(
        expectedTrails(rounds.flat()),
      );
      expect(await store.rows('SELECT sum(messages)::int FROM sentiment_stats')).toEqual([[12]]);
      await whileRunning(job, async () => {
        expect(await store.count(`tallies WHERE metric = 'messages'`)).toBe(1);
        expect(Math.max(...(await topic.committed()))).toBeGreaterThan(0);
      });
      job.child.kill('SIGINT');
      expect((await job.ended).error).toBeUndefined();
      expect(job.output.stderr).toMatch(/savepointPath=file:.*kept/);
      await soon(async () =>
        expect(await askFlink('overview')).toMatchObject({ 'jobs-running': 0, 'jobs-cancelled': 1 }),
      );
    } finally {
      pool.kill();
    }
  });
});
