import { MAX_RECORD_BYTES } from '../../../model/message.js';
import { TIME } from '../formats/fixtures.js';
import { expectToSurviveQueue, read, save } from './harness.js';

const table = (content, options) => read(save(content, 'table.csv'), options);
const ROW = '17,2023-11-14 22:13:20,mira,café €\n';
const CLEAN = `id,created_at,user,text\n${ROW}`;
const MESSAGE = { id: '17', ts: TIME, username: 'mira', text: 'café €' };
const asking = (flag) => ({ items: [], failures: [expect.stringContaining(flag)] });

test.each([
  ['semicolons and a sep line', `sep=;\n${CLEAN.replaceAll(',', ';')}`],
  ['tabs', CLEAN.replaceAll(',', '\t')],
  ['bars', CLEAN.replaceAll(',', '|')],
  ['spaces after separators', CLEAN.replaceAll(',', ', ')],
  ['titles and empty rows', `Chat export\nComment,none\n\n${CLEAN.replace('\n', '\n,,,\n \n')},,,\n`],
  ['a code fence', `\`\`\`csv\n${CLEAN}\`\`\`\n`],
  ['other spellings of the names', `Message ID ,TIMESTAMP,User Name,Body\n${ROW}`],
  ['a repeated header', `${CLEAN}id,created_at,user,text\n`],
  ['trailing separators', CLEAN.replaceAll('\n', ',\n')],
  ['Windows-1252', Buffer.from(CLEAN.replace('€', '\x80'), 'latin1')],
  ['a date and a time column', 'id,date,time,user,text\n17.0,14 Nov 2023,10:13:20 PM,mira,café €\n'],
  ['serial days', CLEAN.replace('2023-11-14 22:13:20', '45244.925926')],
  ['a time in bare digits', CLEAN.replace('2023-11-14 22:13:20', '20231114221320')],
  ['a Windows zone', CLEAN.replace('2023-11-14 22:13:20', '2023-11-15 03:43:20 India Standard Time')],
  ['an IANA zone', CLEAN.replace('22:13:20', '11:13:20 PM Europe/Oslo')],
  ['30 title rows', `${'Title\n'.repeat(30)}${CLEAN}`],
  ['epoch seconds', CLEAN.replace('2023-11-14 22:13:20', '1.7E+09')],
])('reads a table with %s', async (_, content) => {
  expect(await table(content)).toMatchObject({ items: [MESSAGE], failures: [] });
});

describe('no row is taken for a header or a title', () => {
  const said = (...texts) => texts.map((text, at) => `2023-11-14 10:0${at},mira,${text}\n`).join('');
  const CYRILLIC = '\xce\xf2\xf7\xe5\xf2';
  const NUMBERED = { columns: { ts: '1', user: '2', text: '3' } };

  test.each([[['hi', 'chat', 'yo']], [['message', 'hi']]])(
    'in a table with no header, of %j',
    async (texts) => {
      expect((await table(said(...texts), NUMBERED)).texts).toEqual(texts);
      expect(await table(said(...texts))).toMatchObject(asking('--columns text=NAME'));
    },
  );

  test('under a header of unknown names', async () => {
    expect(await table('who,said\nmira,hi\nbo,Chat\ncy,yo\n')).toMatchObject(asking('"who", "said"'));
  });

  test.each([
    ['Exported by,Mira\ntext,mood\nhi,good\n', {}],
    ['Exported by,Mira\nchat,mood\nhi,good\n', { columns: { text: 'chat' } }],
  ])('while the header of %j is still found', async (content, options) => {
    expect((await table(content, options)).texts).toEqual(['hi']);
  });

  test('where a text lists more column names than the header has', async () => {
    const list = 'id;date;user;channel;text';
    expect((await table(`ts,user,text\n${said('hi', `a;${list}`)}`)).texts).toEqual(['hi', `a;${list}`]);
  });

  test.each([`${CYRILLIC}\nts,user,text\n`, `ts,user,text,${CYRILLIC}\n`])(
    'below %j, in another code page',
    async (top) => {
      expect((await table(Buffer.from(top + said('a', 'b'), 'latin1'))).texts).toEqual(['a', 'b']);
    },
  );

  test('under a header whose names are wrapped', async () => {
    expect(await table('id,"Likes\n(total)",user,text\n17,5,mira,hi\n')).toMatchObject({
      items: [{ id: '17', username: 'mira', text: 'hi' }],
      warnings: [expect.stringContaining('no time')],
    });
  });
});

test('only the columns of X make a table X posts', async () => {
  expect((await table('user,text,flag\nmira,a &amp; b,0\n')).items).toMatchObject([
    { platform: null, text: 'a &amp; b' },
  ]);
  const twarc =
    'id,text,public_metrics.retweet_count,author.name,author.username,author.public_metrics.followers_count';
  expect((await table(`${twarc}\n17,a &amp; b,0,Mira Otter,mira,12\n`)).items).toMatchObject([
    { platform: 'x', text: 'a & b', username: 'mira', followers: 12 },
  ]);
  const named = await table('target,ids,date,flag,user,text\n0,17,2023-11-14,NO_QUERY,mira,hi\n');
  expect(named.items).toMatchObject([{ platform: 'x', id: '17' }]);
});

