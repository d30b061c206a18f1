import { mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { until, useTwitch } from './harness.js';

const twitch = useTwitch();
const folder = mkdtempSync(join(tmpdir(), 'chatbeam-channels-'));
const channelsFile = join(folder, 'chatbeam.yaml');
afterAll(() => rmSync(folder, { recursive: true }));

function save(text) {
  writeFileSync(`${channelsFile}.new`, text);
  renameSync(`${channelsFile}.new`, channelsFile);
}
const joined = () =>
  [...twitch.server.visitors]
    .flatMap(({ channels }) => [...channels])
    .sort()
    .join();

test('takes its channels from the options, unless it names its own', async () => {
  const options = { channels: ['Otter', 'heron,otter'] };
  await (await twitch.listen('twitch:crane', { options })).hears('crane');
  expect(joined()).toBe('crane');
  await (await twitch.listen('twitch:', { options })).hears('otter', 'heron');
  expect(joined()).toBe('crane,heron,otter');
});

test('follows the file, and records the time that a channel was left out', async () => {
  save('\ufeffchannels:\r\n  - 007\r\n  - otter\r\n');
  const { hears, store, warnings } = await twitch.listen('twitch:', {
    options: { channelsFile, channels: ['ignored'] },
    tuning: { channelsPerConnection: 2 },
  });
  await hears('007', 'otter');
  save('channels: [otter, heron, crane]');
  await until(() => joined() === 'crane,heron,otter');
  save('channels: []');
  await until(() => twitch.server.visitors.size === 0);
  save('channels: 007');
  await hears('007');
  expect(store.gaps).toMatchObject([
    { channel: '007', reason: 'not listening', endedAt: expect.any(Number) },
  ]);
  expect(warnings).toEqual([]);
});

test('a broken edit keeps the last list, with one warning', async () => {
  save('channels: [otter]');
  const { hears, warnings } = await twitch.listen('twitch:', { options: { channelsFile } });
  const edits = [
    [() => save('channels: [otter'), /not valid YAML/],
    [() => save(''), /needs a list of names/],
    [() => save('channels:\n  - #heron'), /without #/],
    [() => save('channels: [heron, "no good"]'), /"no good" is not a Twitch channel/],
    [() => rmSync(channelsFile), /does not exist/],
  ];
  for (const [at, [edit]] of edits.entries()) {
    edit();
    await until(() => warnings.length > at);
    await hears('otter');
  }
  save('channels: [heron]');
  await until(() => joined() === 'heron');
  expect(warnings).toEqual(edits.map(([, warning]) => expect.stringMatching(warning)));
});
