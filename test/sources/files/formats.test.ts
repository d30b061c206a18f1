import { gzipSync } from 'node:zlib';
import { ChatbeamError } from '../../../model/errors.js';
import { own, TIME } from '../formats/fixtures.js';
import { expectToSurviveQueue, folder, read, save } from './harness.js';
import { comment, SAMPLES } from './samples.js';

const times = ({ items }) => items.map(({ ts }) => new Date(ts).toISOString().slice(5, 19));
const saying = (...parts) => parts.map((part) => expect.stringContaining(part));

describe.each(Object.entries(SAMPLES))('%s', (_, [name, content, expected]) => {
  test('is read, and survives a queue', async () => {
    const result = await read(save(content, name));
    expect(result).toMatchObject({ items: expected, failures: [] });
    expectToSurviveQueue(result);
  });

  test('gives the same ids as gzipped UTF-16 with CRLF and no last line end', async () => {
    const { outline } = await read(save(content, name));
    const bytes = Buffer.from(`\ufeff${content.trimEnd().replaceAll('\n', '\r\n')}`, 'utf16le');
    expect((await read(save(gzipSync(bytes), name))).outline).toEqual(outline);
  });
});

test('a folder of every format needs no flags, and --channel fills only what is missing', async () => {
  for (const [name, content] of Object.values(SAMPLES)) save(content, name);
  const plain = await read(folder);
  expect(plain.failures).toEqual([]);
  expect(plain.items).toHaveLength(Object.values(SAMPLES).flatMap(([, , items]) => items).length);
  const named = await read(folder, { channel: '#Seal' });
  const channels = ({ items }) => items.filter(({ id }) => id).map(({ channel }) => channel);
  expect(channels(named)).toEqual(channels(plain).map((channel) => channel ?? 'seal'));
  expectToSurviveQueue(named);
});

test.each([
  ['notes.txt', 'Buy tea, text, and call\nThen a message, or two\n'],
  ['todo.txt', 'Note: buy tea\n'],
  ['chatbeam.yaml', 'db: chat.duckdb\nport: 80\n'],
  ['server.log', '[2023-11-14 22:13:20] INFO: started\n'],
  ['README.md', '# Fields\n\n| text | user |\n| - | - |\n'],
  ['package.json', '{\n  "name": "otter"\n}\n'],
])('%s is not taken for chat', async (name, content) => {
  expect(await read(save(content, name))).toMatchObject({ items: [], failures: saying('known format') });
});

test.each([
  [{ timezone: 'Mars/Base' }, '--timezone'],
  [{ timezone: 'CST' }, '--timezone'],
  [{ start: '03/04/2024' }, '--start'],
  [{ start: '2024' }, '--start'],
  [{ channel: '#' }, '--channel'],
  [{ dateOrder: 'ymd' }, '--date-order'],
  [{ columns: { txet: 'a' } }, '--columns'],
])('refuses %j at once', async (options, flag) => {
  const reading = read(save(own('a')), options);
  await expect(reading).rejects.toThrow(ChatbeamError);
  await expect(reading).rejects.toThrow(`${flag} cannot be`);
});

test.each(['[0:00:01] ', '[2023-11-14 22:13:20 UTC] ', ''])(
  'a display name with spaces, after %j, is a speaker',
  async (stamp) => {
    const names = [...Array(20).fill('Mira'), 'Riot Games', 'Bo '];
    const { items } = await read(save(names.map((name) => `${stamp}${name}: a: b\n`).join(''), 'video.txt'));
    expect(items.slice(20)).toMatchObject([
      { displayName: 'Riot Games', text: 'a: b' },
      { username: 'bo', text: 'a: b' },
    ]);
  },
);

test.each(['v1976543210.txt', '[11-14-23] Otter - Subathon - Chat.txt'])(
  '%s has offsets, even if it starts ten hours in',
  async (name) => {
    const { items } = await read(save('[10:00:01] Mira: hi\n[25:00:00] Bo: hi\n', name));
    expect(items).toMatchObject([{ videoOffset: 36_001 }, { videoOffset: 90_000 }]);
  },
);