test('ids that number the rows are told of, unless they were asked for', async () => {
  const numbered = 'id,ts,user,text\n1,2023-11-14T22:13:20Z,mira,hi\n';
  expect((await table(numbered)).warnings).toEqual([expect.stringContaining('row numbers')]);
  expect((await table(numbered, { columns: { id: 'id' } })).warnings).toEqual([]);
});

test('--columns takes names and numbers, and a wrong one is named', async () => {
  const odd = `key,when,who,said\n${ROW}`;
  expect(await table(odd)).toMatchObject(
    asking('--columns text=NAME, with the name or number of one of "key"'),
  );
  const columns = { id: 'key', ts: 'When', user: 'who', text: '4' };
  expect((await table(odd, { columns })).items).toMatchObject([MESSAGE]);
  expect((await table(ROW, { columns: { id: '1', ts: '2', user: '3', text: '4' } })).items).toMatchObject([
    MESSAGE,
  ]);
  expect(await table(CLEAN, { columns: { user: 'who' } })).toMatchObject(asking('no column "who"'));
});

test('the order of day and month comes from any row, or is asked for', async () => {
  const start = `ts,text\n${`03/04/2024,${'a'.repeat(999)}\n`.repeat(300)}`;
  expect(await table(start)).toMatchObject(
    asking('"03/04/2024" on line 2 could be either of two days. Give --date-order'),
  );
  expect((await table(start, { dateOrder: 'mdy' })).items[0].ts).toBe(Date.UTC(2024, 2, 4));
  expect((await table(`${start}13/04/2024,a\n`)).items[0].ts).toBe(Date.UTC(2024, 3, 3));
  expect((await table('ts,text\n13/04/2024,a\n04/13/2024,b\n')).texts).toEqual(['a', 'invalid time']);
});

test('ids that lost digits are asked about', async () => {
  const ruined = 'tweet_id,text\n5.70E+17,a\n5.70E+17,b\n';
  expect(await table('ts,text\n1.70E+12,a\n')).toMatchObject(asking('the ts 1.70E+12 on line 2 lost digits'));
  expect(await table(ruined)).toMatchObject(asking('--columns id='));
  expect(new Set((await table(ruined, { columns: { id: '' } })).outline).size).toBe(2);
  expect((await table('id,text\n1.2E+3,a\n12e45,b\n="007",c\n')).outline).toEqual(['1200', '12e45', '007']);
});

test('a bad row or a stray quote harms no other row', async () => {
  const rows = [
    '1,"never closed,mira',
    '2,"quoted" at first,bo',
    '3,a,b,c',
    '4\xc3\xa9',
    `5,${'x'.repeat(MAX_RECORD_BYTES)},bo`,
    '6,\xcf\xf0\xe8\xe2\xe5\xf2,bo',
    '7,"open,bo',
    '8,fine,bo',
  ];
  const result = await table(Buffer.from(`id,text,user\n${rows.join('\n')}\n`, 'latin1'));
  expect(result.texts.toSorted()).toEqual(
    [
      '"never closed',
      '"quoted" at first',
      'malformed CSV',
      'malformed CSV',
      'too large',
      'not UTF-8',
      '"open',
      'fine',
    ].sort(),
  );
  expectToSurviveQueue(result);
});

test('blanks around a text are kept only within quotes', async () => {
  expect((await table('user,text\nmira, a \nbo," b "\n')).texts).toEqual(['a', ' b ']);
});

test('a damaged first row of Sentiment140 is not taken for a title', async () => {
  const row = (id, date) => `"4","${id}","${date}","NO_QUERY","mira","hi"\n`;
  const { outline } = await table(row(17, 'soon') + row('1,234,567', 'Mon Apr 06 22:13:20 PDT 2009'));
  expect(outline).toEqual(['invalid time', '1234567']);
});

test('a last text keeps separators that were not quoted', async () => {
  expect((await table('user,text\nmira,a, b,c\n')).texts).toEqual(['a, b,c']);
});

test.each(['bo,"half a te', 'bo,"two\nli', 'b'])('a table that stops at %j is cut off', async (end) => {
  const { texts, warnings } = await table(`user,text\nmira,hi\n${end}`);
  expect(texts).toEqual(['hi', 'cut off']);
  expect(warnings).toContainEqual(expect.stringContaining('is cut off'));
});

test('counts may have separators or be missing, and a total is no message', async () => {
  const { items } = await table('user;followers;text\nnull;1.200;a\nbo;n/a;b\ncy;many;c\n;1200;\n');
  expect(items).toMatchObject([
    { username: 'null', followers: 1200 },
    { followers: null },
    { username: 'cy', followers: null },
    { reason: 'not a message' },
  ]);
});

test.each(['time,text\n61,a\n', 'time,text\n0:01:01,a\n', 'offset,text\n61,a\n'])(
  '%j has video offsets',
  async (content) => {
    expect((await table(content, { start: '2023-11-14T22:12:19Z' })).items).toMatchObject([
      { ts: TIME, videoOffset: 61 },
    ]);
  },
);
