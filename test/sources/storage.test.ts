import { useFakeDataflow } from '../support/fake-dataflow.js';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { listFiles, openFiles } from '../../sources/files/index.js';
import { call } from '../support/call-command.js';
import { useFakePubSub } from '../support/fake-pubsub.js';
import { jsonLines, record, workspace } from '../support/workspace.js';
import { folder, read, save } from './files/harness.js';
import { SAMPLES } from './files/samples.js';

const [google, pubsub] = [useFakeDataflow(), useFakePubSub()];
const CASES = join(__dirname, '../fixtures/cases');
const START = { start: '2023-11-14T00:00:00Z' };
/** More than two ranges' worth. */
const LONG = jsonLines(Array.from({ length: 1500 }, (_, id) => record(id, 'é'.repeat(500))));

function put(name, content: string | Buffer = 'x') {
  const url = `gs://staging/${name}`;
  google.fake.objects.set(url, Buffer.from(content));
  return url;
}

/** What reading gave, with the files' place taken out. */
async function outcome(root, place) {
  const { items, warnings, failures, told } = await read(root, START);
  const lasting = items.map((item) => (item.letter ? { ...item.letter, ts: 0 } : item));
  return JSON.parse(JSON.stringify({ items: lasting, warnings, failures, told }).replaceAll(place, ''));
}

test('every format gives the messages, ids and warnings that it gives on disk', async () => {
  const cases = readdirSync(CASES).filter((name) => name.includes('.'));
  const files = [
    ...Object.values(SAMPLES).map(([name, content], index) => [`${index}/${name}`, content]),
    ...cases.map((name) => [`cases/${name}`, readFileSync(join(CASES, name))]),
    ['cases.jsonl.gz', gzipSync(jsonLines([record('packed')]))],
    ['empty.log', ''],
    ['x/data/manifest.js', 'window.__THAR_CONFIG = {}'],
    ['x/data/account.js', 'window.YTD.account.part0 = [{"account": {"username": "Archivist"}}]'],
    [
      'x/data/tweets.js',
      'window.YTD.tweets.part0 = [{"tweet": {"id_str": "7", "full_text": "hi", "created_at": "Tue Nov 14 22:13:20 +0000 2023"}}]',
    ],
    ['.hidden/chat.jsonl', jsonLines([record('hidden')])],
  ];
  for (const [name, content] of files) {
    save(content, name);
    put(`logs/${name}`, content);
  }
  put('logs/cases/', '');
  put('logs-too/chat.jsonl', jsonLines([record('beside')]));
  const remote = await outcome('gs://staging/logs', 'gs://staging/logs');
  expect(remote).toEqual(await outcome(folder, folder));
  expect(remote.items.length).toBeGreaterThan(files.length);
  expect(remote.items.at(-1)).toMatchObject({ id: '7', username: 'archivist' });
  expect(remote.told.join()).toMatch(/tweets\.parquet: read as Parquet.*tweets\.xlsx: read as an Excel/);
});

test.each([
  ['chat.jsonl', Buffer.from(LONG)],
  ['tweets.parquet', readFileSync(join(CASES, 'tweets.parquet'))],
])('%s is read through the gzip encoding of its upload', async (name, content) => {
  const url = put(name, gzipSync(content, { level: 0 }));
  google.fake.gzipEncoded.add(url);
  const { outline, failures } = await read(url);
  expect({ outline, failures }).toEqual({ outline: (await read(save(content, name))).outline, failures: [] });
});

test.each([
  ['logs/*.log', ['a.log', 'b.log']],
  ['logs/**.log', ['2024/c.log', '[x] 50% a@b.log/d.log', 'a.log', 'b.log']],
  ['logs/**/[!ab].log', ['2024/c.log', '[x] 50% a@b.log/d.log']],
  ['logs/?.{log,txt}', ['a.log', 'a.txt', 'b.log']],
  ['l*/20[0-9][0-9]/*', ['2024/c.log']],
  ['logs/[x] 50% a@b.log', ['[x] 50% a@b.log/d.log']],
  ['logs/[a].txt', ['[a].txt']],
  ['logs/2024/', ['2024/c.log']],
])('%s stands for %j', async (glob, expected) => {
  const names = [
    'a.log',
    'a_log',
    'a.txt',
    '[a].txt',
    'b.log',
    '.c.log',
    '2024/c.log',
    '[x] 50% a@b.log/d.log',
  ];
  for (const name of names) put(`logs/${name}`);
  expect(await listFiles(`gs://staging/${glob}`)).toEqual(
    expected.map((name) => `gs://staging/logs/${name}`),
  );
});

