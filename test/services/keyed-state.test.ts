import { Pipeline, Root } from '../../beam/sdk.js';
import { deadLetters } from '../../beam/dead-letters.js';
import { runPortable } from '../../beam/portable/index.js';
import { setStreamSettings, setUnbounded } from '../../beam/stream/settings.js';
import { StateChannel } from '../../beam/worker/state-channel.js';
import { createMessage } from '../../model/message.js';
import { command } from '../support/command.js';
import { newStore, onSharedFlink, startJob } from '../support/jobs.js';
import { expectedTrails, flakyTrail, TRAIL_FILE, trailsOf, visits } from '../support/keyed-steps.js';
import { startPrism } from '../support/prism.js';
import { collect, elementsOf } from '../support/stock-runner.js';
import { workspace } from '../support/workspace.js';

jest.setTimeout(600_000);

const records = visits(1000, 40);
const expected = expectedTrails(records);
const stored = async (store) => Object.fromEntries(await store.rows('SELECT id, trail FROM messages'));

function withFiles() {
  const space = workspace();
  space.file('logs/a.jsonl', records.slice(0, 700));
  space.file('logs/b.jsonl', records.slice(500));
  return { space, pipeline: space.file('trail.ts', TRAIL_FILE) };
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

test('files give the same on Flink', async () => {
  const [{ space, pipeline }, store] = [withFiles(), newStore()];
  const job = { inputs: ['logs'], pipeline, out: store.url, ...onSharedFlink(2) };
  expect(await startJob(job, space.folder).ended).toMatchObject({ duplicates: 200 });
  expect(await stored(store)).toEqual(expected);
});
