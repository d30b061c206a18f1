import { Pipeline, Root } from '../../beam/sdk.js';
import { setTimeout as sleep } from 'node:timers/promises';
import { deadLetters } from '../../beam/dead-letters.js';
import { runPortable } from '../../beam/portable/index.js';
import { setStreamSettings, setUnbounded } from '../../beam/stream/settings.js';
import { StateChannel } from '../../beam/worker/state-channel.js';
import { createMessage } from '../../model/message.js';
import { command } from '../support/command.js';
import { newStore, startJob } from '../support/jobs.js';
import { createTopic } from '../support/kafka.js';
import { expectedTrails, flakyTrail, trailsOf, visits } from '../support/keyed-steps.js';
import { startPrism } from '../support/prism.js';
import { collect, elementsOf } from '../support/stock-runner.js';
import { eventually, workspace } from '../support/workspace.js';

jest.mock('@platformatic/kafka', () => jest.requireActual('../support/native-kafka.js').kafka);
jest.setTimeout(600_000);

/** The step `trail`, as a user's file. With DIE_AT, it kills its own process at that call. */
const PIPELINE = `
  import { dedup, defineStep } from 'chatbeam';
  let calls = 0;
  const trail = defineStep({
    name: 'trail',
    columns: { trail: 'string' },
    keyedState: { key: (message) => message.username, initial: () => [], expireAfter: '2m' },
    process(message, _, { keyedState }) {
      if (++calls === Number(process.env.DIE_AT)) process.kill(process.pid, 'SIGKILL');
      keyedState.value.push(message.id);
      if (message.text === 'bad') throw new Error('bad');
      return { ...message, trail: keyedState.value.join() };
    },
  });
  export default (messages) => messages.apply(dedup()).apply(trail());`;

const records = visits(1000, 40);
const expected = expectedTrails(records);
const stored = async (store) => Object.fromEntries(await store.rows('SELECT id, trail FROM messages'));

function withFiles() {
  const space = workspace();
  space.file('logs/a.jsonl', records.slice(0, 700));
  space.file('logs/b.jsonl', records.slice(500));
  return { space, pipeline: space.file('trail.ts', PIPELINE) };
}

test('the direct runner gives the same after it is killed', async () => {
  const { space, pipeline } = withFiles();
  const args = ['run', 'logs', '--pipeline', pipeline, '--offline', '--batch-size', '50'];
  expect(await command(args, { cwd: space.folder, env: { DIE_AT: '600' } })).toMatchObject({
    signal: 'SIGKILL',
  });
  expect(await space.count('messages')).toBeGreaterThan(0);
  expect(await command(args, { cwd: space.folder })).toMatchObject({ status: 0 });
  expect(trailsOf(await space.query('SELECT id, trail FROM messages'))).toEqual(expected);
});

describe('on Prism', () => {
  let prism;
  beforeAll(async () => void (prism = await startPrism()));
  afterAll(() => prism?.stop());

  test('files give the same, and --max-rejected fails the run', async () => {
    const [{ space, pipeline }, store] = [withFiles(), newStore()];
    const args = [
      'run',
      'logs',
      '--pipeline',
      pipeline,
      '--offline',
      '--out',
      store.url,
      '--max-rejected',
      '5%',
    ];
    const ended = await command([...args, '--runner', 'portable', '--job-endpoint', prism.endpoint], {
      cwd: space.folder,
    });
    expect(ended).toMatchObject({ status: 1, stderr: expect.stringContaining('over --max-rejected 5%') });
    expect(await stored(store)).toEqual(expected);
  });

  test("a stream keeps its values in the runner's state, and timers delete them", async () => {
    const replace = jest.spyOn(StateChannel.prototype, 'replace');
    const pipeline = new Pipeline();
    setStreamSettings(pipeline, { lateness: 1000 });
    const root = new Root(pipeline);
    const messages = elementsOf(root, records.map(createMessage));
    setUnbounded(messages);
    const outputs = collect(messages.apply(flakyTrail()));
    collect(deadLetters(root));
    await runPortable(pipeline.getProto(), { jobEndpoint: prism.endpoint, warn() {} });
    expect(trailsOf(outputs)).toEqual(expected);
    const sizes = new Map(
      replace.mock.calls.map(([, key, data]) => [String(key.type.bagUserState.key), data.length]),
    );
    expect([...sizes.values()]).toEqual(Array(40).fill(0));
  });
});

describe('on Flink', () => {
  test('files give the same', async () => {
    const [{ space, pipeline }, store] = [withFiles(), newStore()];
    const job = {
      inputs: ['logs'],
      pipeline,
      modules: [pipeline],
      out: store.url,
      runner: 'flink',
      parallelism: 2,
    };
    expect(await startJob(job, space.folder).ended).toMatchObject({ duplicates: 200 });
    expect(await stored(store)).toEqual(expected);
  });

  test('a stream from Kafka keeps its state between bundles', async () => {
    const [{ space, pipeline }, store] = [withFiles(), newStore()];
    const topic = await createTopic(process.env.TEST_KAFKA_HOST);
    const inputs = [`${topic.url}?group=${topic.topic}`];
    const settings = { inputs, pipeline, modules: [pipeline], out: store.url, checkpointInterval: 2000 };
    const job = startJob({ ...settings, runner: 'flink' }, space.folder);
    // A stream's order is that of arrival, so each round has one message for each user.
    const sent = [];
    for (const seconds of [0, 60, 600]) {
      const ts = records[0].ts + seconds * 1000;
      const round = ['a', 'b', 'c'].map((username) => ({
        ...records[0],
        id: username + seconds,
        username,
        ts,
        text: 'hi',
      }));
      sent.push(...round);
      const file = space.file(`round-${seconds}.jsonl`, round);
      expect(await command(['publish', file, '--to', topic.url], { cwd: space.folder })).toMatchObject({
        status: 0,
      });
      await eventually(async () => {
        await sleep(500);
        expect(job.child.exitCode ?? (await store.count('messages'))).toBe(sent.length);
      }, 300_000);
    }
    job.child.kill('SIGINT');
    expect((await job.ended).error).toBeUndefined();
    expect(await stored(store)).toEqual(expectedTrails(sent));
  });
});
