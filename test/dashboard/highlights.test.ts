import { parse } from 'csv-parse/sync';
import { findHighlights, HIGHLIGHT_FORMATS } from '../../dashboard/highlights/index.js';
import { videoLink } from '../../dashboard/highlights/origins.js';
import { titleOf } from '../../dashboard/highlights/title.js';
import { openStore } from '../../dashboard/store.js';
import { Ledger } from '../../ledger/index.js';
import { plantedStream, startsIn } from '../../tools/planted-chat.cjs';
import { call } from '../support/call-command.js';
import { eruption, said, steady } from '../support/erupting-chat.js';
import { T0, workspace } from '../support/workspace.js';

const spam = (at, users, fields = {}) =>
  Array.from({ length: 300 }, (_, n) => said(at + n / 10, users[n % users.length], 'Sadge awful', fields));
const inVideo = (records, id, offset) =>
  records.map((each) => ({ ...each, video_id: id, video_offset: (each.ts - T0) / 1000 + offset }));

const CALM = {
  spammer: [...steady(0, 900), ...spam(400, ['loud'])],
  trio: [...steady(0, 900, 60), ...spam(400, ['a', 'b', 'c'])],
  bots: [
    ...steady(0, 900, 60),
    ...spam(400, ['nightbot', 'moobot', 'fossabot', 'wizebot', 'supibot', 'blerp', 'a']),
  ],
  opening: [...steady(0, 900, 120), ...eruption(900, 150), ...steady(900, 1500, 1)],
  outages: [...steady(0, 400, 1), ...steady(800, 830, 1), ...steady(1300, 1700, 1)],
  raid: [...steady(0, 400, 3), ...steady(400, 900, 0.5)],
  pair: [...steady(0, 900, 200), ...eruption(500, 2)],
};
const LIVELY = {
  otter: [
    ...steady(0, 1500),
    ...eruption(600),
    ...spam(600, ['loud']).slice(0, 150),
    ...eruption(720, 40, 'Sadge awful'),
  ],
  quiet: [...steady(0, 1500, 90), ...eruption(700, 9)],
  twice: [...steady(0, 100), ...steady(4000, 4900), ...eruption(4500)],
  live: [...steady(0, 900), ...eruption(400)],
  edge: [...steady(0, 420), ...eruption(400)],
  replay: [
    ...inVideo([...steady(0, 900), ...eruption(400)], '123456', 3600),
    ...inVideo(steady(0, 900, 0.5), '99', 0),
  ],
};

/** A busy half hour with a peak and a burst of three minutes, then a quiet tail with two small bursts. */
const UNEVEN = [
  ...steady(0, 1800, 1),
  ...steady(1800, 3600, 30),
  ...eruption(400, 90, 'NO WAY'),
  ...Array.from({ length: 240 }, (_, n) =>
    said(1000 + n * 0.75, `fan${n}`, n % 3 ? 'the clutch of it' : `gg ${n}`),
  ),
  ...eruption(2600, 20, 'goodnight'),
  ...eruption(3100, 14, 'bye'),
];

const PLANTED = plantedStream({ seed: 1, channel: 'planted', rate: 1 });

/** With a key and a version, a record's results are read back rather than worked out. */
function scored(message) {
  const [word] = message.text.split(' ');
  const sentiment = { PogChamp: 0.8, Sadge: -0.8 }[word] ?? 0;
  return { ...message, key: '', version: 0, emotes: sentiment ? [word] : [], sentiment };
}

const space = workspace();
let store, plain;
beforeAll(async () => {
  const rooms = Object.entries({ ...CALM, ...LIVELY, uneven: UNEVEN });
  const chat = rooms.flatMap(([channel, records]) => records.map((each) => scored({ ...each, channel })));
  await space.run([...chat, ...PLANTED.records]);
  const ledger = await Ledger.open(space.db, { columns: {} });
  await ledger.writer.read(
    `INSERT INTO stream_rows (key, version, platform, id, channel, started_at, seen_at)
     VALUES ('1', 1, 'twitch', '1', 'live', '2025-01-06 11:00:00', '2025-01-06 12:05:00')`,
  );
  await ledger.close();
  store = await openStore({ db: space.db });
  plain = await find({ channel: '#Otter' });
});
afterAll(() => store.close());

