import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { crc32, deflateRawSync, gzipSync } from 'node:zlib';
import { DuckDBInstance } from '@duckdb/node-api';
import { own, TIME } from '../formats/fixtures.js';
import { expectToSurviveQueue, folder, read, save } from './harness.js';

const saying = (...parts) => parts.map((part) => expect.stringContaining(part));

/** `declared` is a size to state in place of each file's own. */
function zip(files, declared?) {
  const words = (...values) => Buffer.from(Uint32Array.from(values).buffer);
  let [body, directory] = [Buffer.alloc(0), Buffer.alloc(0)];
  for (const [name, content] of Object.entries<string | Buffer>(files)) {
    const data = deflateRawSync(content);
    const facts = words(
      8 << 16,
      0,
      crc32(content),
      data.length,
      declared ?? Buffer.byteLength(content),
      name.length,
    );
    const place = [Buffer.alloc(6), words(0, body.length), Buffer.from(name)];
    directory = Buffer.concat([directory, words(0x02014b50, 20 << 16), facts, ...place]);
    body = Buffer.concat([body, Buffer.from('PK\x03\x04\x14\0'), facts, Buffer.from(name), data]);
  }
  const counts = Object.keys(files).length * 0x10001;
  return Buffer.concat([
    body,
    directory,
    words(0x06054b50, 0, counts, directory.length, body.length),
    Buffer.alloc(2),
  ]);
}

describe('a zip', () => {
  const script = (name, list) => `window.YTD.${name}.part0 = ${JSON.stringify(list, null, 2)}`;
  const tweet = (id_str, full_text) => ({
    tweet: { id_str, full_text, created_at: 'Tue Nov 14 22:13:20 +0000 2023' },
  });
  const note = (text) => ({ noteTweet: { createdAt: '2023-11-14T22:13:20.000Z', core: { text } } });
  const archive = {
    'Your archive.html': '<html>',
    'assets/js/strings.js': own('no post'),
    'data/manifest.js': 'window.__THAR_CONFIG = {}',
    'data/account.js': script('account', [{ account: { username: 'Mira', accountId: '9' } }]),
    'data/note-tweet.js': script('note_tweet', [note('Second of a thread'), note('Tea & toast at length')]),
    'data/tweets.js': script('tweets', [
      tweet('1', '@bo Tea &amp; toast… https://t.co/a'),
      tweet('2', 'Well…'),
    ]),
    'data/tweets_media/1.jpg': '\0\0',
  };

  test("that is X's archive gives whole posts with their author, as its folder does", async () => {
    for (const [name, content] of Object.entries(archive)) save(content, `unpacked/${name}`);
    for (const path of [save(zip(archive), 'twitter.zip'), join(folder, 'unpacked')]) {
      const result = await read(path);
      expect(result).toMatchObject({
        texts: ['@bo Tea & toast at length', 'Well…'],
        failures: [],
        warnings: [],
      });
      expect(result.items[0]).toMatchObject({ id: '1', username: 'mira', ts: TIME });
      expectToSurviveQueue(result);
    }
  });

  test('is read like a folder, and only names what is no chat', async () => {
    const cases = ['tweets.parquet', 'tweets.xlsx'].map((name) => [
      name,
      readFileSync(join(__dirname, '../../fixtures/cases', name)),
    ]);
    const files = {
      'README.md': 'Some logs\n',
      'otter-2023-11-14.log.gz': gzipSync('[22:13:20] mira: hi\n'),
    };
    const { items, warnings, failures } = await read(save(zip({ ...files, ...Object.fromEntries(cases) })));
    expect(failures).toEqual([]);
    expect(items).toMatchObject([{ channel: 'otter', ts: TIME }, { ts: TIME }, {}, { ts: TIME }, {}]);
    expect(warnings).toContainEqual(expect.stringContaining('README.md: it was left out'));
  });

  test.each([
    ['over 200 times its size', zip({ a: own('a') }, 2 ** 30)],
    [
      'the limit is 32768 MiB',
      zip(Object.fromEntries([...'abcdefghi'].map((name) => [name, 'a'])), 2 ** 32 - 2),
    ],
    ['too many bytes', zip({ a: own('a') }, 3)],
    ['cut off', zip({ a: own('a') }).subarray(0, -30)],
    ['no record in it', zip({ a: 'Some notes\n' })],
    ['a zip within a zip', zip({ a: zip({ b: own('a') }) })],
    ['cannot come through a pipe or gzip', gzipSync(zip({ a: own('a') }))],
  ])('is refused with "%s"', async (problem, bytes) => {
    expect(await read(save(bytes))).toMatchObject({ items: [], failures: saying(problem) });
  });
});

