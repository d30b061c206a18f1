import { execFileSync } from 'node:child_process';
import { closeSync, openSync, symlinkSync, writeSync } from 'node:fs';
import { join, relative } from 'node:path';
import { constants, gzipSync } from 'node:zlib';
import { ChatbeamError } from '../../../model/errors.js';
import { digest } from '../../../model/hash.js';
import { MAX_RECORD_BYTES } from '../../../model/message.js';
import { listFiles, openFiles } from '../../../sources/files/index.js';
import { decode, irc, own, TIME, X_PAGE } from '../formats/fixtures.js';
import { folder, read, save } from './harness.js';

const TEXT = [own('a', 'é😀'), irc('b', 'ミラ'), own('c')].join('\n');
const utf16 = (text) => Buffer.from(text, 'utf16le');
const RECORDS = [JSON.parse(own('a', 'é😀')), irc('b', 'ミラ'), JSON.parse(own('c'))];

test.each([
  ['no last line end', TEXT],
  ['a byte-order mark and CRLF', `\ufeff${TEXT.replaceAll('\n', '\r\n')}\r\n`],
  ['CR', TEXT.replaceAll('\n', '\r')],
  ['blank lines', `\n \n${TEXT.replaceAll('\n', '\n\t\n')}\n\n`],
  ['UTF-16', utf16(`\ufeff${TEXT}`)],
  ['big-endian UTF-16 with no mark', utf16(TEXT).swap16()],
  ['gzipped UTF-16', gzipSync(utf16(`\ufeff${TEXT}`))],
  [
    'two gzip members and padding',
    Buffer.concat([gzipSync(TEXT.slice(0, 9)), gzipSync(TEXT.slice(9)), Buffer.alloc(70_000)]),
  ],
  ['a code fence', `\`\`\`json\n${TEXT}\n\`\`\`\n`],
  ['a list in a code fence', `\`\`\`json\n${JSON.stringify(RECORDS, null, 1)}\n\`\`\`\n`],
  ['a list', JSON.stringify(RECORDS)],
  ['a pretty-printed wrapper', JSON.stringify({ messages: RECORDS, error: null }, null, 2)],
])('reads a file with %s', async (_, content) => {
  expect(await read(save(content))).toMatchObject({
    items: TEXT.split('\n').flatMap((line) => decode(line)),
    warnings: [],
    failures: [],
  });
});

test('streams a one-line document that is larger than any record may be', async () => {
  const messages = Array.from({ length: 500 }, (_, index) => irc(index, 'a'.repeat(10_000)));
  const { outline, chunks } = await read(save(JSON.stringify({ messages })));
  expect(outline).toEqual(messages.map((_, index) => String(index)));
  expect(Math.max(...chunks.map(({ bytes }) => bytes))).toBeLessThanOrEqual(256 * 1024);
});

test.each([
  [
    'gzip',
    gzipSync(`${irc('a')}\n${irc('b', 'half a te')}`, { finishFlush: constants.Z_SYNC_FLUSH }),
    'cut off',
  ],
  ['line', `${own('a')}\n${own('b').slice(0, -4)}`, 'malformed JSON'],
  ['document', `{"messages":["${irc('a')}","${irc('b')}`, 'unknown format'],
])('a cut-off %s gives what it has, and a warning', async (_, content, reason) => {
  expect(await read(save(content))).toMatchObject({
    outline: ['a', reason],
    warnings: [expect.stringContaining('chat.log is cut off')],
    failures: [],
  });
});

test('names damaged gzip data, and an empty file', async () => {
  const bytes = gzipSync(TEXT);
  bytes[bytes.length - 6] ^= 0xff;
  expect((await read(save(bytes))).failures).toEqual([expect.stringContaining('gzip data is damaged')]);
  expect((await read(save(''))).warnings).toEqual([expect.stringContaining('is empty')]);
});

test('bad lines become dead letters that keep their keys, and harm no neighbour', async () => {
  const lines = [
    '[{"broken',
    'junk \xc3\xa9',
    'junk \xc3\xa9',
    own('a', '\xe9'),
    own('b'),
    own('c', 'x'.repeat(MAX_RECORD_BYTES)),
    own('d'),
  ];
  const path = save(Buffer.from(lines.join('\n'), 'latin1'));
  const { outline, items } = await read(path);
  expect(outline).toEqual([
    'malformed JSON',
    'unknown format',
    'unknown format',
    'not UTF-8',
    'b',
    'too large',
    'd',
  ]);
  expect(items[3].letter).toMatchObject({ source: `${path}:4`, encoding: 'base64' });
  expect(items[5].letter.truncated).toBe(true);
  const keys = (all) => all.flatMap((item) => item.letter?.key ?? []);
  expect(new Set(keys(items)).size).toBe(5);
  const moved = save(Buffer.from(['', ...lines].join('\r\n'), 'latin1'), 'copy.log');
  expect(keys((await read(moved)).items)).toEqual(keys(items));
});

