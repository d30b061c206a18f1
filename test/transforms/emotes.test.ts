import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { createEmoteCatalogue, emotes, findEmotes } from '../../transforms/emotes/index.js';
import { message, throughStock } from '../support/stock-runner.js';

const folder = mkdtempSync(join(tmpdir(), 'chatbeam-emotes-'));
afterAll(() => rmSync(folder, { recursive: true }));

function save(content, name = 'emotes') {
  const path = join(folder, name);
  writeFileSync(
    path,
    typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content),
  );
  return path;
}

const ranges = (text) => text.split(',').map((range) => range.split('-').map(Number));
const catalogue = createEmoteCatalogue({
  global: ['Clap', 'Kappa', 'D:'],
  channels: { '#Otter': ['Holt'], 77: ['Dam'] },
});

test.each([
  ['Kappa hi Keepo', '9-13,0-4', ['Kappa', 'Keepo']],
  ['😀😀 Kappa, :)', '3-7,10-11', ['Kappa', ':)']],
  ['Kappa', '0-4,0-4', ['Kappa']],
  ['hi Kappa', '4-8', []],
  ['hi Kappa there', '4-7', []],
  ['hi Kappa there', '2-7', []],
  ['Kappa', '4-0,x-2,0.5-4', []],
])("reads Twitch's ranges in %j at %s", (text, tag, expected) => {
  expect(findEmotes({ text, emoteRanges: ranges(tag) })).toEqual(expected);
});

test('finds others by whole word and exact case', () => {
  const text = 'Clap clap Clap! xClap  D: Holt\u{e0000} Dam constructor';
  expect(findEmotes(message(text), catalogue)).toEqual(['Clap', 'D:', 'Holt']);
});

test('counts an emote once when it is tagged and listed, in the order of the text', () => {
  const tagged = message('Clap Kappa Holt :)Clap', { emoteRanges: ranges('5-9,16-17') });
  const found = findEmotes(tagged, catalogue);
  expect(found).toEqual(['Clap', 'Kappa', 'Holt', ':)']);
  expect(findEmotes({ ...tagged, emotes: found }, catalogue)).toEqual(found);
});

test('keeps the emotes that a source listed', () => {
  expect(findEmotes({ text: 'Own Clap :wave:!', emotes: ['Own', ':wave:'] }, catalogue)).toEqual([
    'Own',
    'Clap',
    ':wave:',
  ]);
});

test('knows a channel by login and room id, and a Shared Chat copy by its source room', () => {
  expect(findEmotes(message('Holt Dam', { channelId: '77' }), catalogue)).toEqual(['Holt', 'Dam']);
  expect(findEmotes(message('Holt Dam', { channel: 'heron' }), catalogue)).toEqual([]);
  expect(findEmotes(message('Holt Dam Clap', { sharedFrom: '77' }), catalogue)).toEqual(['Dam', 'Clap']);
});

describe('files', () => {
  const read = (entry) => {
    const { global, channels } = createEmoteCatalogue({ files: [entry] });
    const sets = [['global', global], ...channels].filter(([, names]) => names.size > 0);
    return Object.fromEntries(sets.map(([key, names]) => [key, [...names].join(' ')]));
  };
  const named = (...names) => names.map((name) => ({ id: 1, name, data: { name: 'NotTheAlias' } }));
  const sevenTvUser = { id: '77', username: 'Otter', emote_set: { emotes: named('A', 'B') } };
  const sets = { 3: { emoticons: named('A', 'B') }, 4: { emoticons: named('Hidden') } };
  const everywhere = { global: 'A B' };
  const inOtter = { otter: 'A B', 77: 'A B' };

  test.each([
    ['a list', 'A\r\n\r\nB\r\n', everywhere],
    ['a list in UTF-16', Buffer.from('\ufeffA\nB', 'utf16le'), everywhere],
    ['a JSON array', ['A', 'B'], everywhere],
    ['a 7TV user', sevenTvUser, inOtter],
    ['a gzipped 7TV user', gzipSync(JSON.stringify(sevenTvUser)), inOtter],
    ['a 7TV user with no login', { ...sevenTvUser, username: '' }, { 77: 'A B' }],
    ['a 7TV set', { id: 'set', emotes: named('A', 'B') }, everywhere],
    ['an empty 7TV set', { id: 'set', capacity: 600, immutable: false }, {}],
    ["BetterTTV's global list", [{ code: 'A' }, { code: 'B' }], everywhere],
    ['a BetterTTV user', { channelEmotes: [{ code: 'A' }], sharedEmotes: [{ code: 'B' }] }, everywhere],
    ["FrankerFaceZ's global sets", { default_sets: [3], sets }, everywhere],
    ['a FrankerFaceZ room', { room: { id: 'otter', twitch_id: 77, set: 3 }, sets }, inOtter],
    ['a Helix response', { data: named('A', 'B'), template: '' }, everywhere],
  ])('reads %s', (_, content, expected) => {
    expect(read(save(content))).toEqual(expected);
  });

  test('CHANNEL= says whose emotes they are', () => {
    expect(read(`#Heron=${save('A\nB', 'a=b')}`)).toEqual({ heron: 'A B' });
    expect(read(`heron=${save(sevenTvUser)}`)).toEqual({ heron: 'A B' });
    expect(read(`otter=${save(sevenTvUser)}`)).toEqual(inOtter);
  });

  test.each([
    [{ id: '77', emote_set: null, emote_set_id: 'set' }, /without their emotes/],
    [{ error: 'Not Found' }, /not a list of emotes/],
    ['{"emotes": [{"na', /cut short/],
    ['', /it is empty/],
    ['A B C', /"A B C" has a space/],
  ])('refuses %j', (content, problem) => {
    expect(() => emotes({ files: [save(content)] })).toThrow(problem);
  });

  test('names a missing file', () => {
    expect(() => emotes({ files: [`otter=${folder}/none`] })).toThrow(/none: it does not exist/);
  });
});

test('runs on the stock runner after its file is gone', async () => {
  const path = save('Holt');
  const transform = emotes({ files: [`otter=${path}`], global: ['Clap'] });
  rmSync(path);
  const input = [
    message('hello'),
    message('Kappa Holt Holt', { emoteRanges: [[0, 4]] }),
    { text: 'Holt Clap' },
  ];
  const output = await throughStock(input, transform);
  expect(output.map((each) => each.emotes)).toEqual([[], ['Kappa', 'Holt', 'Holt'], ['Clap']]);
  expect(output[0]).toBe(input[0]);
});

test('tells apart words of one length with the same letters at their ends', () => {
  expect(findEmotes(message('Clip Kappa Koala Clap'), catalogue)).toEqual(['Kappa', 'Clap']);
});
