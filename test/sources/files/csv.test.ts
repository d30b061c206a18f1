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
  ['epoch seconds', CLEAN.replace('2023-11-14 22:13:20', '1.7E+09')],
])('reads a table with %s', async (_, content) => {
  expect(await table(content)).toMatchObject({ items: [MESSAGE], failures: [] });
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
    '4',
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
    { letter: { reason: 'invalid field' } },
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
