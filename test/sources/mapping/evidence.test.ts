import { createMessage } from '../../../model/message.js';
import { FILE_OPTIONS } from '../../../sources/files/options.js';
import { jsonLines } from '../../support/workspace.js';
import { expectToSurviveQueue, folder, read, save } from '../files/harness.js';
import { TIME } from '../formats/fixtures.js';

const ISO = '2023-11-14T22:13:20Z';
const saying = (...parts) => parts.map((part) => expect.stringContaining(part));

function asCsv(records) {
  const quoted = (cell) => `"${String(cell ?? '').replaceAll('"', '""')}"`;
  return [Object.keys(records[0]), ...records.map(Object.values)]
    .map((row) => `${row.map(quoted).join()}\n`)
    .join('');
}

/** Dotted names become nested objects. */
function nested(record) {
  const root = {};
  for (const [path, value] of Object.entries(record)) {
    const keys = path.split('.');
    keys.slice(0, -1).reduce((parent, key) => (parent[key] ??= {}), root)[keys.at(-1)] = value;
  }
  return root;
}

const four = (record) => [0, 1, 2, 3].map(record);

describe.each([
  ['CSV', (records) => save(asCsv(records), 'a.csv')],
  ['JSON lines', (records) => save(jsonLines(records.map(nested)), 'a.jsonl')],
  [
    'a JSON list under any key',
    (records) => save(JSON.stringify({ page: 1, rows: records.map(nested) }, null, 1)),
  ],
])('in %s', (_, saved) => {
  test.each<[string, (n: number) => object, object]>([
    ['an id is distinct', (n) => ({ post_id: 7, id: `c${n}`, body: `t${n}` }), { id: 'c0' }],
    ['an id is filled', (n) => ({ message_id: n ? null : 'm', id: `c${n}`, body: 'hi' }), { id: 'c0' }],
    ['a user is filled', (n) => ({ login: n ? null : 'bo', from: 'mira', body: 'hi' }), { username: 'mira' }],
    ['a user is no number', (n) => ({ user: n, author: 'mira', body: 'hi' }), { username: 'mira' }],
    ['a text is no count', (n) => ({ id: n + 5, tweet: n, body: 'hi' }), { text: 'hi' }],
    ['a time parses', () => ({ timestamp: 'an hour ago', posted: ISO, body: 'hi' }), { ts: TIME }],
    [
      'an exact name beats a near one',
      () => ({ sent: '2020-01-01T00:00Z', created_at: ISO, body: 'hi' }),
      { ts: TIME },
    ],
    [
      "an account's date is no time",
      () => ({ user: 'mira', user_created: ISO, body: 'hi' }),
      { timeAssumed: true },
    ],
    ['a near name may hold serial days', () => ({ posted: '45244.925926', body: 'hi' }), { ts: TIME }],
    ['a name is no reply', (n) => ({ id: n + 5, reply_to: 'mira', body: 'hi' }), { replyTo: null }],
    [
      "a login beats its author's name",
      () => ({ 'user.name': 'Otter', 'user.screen_name': 'mira', body: 'hi' }),
      { username: 'mira' },
    ],
    [
      'fields beside a nested text count',
      (n) => ({
        id: `c${n}`,
        'snippet.textOriginal': 'hi',
        'snippet.publishedAt': ISO,
        'snippet.authorDisplayName': 'Mira',
      }),
      { id: 'c0', text: 'hi', ts: TIME, username: 'mira' },
    ],
    [
      "an offset's unit agrees with the times",
      (n) => ({ timestamp: TIME + n * 60_000, video_offset: 1500 + n * 60_000, user: 'mira', text: 'hi' }),
      { videoOffset: 1.5 },
    ],
    [
      'each row has its zone',
      (n) => ({ time: '2023-11-14 23:13:20', tz: n ? 'UTC' : 'Europe/Oslo', user: 'mira', text: 'hi' }),
      { ts: TIME },
    ],
    [
      "a profile's zone is not that of the times",
      (n) => ({ time: '2023-11-14 22:13:20', timezone: n ? null : 'Europe/Oslo', body: 'hi' }),
      { ts: TIME },
    ],
    [
      'a later row shows the order of dates',
      (n) => ({ date: `${n ? 13 : 11}/04/2024`, body: 'hi' }),
      { ts: Date.UTC(2024, 3, 11) },
    ],
    [
      "a tweet's entities are decoded once",
      (n) => ({ id: `172455111045624627${n}`, created_at: ISO, username: 'mira', text: '&amp;lt; &gt;' }),
      { text: '&lt; >', platform: null },
    ],
    [
      'a near text and a near time make a header',
      () => ({ 'Date Created': ISO, Tweets: 'hi' }),
      { ts: TIME, text: 'hi' },
    ],
    [
      'the only column of dates is the time',
      (n) => ({ fecha: `2023-11-14T22:13:2${n}Z`, user: 'mira', body: 'hi' }),
      { ts: TIME },
    ],
    [
      'the time of collection is no time',
      (n) => ({ scraped_at: `2023-11-14T22:13:2${n}Z`, user: 'mira', body: 'hi' }),
      { timeAssumed: true },
    ],
    [
      'a name with a space yields to a handle',
      (n) => ({ author: n ? 'Bo' : 'Mira K', author_handle: n ? 'bo' : 'mira', body: 'hi' }),
      { username: 'mira' },
    ],
    [
      'a printed profile gives its login',
      () => ({ user: "{'id': 7, 'name': 'Mira K', 'screen_name': 'Mira'}", time: ISO, body: 'hi' }),
      { username: 'mira' },
    ],
    [
      "an author's channel on YouTube is the user",
      () => ({ authorChannelId: 'UC1', authorChannelName: 'Mira', body: 'hi' }),
      { username: 'mira', userId: 'UC1', channel: null },
    ],
    [
      'a column of tweets has entities',
      () => ({ user: 'mira', tweet: '&amp;quot; &quot; &lt;' }),
      { text: '&quot; " <' },
    ],
    [
      'tweets in our own spelling have entities',
      () => ({ user: 'mira', created_at: ISO, text: '&lt;3 https://t.co/a' }),
      { text: '<3 https://t.co/a' },
    ],
    [
      'a day of the month is no date',
      (n) => ({ user: 'mira', day: 20 + n, body: 'hi' }),
      { timeAssumed: true },
    ],
    [
      'printed bytes are text',
      () => ({ user: 'mira', time: ISO, text: String.raw`b'caf\xc3\xa9\n\'\\n'` }),
      { text: "café\n'\\n" },
    ],
    [
      'one text like printed bytes is as it was typed',
      (n) => ({ user: 'mira', body: n ? 'hi' : "b'x'" }),
      { text: "b'x'" },
    ],
    ["snscrape's rendered text is a text", () => ({ date: ISO, renderedContent: 'hi' }), { text: 'hi' }],
    ["Discord's data package has contents", () => ({ Timestamp: ISO, Contents: 'hi' }), { text: 'hi' }],
    [
      'printed bytes may stand among other texts',
      (n) => ({ user: 'mira', body: n < 3 ? "b'hi'" : 'yo' }),
      { text: 'hi' },
    ],
    [
      'a rounded reply is null',
      (n) => ({ id: `c${n}`, reply_to: n ? 'c0' : '5.7E+17', body: 'hi' }),
      { id: 'c0', replyTo: null },
    ],
  ])('%s', async (_, record, first) => {
    const result = await read(saved(four(record)));
    expect(result.items).toMatchObject([first, { text: expect.any(String) }, {}, {}]);
    expectToSurviveQueue(result);
  });

  test('a bad optional value is null, and is counted', async () => {
    const result = await read(
      saved(four((n) => ({ user: 'mira', time: ISO, text: 'hi', followers: n < 3 ? '#DIV/0!' : 9 }))),
    );
    expect(result.items.map(({ followers }) => followers)).toEqual([null, null, null, 9]);
    expect(result).toMatchObject({ counters: { 'bad followers values': 3 }, warnings: saying('"#DIV/0!"') });
  });

  test.each<[(n: number) => object, object, string[]]>([
    [() => ({ user: 'mira', time: ISO, body: 'hi' }), {}, []],
    [(n) => ({ user: 'mira', time: n ? ISO : null, body: 'hi' }), {}, ['dated now. Give --columns ts=NAME']],
    [() => ({ user: 'mira', text: 'hi' }), { start: ISO }, []],
    [
      (n) => ({ user: n ? null : 'mira', time: ISO, body: 'hi' }),
      {},
      ['--columns user=NAME if a field has it (3 of 4)'],
    ],
    [(n) => ({ user: n ? 'mira' : null, time: ISO, body: 'hi' }), {}, []],
    [(n) => ({ user: 'mira', time: ISO, body: 'hi', platform: 'twitch', room: n ? 'otter' : null }), {}, []],
    [() => ({ user: 'mira', time: ISO, body: 'hi', platform: 'twitch' }), {}, ['--channel (4 of 4)']],
    [(n) => ({ id: 7, user: 'mira', time: ISO, body: `t${n}` }), {}, ['--columns id=NAME']],
    [
      (n) => ({ id: 7, user: 'mira', time: ISO, body: `t${n}` }),
      { columns: { id: 'id' } },
      ['differ in text'],
    ],
    [(n) => ({ id: 7, room: `r${n}`, user: 'mira', time: ISO, body: `t${n}` }), {}, []],
    [
      (n) => ({ user: 'mira', fecha: `2023-11-14T22:13:2${n}Z`, body: 'hi' }),
      {},
      ['only "fecha" holds dates'],
    ],
    [
      () => ({ link: 'https://x.com/Mira/status/7', time: ISO, body: 'hi' }),
      { columns: { user: 'link' } },
      [],
    ],
    [() => ({ user: 'mira', time: ISO, body: 'hi' }), { keep: 'scroe' }, ['"scroe"']],
  ])('doubts, case %#', async (record, options, doubts) => {
    const result = await read(saved(four(record)), options);
    expect(result).toMatchObject({ warnings: saying(...doubts), failures: [] });
  });

  test('ts= does without a column of dates too', async () => {
    const records = four(() => ({ user: 'mira', day: 'Aug 6', body: 'hi' }));
    expect((await read(saved(records), { columns: { ts: '' } })).texts).toEqual(Array(4).fill('hi'));
  });

  test('dead letters and no message fail the run', async () => {
    const { failures } = await read(saved(four(() => ({ user: 'mira', time: 'soon', body: 'hi' }))));
    expect(failures).toEqual(saying('gave dead letters and no message'));
  });
});

