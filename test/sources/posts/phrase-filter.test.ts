import { createPhraseFilter, parsePhrases } from '../../../sources/phrase-filter.js';

const matches = (phrases, text, fields = {}) =>
  createPhraseFilter(parsePhrases(phrases))({ text, hashtags: [], mentions: [], ...fields });

test.each([
  ['solar eclipse', 'An ECLIPSE, and a solar one!', true],
  ['solar eclipse', 'a lunar eclipse', false],
  ['eclipse', 'eclipsed, then a real #Eclipse', true],
  ['eclipse', 'eclipsed preeclipse eclipse_2 𝒜eclipse', false],
  ['"snow day"', 'a snow\n day', true],
  ['"snow day"', 'a day of snow', false],
  ['café', 'Cafe\u0301 time', true],
  ['cafe', 'café time', false],
  ["don't", 'I don’t', true],
  ['οδος', 'ΟΔΟΣ.', true],
  ['c++ (beta)', 'C++20 is out (beta)', true],
  ['a.c', 'abc', false],
  ['日食', '今日は日食です', true],
  ['nasa', '今日NASAが', true],
  ['❤️', 'love❤it', true],
  ['#moon', 'to the #Moon!', true],
  ['#moon', 'the moon, #moonlight and page#moon', false],
  ['#日食', '#日食です', false],
  ['@mira', 'hi @mira.bsky.social.', true],
  ['@mira', 'hi @mira!', true],
  ['@mira', 'hi @miranda @mira.example.com @mira-b me@mira', false],
  ['@mira.example.com', 'hi @Mira.Example.com', true],
])('%j in %j: %s', (phrase, text, expected) => {
  expect(matches([phrase], text)).toBe(expected);
});

test('any phrase will do, and with none every post does', () => {
  expect(matches(['sun', 'moon'], 'moon')).toBe(true);
  expect(matches(['sun', 'moon'], 'star')).toBe(false);
  expect(matches(undefined, '')).toBe(true);
});

test('finds tags and mentions that the text does not show', () => {
  expect(matches(['#moon @mira'], 'look', { hashtags: ['moon'], mentions: ['mira.bsky.social'] })).toBe(true);
});

test.each(['', '  ', '#', 'sun @', '""', '\u200b'])('refuses the phrase %j', (phrase) => {
  expect(() => parsePhrases([phrase])).toThrow(/has an empty term/);
});