const find = (options) => findHighlights(store, options);

test.each(Object.keys(CALM))('finds nothing in "%s"', async (channel) => {
  expect(await find({ channel })).toEqual([]);
});

test('describes eruptions by people, whatever one of them repeats', async () => {
  expect(plain).toMatchObject([
    {
      ...{ rank: 1, start: '2025-01-06T12:10:00.000Z', end: '2025-01-06T12:10:20.000Z', offset: 600 },
      ...{ users: 71, messages: 220, peak: 36, emotes: [{ emote: 'PogChamp', users: 60 }], mood: 'positive' },
    },
    {
      rank: 2,
      offset: 720,
      users: 50,
      emotes: [{ emote: 'Sadge', users: 40 }],
      mood: 'negative',
      link: null,
    },
  ]);
});

test.each([
  ['quiet', { offset: 700, offsetFrom: 'chat' }],
  ['edge', { offset: 400, offsetFrom: 'chat' }],
  ['twice', { offset: 500, offsetFrom: 'chat' }],
  ['live', { offset: 4000, offsetFrom: 'stream' }],
  ['replay', { offset: 4000, offsetFrom: 'video', link: 'https://www.twitch.tv/videos/123456?t=1h6m40s' }],
])('times the one eruption in "%s"', async (channel, expected) => {
  expect(await find({ channel })).toMatchObject([expected]);
});

test('a range, a limit and filters only choose among the same highlights', async () => {
  const [first, second] = plain;
  expect(await find({ channel: 'otter', limit: 1 })).toEqual([first]);
  expect(await find({ channel: 'otter', to: T0 + 720_000 })).toEqual([first]);
  expect(await find({ channel: 'otter', from: T0 + 720_000, to: T0 + 720_001 })).toEqual([
    { ...second, rank: 1 },
  ]);
  const shown = await find({ hiddenChannels: ['otter', 'live', 'planted', 'uneven'] });
  expect(shown.map(({ channel }) => channel).sort()).toEqual(['edge', 'quiet', 'replay', 'twice']);
  expect(
    await find({ channel: 'quiet', bots: ['fan0', 'fan1', 'fan2', 'fan3', 'fan4', 'fan5', 'fan6'] }),
  ).toEqual([]);
});

test('ranks a crowd above a steeper rise of a few, finds a burst of minutes whole, and titles each', async () => {
  const found = await find({ channel: 'uneven' });
  expect(found.map(({ rank, offset, title }) => [rank, offset, title])).toEqual([
    [1, 400, 'NO WAY, just chatting'],
    [2, 1000, 'the clutch of it, just chatting, gg'],
    [3, 2600, 'goodnight'],
    [4, 3100, 'bye'],
  ]);
  expect(found[1].end).toBe(new Date(T0 + 1_180_000).toISOString());
  expect(found[2].score).toBeGreaterThan(found[1].score);
  expect(HIGHLIGHT_FORMATS.chapters.write(found)).toMatch(/^0:00 Start\n6:40 NO WAY.*\n16:40 the clutch/);
});

test.each([
  ['repeats within a message', ['LUL LUL LUL', 'lul', '77777777', '7777'], 'LUL, 777'],
  ['words of different sentences', ['what a save!', 'the save of the year', 'is it a bird'], 'save'],
  ['links and mentions', ['@mira https://a.example/x', '@mira https://a.example/x'], null],
  ['a long copied text', Array(2).fill('one two three four five six seven'), 'one two three four five six…'],
])('titles %s', (_, texts, title) => {
  expect(titleOf(texts.map((text, n) => ({ person: `fan${n}`, text })))).toBe(title);
});