test('the mapping is told once for each kind of file', async () => {
  for (const name of ['a', 'b']) {
    save(`when,from,body\n${ISO},mira,hi\n`, `${name}.csv`);
    save(
      jsonLines([
        { date: ISO, nick: 'bo', msg: 'hi', lang: 'en' },
        { date: ISO, nick: 'bo', msg: 'yo' },
      ]),
      `${name}.jsonl`,
    );
    save('[2023-11-14 22:13:20 UTC] mira: hi\n', `${name}.txt`);
  }
  expect((await read(folder)).told).toEqual(
    saying(
      'a.csv: read as CSV, with text=body, ts=when, user=from.',
      'a.jsonl: read as JSON, with text=msg, ts=date, user=nick, lang=lang.',
      'a.txt: read as a text log.',
    ),
  );
});

test("ids that an earlier file used for other texts are doubted, and an overlapping export's are not", async () => {
  const table = (text) => `id,time,user,text\n7,${ISO},mira,${text}\n`;
  save(table('hi'), 'a.csv');
  save(table('hi'), 'b.csv');
  save(table('yo'), 'c.csv');
  expect((await read(folder)).warnings).toEqual(saying('c.csv: rows with one id differ in text'));
});

test('a text log of which many lines were skipped is doubted', async () => {
  const log = (...lines) => save(lines.map((line) => `[2023-11-14T22:13:20Z] #otter ${line}\n`).join(''));
  const chat = Array(5).fill('mira: hi');
  expect((await read(log(...chat, '= mira = hi'))).warnings).toEqual([]);
  expect((await read(log(...chat, '= mira = hi', '= bo = yo'))).warnings).toEqual(
    saying('--line-format (2 of 7)'),
  );
});