test('good lines count after any number of bad ones', async () => {
  const { outline, failures } = await read(save(`${'no'.repeat(500)}\n`.repeat(400) + own('a')));
  expect([outline.length, outline.at(-1), failures]).toEqual([401, 'a', []]);
});

test('lines without ids are named by their content and their repeats', async () => {
  const { items } = await read(
    save([own(), own(undefined, 'yo'), own(), '{"text":"hi"}', '{"text":"hi"}'].join('\n')),
  );
  expect(items.map(({ id, timeAssumed }) => [id, timeAssumed])).toEqual([
    [digest('otter', TIME, 'mira', 'hi', 0), false],
    [digest('otter', TIME, 'mira', 'yo', 0), false],
    [digest('otter', TIME, 'mira', 'hi', 1), false],
    [digest(null, null, 'hi', 0), true],
    [digest(null, null, 'hi', 1), true],
  ]);
});

test('publishing the payloads and decoding them gives the same items', async () => {
  const wrapped = JSON.stringify({
    messages: [irc(''), irc(''), 'junk', 4, { text: 'hi' }, ':tmi.twitch.tv PING'],
  });
  const lines = [
    own('a'),
    own(),
    own(),
    '{"text":"hi"}',
    '{',
    '{',
    '\xff',
    'x'.repeat(MAX_RECORD_BYTES + 9),
    wrapped,
  ];
  save(Buffer.from(lines.join('\n'), 'latin1'), 'a');
  save(JSON.stringify(X_PAGE, null, 2), 'b');
  save(JSON.stringify(JSON.parse(wrapped), null, 2), 'c');
  const { chunks, items } = await read(folder);
  const again = chunks
    .flatMap((chunk) => chunk.payloads)
    .flatMap((payload, index) => {
      const { id, ts, letter } = items[index];
      return decode(Buffer.from(payload), { id: id ?? letter?.key, time: ts });
    });
  const lasting = (item) => (item.letter ? { ...item.letter, ts: 0, source: '' } : item);
  expect(items).toHaveLength(22);
  expect(again.map(lasting)).toEqual(items.map(lasting));
});

test('a folder is listed in order, without hidden files, databases, outputs or loops', async () => {
  for (const name of ['b', 'a/z', 'a/.hidden', '.git/x', 'x.duckdb', 'x.duckdb.wal', 'out/rows'])
    save('', name);
  symlinkSync(folder, join(folder, 'loop'));
  symlinkSync(join(folder, 'x.duckdb'), join(folder, 'link'));
  const paths = await listFiles(folder, (path) => path.endsWith('/out'));
  expect(paths.map((path) => relative(folder, path))).toEqual(['a/z', 'b']);
  await expect(read(join(folder, 'x.duckdb'))).rejects.toThrow('it is a database');
});

test('a missing path is an error at once', async () => {
  const opening = openFiles(join(folder, 'nope'), {});
  await expect(opening).rejects.toThrow(ChatbeamError);
  await expect(opening).rejects.toThrow('it does not exist');
});

test('unreadable and unknown files are named, and the others are read', async () => {
  save(Buffer.from('\x89PNG\r\n\0\0\n{\xff\n{x', 'latin1'), 'a.png');
  save('# Notes\nSee below.\n[22:13:20] mira: hi\n', 'b.md');
  symlinkSync(join(folder, 'gone'), join(folder, 'c'));
  save(own('a'), 'd');
  expect(await read(folder)).toMatchObject({
    outline: ['a'],
    failures: [/c: it does not exist/, /a.png: it is a binary/, /b.md: no record/].map(expect.stringMatching),
  });
});

test('a slow pipe yields each line as it comes, and stops on abort', async () => {
  const path = join(folder, 'pipe');
  execFileSync('mkfifo', [path]);
  const writer = openSync(path, 'r+');
  const stop = new AbortController();
  const source = await openFiles(path, {});
  const chunks = source.read(stop.signal)[Symbol.asyncIterator]();
  writeSync(writer, `${own('a')}\n`);
  expect((await chunks.next()).value.items).toMatchObject([{ id: 'a' }]);
  writeSync(writer, `${irc('b')}\r${irc('c', 'half')}`);
  expect((await chunks.next()).value.items).toMatchObject([{ id: 'b' }]);
  const waiting = chunks.next();
  setImmediate(() => stop.abort());
  expect((await waiting).done).toBe(true);
  closeSync(writer);
});
