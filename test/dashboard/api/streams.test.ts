import { readFileSync, writeFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { startDashboard } from '../../../dashboard/index.js';
import { openStore, sql } from '../../../dashboard/store.js';
import { call } from '../../support/call-command.js';
import { eruption, steady } from '../../support/erupting-chat.js';
import { fillStreams, HOUR, MINUTE, NEXT, said } from '../../support/stream-chat.js';
import { T0, workspace } from '../../support/workspace.js';
import { client } from './fixture.js';
import { streamRoutesContract, streamViewsContract } from './streams-contract.js';

const space = workspace();
let store, dashboard;

beforeAll(async () => {
  await fillStreams(space);
  store = await openStore({ db: space.db });
  dashboard = await startDashboard({ db: space.db, port: 0, offline: true });
});
afterAll(() => Promise.all([store.close(), dashboard.close()]));

streamViewsContract(() => store);
streamRoutesContract(() => dashboard.url);

test('a hidden channel has no streams', async () => {
  const hiding = await startDashboard({ db: space.db, port: 0, hiddenChannels: ['lynx'] });
  const { get, call: ask } = client(() => hiding.url);
  try {
    expect(JSON.stringify(await get('streams'))).not.toContain('lynx');
    expect((await ask('activity?stream=100')).status).toBe(404);
  } finally {
    await hiding.close();
  }
});

test("the first release's ledger has streams as it stands, without details", async () => {
  const { db } = workspace();
  writeFileSync(db, gunzipSync(readFileSync(`${__dirname}/../../fixtures/stores/format-1.duckdb.gz`)));
  const old = await startDashboard({ db, port: 0, offline: true });
  const { get } = client(() => old.url);
  try {
    const audience = await get('stream/audience?stream=last');
    expect([audience.chatters > 0, audience.badges, audience.viewers]).toEqual([true, [], []]);
    expect((await get('messages/count?stream=last&event=first')).messages).toBe(0);
  } finally {
    await old.close();
  }
});

test('a late message joins two streams that were listed apart, and one in the future is not the last', async () => {
  const { get } = client(() => dashboard.url);
  const sizes = async () => (await get('streams?channel=crane')).items.map(({ messages }) => messages);
  const midnight = Date.parse('2025-01-07');
  await fillStreams(
    space,
    {},
    [-25, 25].map((minutes) => said('crane', midnight + minutes * MINUTE, 'ann')),
  );
  expect(await sizes()).toEqual([1, 1]);
  await fillStreams(
    space,
    {},
    [midnight - 1, Date.now() + HOUR].map((ts) => said('crane', ts, 'ann')),
  );
  expect(await sizes()).toEqual([1, 3]);
  expect(await get('stream?channel=crane&stream=last')).toMatchObject({ messages: 3 });
});

test('pages of the list, which scan only the newest days, equal the view', async () => {
  // A message every 20 minutes, with a silence every two days and a half.
  const slots = Array.from({ length: 900 }, (_, at) => at).filter((at) => at % 180 !== 179);
  await fillStreams(
    space,
    {},
    slots.map((at) => said('mink', NEXT + at * 20 * MINUTE, 'ann')),
  );
  const { get } = client(() => dashboard.url);
  const listed = [];
  for (let cursor = '0'; cursor;) {
    const { items, next } = await get(`streams?channel=mink&limit=1&cursor=${cursor}`);
    listed.push(...items.map(({ startedAt, messages }) => ({ started_at: startedAt, messages })));
    cursor = next;
  }
  expect(listed).toHaveLength(5);
  expect(listed).toEqual(
    await store.query(
      sql`SELECT started_at, messages FROM stream_stats WHERE channel = 'mink' ORDER BY 1 DESC`,
    ),
  );
});

test('a raid just before the first message belongs to that stream', async () => {
  const raid = { kind: 'notice', notice_type: 'raid', _details: 'raiders=9' };
  await fillStreams(space, {}, [said('stoat', NEXT - 5 * MINUTE, 'otter', raid), said('stoat', NEXT, 'ann')]);
  const { get } = client(() => dashboard.url);
  expect((await get('stream/audience?channel=stoat&stream=last')).raids).toMatchObject([{ viewers: 9 }]);
  expect((await get('messages/count?channel=stoat&stream=last&event=raid')).messages).toBe(1);
});

test('the commands keep two logs with only offsets apart, and show no date', async () => {
  const own = workspace();
  const log = (name, bursts) => {
    const lines = [...steady(0, 1500, 5), ...bursts.flatMap((at) => eruption(at))]
      .sort((a, b) => a.ts - b.ts)
      .map(
        ({ ts, user, text }) =>
          `[${new Date(ts - T0).toISOString().slice(11, 23)}] ${user}: ${text} ${name}\n`,
      );
    return own.file(name, lines.join(''));
  };
  const run = (...args) => call([...args, '--offline'], { cwd: own.folder });
  await run('run', log('a.txt', [400, 1200]), log('b.txt', [800]), '--channel', 'otter');

  const rows = async (...more) =>
    (await run('highlights', '--format', 'csv', ...more)).stdout
      .trim()
      .split(/\r?\n/)
      .slice(1)
      .map((line) => line.split(','));
  expect((await rows()).map((row) => `${row.at(-1)} ${row[2]}${row[3]}${row[4]}`)).toEqual([
    'a.txt 00:06:40',
    'a.txt 00:20:00',
    'b.txt 00:13:20',
  ]);
  expect((await rows('--stream', 'last')).map((row) => row.at(-1))).toEqual(['b.txt']);
  for (const command of ['highlights', 'trends']) {
    const { stdout, stderr } = await run(command, '--stream', 'a.txt');
    expect(stdout + stderr).toMatch(/\d:\d\d/);
    expect(stdout + stderr).not.toMatch(/1970|b\.txt/);
  }
  await run('report', '--stream', 'b.txt', '--output-file', 'b.html');
  expect(readFileSync(`${own.folder}/b.html`, 'utf8')).toMatch(/<dd>360<\/dd>[^]*Audience/);
  expect((await run('report', '--stream', 'c.txt')).stderr).toContain('The newest are b.txt, a.txt.');
});