test.each([
  ['gs://lost/chat.log', 'The bucket lost does not exist.'],
  ['gs://staging/chat', 'No file matches gs://staging/chat. See what is there with `gcloud storage ls'],
  ['gs://staging/*.csv', 'No file matches gs://staging/*.csv. A * stays'],
  ['gs://staging/[9-0]', '[9-0] is not a glob.'],
  ['gs://*/chat.log', 'is not in Cloud Storage'],
  ['gs:staging', 'is not in Cloud Storage'],
  ['gs://staging/private', /^Cannot look at gs:\/\/staging\/private \(No\)\..*roles\/storage\.objectViewer/],
])('%s is refused before the run begins', async (url, problem) => {
  put('chat.log');
  google.fake.fail(/private/, 403);
  await expect(workspace().run(url)).rejects.toThrow(problem);
});

test('a bucket cannot be followed', async () => {
  await expect(read(put('chat.log'), { follow: true })).rejects.toThrow('--follow cannot watch gs://staging');
});

describe('a download', () => {
  /** Reads a long object, and calls `meanwhile` after its first chunk. */
  async function readWith(meanwhile) {
    const [ids, failures] = [[], []];
    const source = await openFiles(put('chat.jsonl', LONG), {
      batchSize: 10,
      warn: (line) => failures.push(line),
      fail: (line) => failures.push(line),
    });
    for await (const { items } of source.read(new AbortController().signal)) {
      if (ids.length === 0) meanwhile();
      ids.push(...items.map((item) => item['id']));
    }
    expect(ids).toEqual(ids.map((_, index) => String(index)));
    return { count: ids.length, failures };
  }

  test('goes on after a cut connection, an outage and a page from a proxy', async () => {
    const result = await readWith(() => {
      google.fake.cuts = 1;
      google.fake.fail(/alt=media/, 503, { times: 1 });
      google.fake.fail(/alt=media/, 200, { times: 1, message: '<html>' });
    });
    expect(result).toEqual({ count: 1500, failures: [] });
    expect(google.fake.cuts).toBe(0);
  });

  test.each([
    [
      'is cut every time',
      () => (google.fake.cuts = Infinity),
      /^Cannot read gs:.*STORAGE_EMULATOR_HOST is running/,
    ],
    ['loses its permission', () => google.fake.fail(/media/, 403), /^Cannot read gs:.*\(No\).*objectViewer/],
    [
      'is of an object that is replaced',
      () => google.fake.generations.set('gs://staging/chat.jsonl', 2),
      /^Cannot read all of gs:.*replaced or deleted/,
    ],
  ])('that %s fails the run, and gives no half record', async (_, meanwhile, problem) => {
    const { count, failures } = await readWith(meanwhile);
    expect(failures).toEqual([expect.stringMatching(problem)]);
    expect(count).toBeLessThan(1500);
  });
});

test('run, inspect and publish take a glob, and a local copy adds nothing', async () => {
  const space = workspace();
  const lines = '[22:13:20] mira: hi\n[22:13:20] mira: hi\n[22:13:25] bo: yo\n';
  put('logs/otter-2023-11-14.log', lines);
  const json = async (...args) =>
    JSON.parse((await call([...args, '--offline', '--json'], { cwd: space.folder })).stdout);
  const glob = 'gs://staging/logs/*.log';
  expect(await json('run', glob, '--timezone', 'UTC')).toMatchObject({ read: 3, stored: 3 });
  const copy = space.file('otter-2023-11-14.log', lines);
  expect(await json('run', copy, '--timezone', 'UTC')).toMatchObject({ read: 3, duplicates: 3 });
  expect(await json('inspect', glob)).toMatchObject([
    { file: 'gs://staging/logs/otter-2023-11-14.log', counts: { messages: 3 } },
  ]);
  expect(await json('publish', glob, '--to', pubsub.topic.url)).toMatchObject({ published: 3 });
  expect(pubsub.topic.messages).toHaveLength(3);
});