test("entities are decoded among X's short links, and ids do not depend on that", async () => {
  const table = (...texts) => save(asCsv(texts.map((text) => ({ time: ISO, user: 'mira', text }))), 'a.csv');
  const [plain] = (await read(table('a &amp; b'))).items;
  const [post] = (await read(table('a &amp; b', 'https://t.co/a', 'https://t.co/b'))).items;
  expect([plain.text, post.text, post.id]).toEqual(['a &amp; b', 'a & b', plain.id]);
});

test('a text that is a list is a dead letter, and not an empty message', async () => {
  const records = ['hi', [{ bold: 'yo' }]].map((body) => ({ date: ISO, from: 'mira', body }));
  expect((await read(save(jsonLines(records)))).texts).toEqual(['hi', 'invalid field']);
});

test('a record in our own spelling is identified as ever, and its other id is pointed out', async () => {
  const own = { text: 'hi', created_at: ISO, user: 'mira' };
  const [{ id }] = (await read(save(jsonLines([own])))).items;
  expect(
    await read(save(jsonLines([{ ...own, tweet_id: 17, room: 'otter', language: 'en' }]))),
  ).toMatchObject({
    items: [createMessage({ id, ts: TIME, text: 'hi', username: 'mira', lang: 'en' })],
    warnings: saying('--columns id=tweet_id', '--columns channel=room'),
  });
});