test("one person's words make no title", () => {
  expect(titleOf(Array(9).fill({ person: 'loud', text: 'buy followers' }))).toBeNull();
});

test('finds the bursts planted in a drifting chat', async () => {
  const { bursts } = PLANTED;
  const found = await find({ channel: 'planted' });
  const strong = bursts.filter(({ rise }) => rise >= 2);
  expect(strong.length).toBeGreaterThan(0);
  expect(strong.filter((burst) => !found.some((each) => startsIn(each, burst)))).toEqual([]);
  expect(found.filter((each) => !bursts.some((burst) => startsIn(each, burst)))).toEqual([]);
  expect(found[0]).toMatchObject({ sentiment: null, mood: null });
});

test.each([
  ['youtube', 'aB3_-56789x', 'https://www.youtube.com/watch?v=aB3_-56789x&t=65s'],
  [null, 'v42', 'https://www.twitch.tv/videos/42?t=0h1m5s'],
  ['youtube', '12345678901', 'https://www.youtube.com/watch?v=12345678901&t=65s'],
  ['twitch', '42"><b>', null],
  ['kick', '42', null],
])('links a video of %s named %s', (platform, id, link) => {
  expect(videoLink(platform, id, 65)).toBe(link);
});

describe('exports', () => {
  const write = (format, highlights) => HIGHLIGHT_FORMATS[format].write(highlights);

  test('an EDL puts the clips end to end, each with a lead-in', () => {
    expect(
      write('edl', plain)
        .split('\r\n')
        .filter((line) => /^\d/.test(line)),
    ).toEqual([
      '001  AX       AA/V  C        00:09:45:00 00:10:20:00 00:00:00:00 00:00:35:00',
      '002  AX       AA/V  C        00:11:45:00 00:12:20:00 00:00:35:00 00:01:10:00',
    ]);
  });

  test("chapters keep YouTube's rules", () => {
    const times = (...offsets) =>
      write(
        'chapters',
        offsets.map((offset) => ({ ...plain[0], offset })),
      ).match(/^\S+/gm);
    expect(times(600)).toEqual(['0:00', '10:00', '10:20']);
    expect(times(3700, 9, 60, 69)).toEqual(['0:00', '1:00', '1:01:40']);
    expect(write('chapters', [plain[0], { ...plain[1], videoId: '7' }])).toMatch(
      /^otter 2025.*\n0:00 [^]*\n\notter 7\n0:00 /,
    );
  });

  test('chat text stays text', () => {
    const emote = '=1+1\r\n002  AX |C:x <b>\n1:23 evil.example';
    const hostile = [{ ...plain[0], channel: '@x\n003', title: emote, emotes: [{ emote, users: 2 }] }];
    expect(parse(write('csv', hostile), { columns: true })).toMatchObject([
      { channel: "'@x\n003", emotes: `'${emote}`, time: '00:10:00' },
    ]);
    expect(write('edl', hostile).match(/^\d+|\|/gm)).toEqual(['001']);
    expect(write('chapters', hostile).match(/\d+:\d\d|[<>]|evil\.example/g)).toEqual([
      '0:00',
      '10:00',
      '10:20',
    ]);
    expect(JSON.parse(write('json', hostile))).toEqual(hostile);
  });
});

test('the command prints them, and will not write over the store', async () => {
  const where = { cwd: space.folder };
  const args = ['highlights', '--channel', 'otter', '--since', '2025-01-06T12:11:00Z'];
  expect(JSON.parse((await call([...args, '--format', 'json'], where)).stdout)).toMatchObject([
    { offset: 720 },
  ]);
  expect((await call(args, where)).stdout).toMatch(
    /1 {2}otter +2025-01-06 12:12:00 +12:00 +50 +negative +Sadge/,
  );
  expect(await call([...args, '--output', 'chatbeam.duckdb'], where)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('is the ledger itself'),
  });
});