test('a line from just before the midnight at which a log began does not move the rest by a day', async () => {
  const log = '# Start logging at 2023-11-15 00:00:01 UTC\n[23:59:59] mira: late\n[00:00:02] bo: hi\n';
  expect((await read(save(log, 'otter-2023-11-15 - Copy.log'))).items).toMatchObject([
    { ts: Date.parse('2023-11-14T23:59:59Z'), channel: 'otter' },
    { ts: Date.parse('2023-11-15T00:00:02Z') },
  ]);
});

test.each([
  [{ message_type: 'animated-message' }, { kind: 'message' }],
  [{ message_type: 'user-intro' }, { kind: 'message' }],
  [{ message_type: 'anything-new', action_type: 'text_message' }, { kind: 'message' }],
  [{ message_type: 'standard_pay_forward' }, { kind: 'notice' }],
  [{ message_type: 'charitydonation', action_type: 'user_notice' }, { noticeType: 'charitydonation' }],
  [{ message_type: 'banned_message', action_type: 'notice' }, { reason: 'not a message' }],
])("chat-downloader's %j gives %j", async (types, expected) => {
  const item = { ...types, message: 'hi', author: { id: '9', name: 'mira' } };
  expect((await read(save(JSON.stringify([item])))).items).toMatchObject([expected]);
});

test('no-break spaces, as in a log copied from a page, hide no speaker', async () => {
  const [name, content] = SAMPLES.Chatterino;
  const { items } = await read(save(content.replaceAll(' ', '\xa0'), name));
  expect(items[1]).toMatchObject({ ts: TIME, username: 'mira' });
});

describe('local times', () => {
  const log = (header, ...stamps) =>
    `# Start logging at ${header}\n${stamps.map((stamp) => `[${stamp}] mira: hi\n`).join('')}`;

  test.each([
    ['2023-11-14 22:00:00 Tokyo Standard Time', ['22:13:20'], ['11-14T13:13:20']],
    ['2023-07-14 22:00:00 W. Europe Daylight Time', ['10:13 PM'], ['07-14T20:13:00']],
    ['2023-07-14 22:00:00 CET', ['22:13:20'], ['07-14T21:13:20']],
    [
      '2023-11-14 23:00:00 +03',
      ['23:59:59', '00:00:01', '23:59:59', '0:00:02'],
      ['11-14T20:59:59', '11-14T21:00:01', '11-14T20:59:59', '11-14T21:00:02'],
    ],
    [
      '2023-10-29 01:00:00 CEST',
      ['02:30:00', '02:10:00', '03:00:00'],
      ['10-29T00:30:00', '10-29T01:10:00', '10-29T02:00:00'],
    ],
  ])('after the header %s', async (header, stamps, expected) => {
    expect(times(await read(save(log(header, ...stamps))))).toEqual(expected);
  });

  test('a zone with several meanings is asked about', async () => {
    const path = save(log('2023-11-14 22:00:00 CST', '22:13:20'));
    expect(await read(path)).toMatchObject({ items: [], failures: saying('--timezone') });
    expect(times(await read(path, { timezone: 'Asia/Shanghai' }))).toEqual(['11-14T14:13:20']);
  });

  test('a missing date is asked about', async () => {
    const path = save('[22:13:20] mira: hi\n');
    expect(await read(path)).toMatchObject({ items: [], failures: saying('--start') });
    expect(times(await read(path, { start: '2023-11-14', timezone: 'Asia/Tokyo' }))).toEqual([
      '11-14T13:13:20',
    ]);
  });

  test("Chatterino's daily, stream and mentions logs name a message alike", async () => {
    const content = log('2023-11-14 22:00:00 UTC', '22:13:20');
    save(content, 'otter-2023-11-14.log');
    save(content, 'otter-41234567890.log');
    save(content.replace('[', '#otter ['), 'mentions-2023-11-14.log');
    const { outline } = await read(folder);
    expect(outline).toEqual(Array(3).fill(outline[0]));
  });

  test("lines without times get their header's", async () => {
    const { items } = await read(save('# Start logging at 2023-11-14 22:13:20 UTC\nconnected\nmira: hi\n'));
    expect(items).toMatchObject([{ reason: 'not a message' }, { ts: TIME, text: 'hi' }]);
  });

  test('the flags also apply to JSON, and survive a queue', async () => {
    const result = await read(save('{"text":"hi","ts":"03/04/2024 12:00"}'), {
      timezone: 'Europe/Oslo',
      dateOrder: 'dmy',
    });
    expect(times(result)).toEqual(['04-03T10:00:00']);
    expectToSurviveQueue(result);
  });

  test('assumptions are told once for many files', async () => {
    for (const day of [14, 15, 16])
      save('[22:13:20] mira: hi\n[22:13:21] bo: yo\n', `otter-2023-11-${day}.log`);
    const { warnings } = await read(folder);
    expect(warnings.slice(0, 3)).toEqual(saying('path (2023-11-14)', 'read as UTC', 'path (otter)'));
    expect(warnings.slice(3)).toEqual(saying(...Array(3).fill('2 more files')));
  });
});