test('a workbook may have a title, shared texts, gaps, the 1904 calendar and a sheet of notes', async () => {
  const text = (at, value) => `<c r="${at}" t="inlineStr"><is><t>${value}</t></is></c>`;
  const sheet = (...rows) =>
    `<worksheet><sheetData><row>${rows.join('</row><row>')}</row></sheetData></worksheet>`;
  const book = zip({
    'xl/workbook.xml':
      '<workbook><workbookPr date1904="1"/><sheet name="Notes" r:id="b"/><sheet name="Chat" r:id="a"/></workbook>',
    'xl/_rels/workbook.xml.rels':
      '<R><Relationship Id="a" Target="/xl/a.xml"/><Relationship Id="b" Target="b.xml"/></R>',
    'xl/sharedStrings.xml':
      '<sst><si><r><t>tea &amp;</t></r><r><t>_x000A_茶</t></r><rPh><t>チャ</t></rPh></si></sst>',
    'xl/styles.xml':
      '<s><numFmts><numFmt numFmtId="164" formatCode="d/m/yy"/></numFmts><cellXfs><xf numFmtId="0"/><xf numFmtId="164"/></cellXfs></s>',
    'xl/b.xml': sheet(text('A1', 'Source') + text('B1', 'Pages')),
    'xl/a.xml': sheet(
      text('A1', 'Chat'),
      text('A2', 'Time') + text('B2', 'Id') + text('C2', 'User') + text('AA2', 'Message'),
      `<c s="1"><v>43782.92592592593</v></c><c><v>1724551110456246273</v></c>${text('C3', 'mira')}<c r="AA3" t="s"><v>0</v></c>`,
    ),
  });
  const result = await read(save(book, 'chat.xlsx'));
  expect(result).toMatchObject({
    items: [{ id: '1724551110456246273', ts: TIME, username: 'mira', text: 'tea &\n茶' }],
    failures: [],
  });
  expect(result.warnings).toContainEqual(expect.stringContaining('(Notes): it was left out'));
});

test('Parquet keeps long ids, nested fields and the zone of its times, and tells of a cut', async () => {
  const instance = await DuckDBInstance.create();
  const connection = await instance.connect();
  await connection.run(`COPY (SELECT 1724551110456246273 + n AS id, TIMESTAMPTZ '2023-11-14 23:13:20+01' AS created_at,
    {'username': 'mira'} AS author, encode('tè ' || n) AS body, 'inf'::DOUBLE AS score FROM range(3000) t(n))
    TO '${join(folder, 'a.parquet')}'`);
  [connection, instance].forEach((one) => one.closeSync());
  const bytes = readFileSync(join(folder, 'a.parquet'));
  const { items, failures } = await read(save(bytes, "[a]'s.parquet"), { timezone: 'Asia/Tokyo' });
  expect([failures, items.length]).toEqual([[], 3000]);
  expect(items[2999]).toMatchObject({
    id: '1724551110456249272',
    ts: TIME,
    username: 'mira',
    text: 'tè 2999',
  });
  expect(await read(save(bytes.subarray(0, -20)))).toMatchObject({
    items: [],
    failures: saying('damaged or cut off'),
  });
});

test('a sheet with no header keeps its first row', async () => {
  const row = (text) => `<row><c t="inlineStr"><is><t>${text}</t></is></c></row>`;
  const book = zip({
    'xl/workbook.xml': '<workbook><sheet name="Chat" r:id="a"/></workbook>',
    'xl/_rels/workbook.xml.rels': '<R><Relationship Id="a" Target="a.xml"/></R>',
    'xl/a.xml': `<worksheet><sheetData>${row('tea is up')}${row('nice')}</sheetData></worksheet>`,
  });
  const { texts, warnings } = await read(save(book, 'chat.xlsx'), { columns: { text: '1' } });
  expect(texts).toEqual(['tea is up', 'nice']);
  expect(warnings).toContainEqual(expect.stringContaining('was read as data'));
});
