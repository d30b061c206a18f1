// Every export keeps two videos of one channel apart, whether they have dates or only offsets.
import { parse } from 'csv-parse/sync';
import { startDashboard } from '../../dashboard/index.js';
import { createReport } from '../../dashboard/report/index.js';
import { openStore } from '../../dashboard/store.js';
import { call } from '../support/call-command.js';
import { eruption, said, steady } from '../support/erupting-chat.js';
import { T0, workspace } from '../support/workspace.js';
import { client } from './api/fixture.js';

/** Twenty-five minutes from `start`, with people of its own, who erupt with its name at each of `bursts`. */
const video = (channel, id, start, bursts) =>
  [...steady(0, 1500, 10), ...bursts.flatMap((at) => eruption(at, 40, id))].map((each) => ({
    ...{ ...each, channel, user: `${id}_${each.user}`, ts: start + each.ts - T0 },
    ...{ video_id: id, video_offset: (each.ts - T0) / 1000 },
  }));

/** Each video's channel, id and messages. The two with dates overlap, and so do their highlights. */
const VIDEOS = [
  ['lynx', 'gamma', 230],
  ['lynx', 'omega', 190],
  ['otter', 'alpha', 230],
  ['otter', 'beta', 190],
];
const CHAT = [
  ...video('lynx', 'gamma', 0, [400, 1200]),
  ...video('lynx', 'omega', 0, [1000]),
  ...video('otter', 'alpha', T0, [400, 1200]),
  ...video('otter', 'beta', T0 + 60_000, [1000]),
  ...steady(100, 200, 10, { channel: 'otter' }),
  ...steady(100, 170, 10, { channel: 'heron' }),
  ...Array.from({ length: 26 }, (_, n) =>
    said(86_400 + n, 'ann', 'hi', { channel: 'mink', video_id: `clip${n}` }),
  ),
];
const hiddenChannels = ['mink'];

const space = workspace();
let store, dashboard;
const { get } = client(() => dashboard.url);
beforeAll(async () => {
  await space.run(CHAT.map((each) => ({ ...each, ts: new Date(each.ts).toISOString() })));
  store = await openStore({ db: space.db });
  dashboard = await startDashboard({ db: space.db, port: 0, offline: true, hiddenChannels });
});
afterAll(() => Promise.all([store.close(), dashboard.close()]));

const download = async (path) => (await fetch(`${dashboard.url}/api/${path}`)).text();
const run = async (...args) =>
  (await call([...args, '--db', space.db, '--hidden-channels', 'mink'], { cwd: space.folder })).stdout;
const shown = (html) => html.replace(/<style>[^]*<\/style>|<[^>]*>/g, ' ').replace(/\s+/g, ' ');
const partsOf = (html) =>
  html
    .split(/(?=<header)/)
    .slice(1)
    .map(shown);
/** The values in order, with each run of one given once. */
const runs = (values) => values.filter((value, at) => value !== values[at - 1]);

async function pageFigures(query) {
  const { messages, points } = await get(`activity?${query}`);
  const { distinct } = await get(`top/chatters?${query}`);
  return [
    `with bots ${messages} chatters ${distinct} `,
    `peak ${Math.max(...points.map((each) => each.messages))} `,
  ];
}

test("a report has the page's totals, and then each video as its own page shows it", async () => {
  const html = await createReport(store, { hiddenChannels });
  expect(await download('report?range=all')).toBe(html);
  const [summary, rest, ...videos] = partsOf(html);
  expect(summary).toContain((await pageFigures('range=all'))[0]);
  expect(summary).toMatch(/3 channels The totals of 5 parts messages, with bots 857 /);
  expect(summary).not.toContain('peak');
  expect(rest).toMatch(/Chat outside videos · 6 Jan 2025, 12:01 to 12:03 .* bots 17 .* otter 10 heron 7/);
  expect(videos).toHaveLength(VIDEOS.length);
  for (const [at, [channel, id, messages]] of VIDEOS.entries()) {
    expect(videos[at]).toMatch(new RegExp(`${channel} Video ${id} · .* with bots ${messages} `));
    for (const figure of await pageFigures(`stream=${id}`)) expect(videos[at]).toContain(figure);
    expect(new Set(videos[at].match(/alpha|beta|gamma|omega/g))).toEqual(new Set([id]));
  }
  expect(shown(html)).not.toContain('1970');
});

test('a range cuts each video as it cuts its page', async () => {
  const range = `channel=otter&from=${T0 + 410_000}&to=${T0 + 1_070_000}`;
  const parts = partsOf(await download(`report?${range}`));
  expect(parts).toHaveLength(3);
  for (const id of ['alpha', 'beta']) {
    const part = parts.find((each) => each.includes(`Video ${id} ·`));
    for (const figure of await pageFigures(`${range}&stream=${id}`)) expect(part).toContain(figure);
  }
});

test('anonymized parts name no video or channel', async () => {
  const html = await download('report?anonymize=true');
  expect(shown(html)).toMatch(/Video 1 · .* Video 4 · /);
  expect(html).not.toMatch(/alpha|beta|gamma|omega|otter|lynx|heron/);
});

test('past 25 parts, a report lists the smallest and says so', async () => {
  const [summary, ...parts] = partsOf(await createReport(store, { channel: 'mink', limit: 1 }));
  expect([summary.match(/Video clip/g).length, parts.length]).toEqual([26, 25]);
  expect(summary).toContain('The busiest are shown in full');
});

test("a search's download names each row's video, and keeps its rows together", async () => {
  const rows = parse(await download('messages/csv?order=oldest'), { columns: true, bom: true });
  expect(runs(rows.map((row) => row.video_id)).sort()).toEqual(['', 'alpha', 'beta', 'gamma', 'omega']);
});

test('highlights keep to their videos in every format', async () => {
  const order = ['gamma', 'gamma', 'omega', 'alpha', 'alpha', 'beta'];
  const csv = await download('highlights/csv');
  expect(parse(csv, { columns: true }).map((row) => [row.video_id, row.title])).toEqual(
    order.map((id) => [id, id]),
  );
  expect((await download('highlights/edl')).match(/R00\d|(?<=NAME: \w+ )\w+/g).join(' ')).toBe(
    'R001 gamma R001 gamma R002 omega R003 alpha R003 alpha R004 beta',
  );
  expect(await download('highlights/chapters?channel=otter')).toMatch(
    /^otter alpha\n0:00 Start\n6:40 alpha\n20:00 alpha\n\notter beta\n0:00 Start\n16:40 beta\n/,
  );
  expect((await run('highlights')).match(/(?<=(lynx|otter) +)\w+/g)).toEqual(order);
});

test('the trends command compares each video with itself', async () => {
  const rows = parse(await run('trends', '--format', 'csv'), { columns: true });
  // The second halves of the other two repeat what their first halves said.
  expect(rows.map((row) => [row.video_id, row.term])).toEqual([
    ['omega', 'omega'],
    ['beta', 'beta'],
  ]);
});