describe('videos', () => {
  test('--start turns offsets into times', async () => {
    const path = save('[0:01:01] Mira: hi\n');
    expect((await read(path)).warnings).toContainEqual(expect.stringContaining('Give --start'));
    expect((await read(path, { start: '2023-11-14T22:12:19Z' })).items).toMatchObject([
      { ts: TIME, videoOffset: 61 },
    ]);
  });

  test('the same line in two videos is two messages', async () => {
    for (const name of ['1976543210.txt', '1976543211.txt']) save('[0:00:01] Bot: live\n', name);
    expect(new Set((await read(folder)).outline).size).toBe(2);
  });

  test('overlapping exports share their ids, and real repeats do not', async () => {
    const [a, b, c] = [1, 2, 3].map((second) => `[0:00:0${second}] Mira: hi\n`);
    save(a + b + b, 'first.txt');
    save(b + b + c, 'second.txt');
    expect(new Set((await read(folder)).outline).size).toBe(4);
  });

  test('an old TwitchDownloader file, in UTF-32, has its facts and large images anywhere', async () => {
    const image = { data: 'A'.repeat(300_000), name: 'otterJam' };
    const text = JSON.stringify({
      emotes: { thirdParty: [image] },
      comments: [comment('a', 'otterJam')],
      video: { user_name: 'Otter' },
    });
    const bytes = Buffer.from(
      Uint32Array.from(`\ufeff${text.replace(/]/g, ',]')}`, (unit) => unit.charCodeAt(0)).buffer,
    );
    expect((await read(save(bytes))).items).toMatchObject([{ channel: 'otter', emotes: ['otterJam'] }]);
  });

  test('a TwitchDownloader file may be empty, cut off or nested too deep', async () => {
    const start = `{"streamer":{"name":"Otter"},"comments":[`;
    expect(await read(save(`${start}]}`))).toMatchObject({ items: [], warnings: [], failures: [] });
    const cut = await read(save(`${start}${JSON.stringify(comment('a', 'hi'))},{"_id":"b`));
    expect(cut).toMatchObject({ outline: ['a', 'malformed JSON'], warnings: saying('cut off') });
    expect((await read(save(start + '['.repeat(200)))).failures).toEqual(saying('nested more than 100'));
  });
});

test("an X archive's posts get their author, and its other files are skipped unseen", async () => {
  save(SAMPLES['X archive'][1], 'tweets.js');
  save(
    'window.YTD.account.part0 = [{"account":{"username":"Mira","accountId":"9","email":"secret"}}];\n',
    'account.js',
  );
  const { items, chunks, failures } = await read(folder);
  expect(items).toMatchObject([
    { reason: 'not a message' },
    { username: 'mira', userId: '9' },
    { username: 'mira' },
  ]);
  expect(failures).toEqual([]);
  expect(chunks.flatMap(({ payloads }) => payloads).join()).not.toContain('secret');
});
