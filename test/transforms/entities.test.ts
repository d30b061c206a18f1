import { entities, extractEntities } from '../../transforms/entities/index.js';
import { message, throughStock } from '../support/stock-runner.js';

test.each([
  ['#Otters, (#river_2) and #OTTERS', ['otters', 'river_2', 'otters']],
  ['we are #1 in C# and a#b &#39;', []],
  ['#été ＃かわうそ。 #выдра', ['été', 'かわうそ', 'выдра']],
  ['#again\u{e0000} #ot\u200bter', ['again', 'otter']],
  ['#سمور\u200cآبی', ['سمور\u200cآبی']],
  ['#\ufe0f\u20e3key', []],
  ['otter.org/#diet and #https://otter.org', []],
])('finds the hashtags of %j', (text, hashtags) => {
  expect(extractEntities(text).hashtags).toEqual(hashtags);
});

test.each([
  ['@Mira, tell @river_otter_99!', ['mira', 'river_otter_99']],
  ['RT@mira: hello', ['mira']],
  ['mira@otter.org h@ck @josé @a@b', []],
  [`@${'a'.repeat(25)} @${'b'.repeat(26)}`, ['a'.repeat(25)]],
  ['https://otter.org/@mira', []],
])('finds the mentions of %j', (text, mentions) => {
  expect(extractEntities(text).mentions).toEqual(mentions);
});

test.each([
  ['see https://Otter.org:8080/A?b=1#c.', ['https://Otter.org:8080/A?b=1#c']],
  ['(otter.org/wiki/Holt_(den)), then...river.tv!', ['otter.org/wiki/Holt_(den)', 'river.tv']],
  ['見てotter.jp/a見て http://かわうそ.jp', ['otter.jp/a', 'http://かわうそ.jp']],
  ["https://t.co/Ab12's photo", ['https://t.co/Ab12']],
  ['https://otter.org/a \u034f', ['https://otter.org/a']],
  ['v1.2 notes.txt e.g. mira.co@otter.org http://holt http://-a.org http://a_b.org', []],
])('finds the links of %j', (text, urls) => {
  expect(extractEntities(text).urls).toEqual(urls);
});

// Reading any of these again from each place would not end within the suite's time limit.
test.each(['a', 'a.', 'a-', '#', '@a', 'http://', 't.co/a-'])('reads a long run of %j once', (unit) => {
  expect(extractEntities(`${unit.repeat(300_000 / unit.length)} #end a.b`).hashtags).toEqual(['end']);
});

test('fills only the empty lists, on the stock runner', async () => {
  const plain = message('nothing here.');
  const tagged = message('#Holt @Mira https://t.co/Ab12', { urls: ['https://otter.org/holt'] });
  const output = await throughStock([plain, tagged, { text: '#bare' }], entities());
  expect(output).toEqual([
    plain,
    { ...tagged, hashtags: ['holt'], mentions: ['mira'] },
    { text: '#bare', hashtags: ['bare'] },
  ]);
  expect(output[0]).toBe(plain);
});