describe('JSON that holds its records in no list', () => {
  const [mira, bo, al] = ['mira', 'bo', 'al'].map((user) => ({ user, time: ISO, text: `hi from ${user}` }));
  const column = (name) => ({ 0: mira[name], 1: bo[name], 2: al[name] });
  test.each([
    ['by number', { 0: mira, 1: bo, 2: al }],
    ['by name', { mira, bo, al }],
    ['by key, within a wrapper', { version: 2, log: { k1: mira, k2: bo, k3: al } }],
    ['by number, under a single key', { log: { 1: mira, 2: bo, 3: al } }],
    ['by column', { user: column('user'), time: column('time'), text: column('text') }],
    ['split', { columns: Object.keys(mira), index: [0, 1, 2], data: [mira, bo, al].map(Object.values) }],
  ])('%s', async (_, document) => {
    const { items } = await read(save(JSON.stringify(document)));
    expect(items).toMatchObject([mira, bo, al].map(({ user, text }) => ({ username: user, text, ts: TIME })));
  });
});

test("the address of a post gives its author's name", async () => {
  const file = save(`link,time,body\nhttps://twitter.com/Mira/status/7,${ISO},hi\n`, 'a.csv');
  expect((await read(file, { columns: { user: 'link' } })).items).toMatchObject([{ username: 'mira' }]);
});

test('decoding the entities of tweets in our own spelling keeps their ids', async () => {
  const lines = (...texts) => save(jsonLines(texts.map((text) => ({ created_at: ISO, user: 'mira', text }))));
  const [plain] = (await read(lines('a &amp; b'))).items;
  const [post] = (await read(lines('a &amp; b', 'https://t.co/a', 'https://t.co/b'))).items;
  expect([plain.text, post.text, post.id]).toEqual(['a &amp; b', 'a & b', plain.id]);
});

test('the command line takes the `id=` that warnings suggest', () => {
  expect(FILE_OPTIONS.columns.type.parse('id=,text=body,ts=')).toEqual({ id: '', text: 'body', ts: '' });
});
