import { normaliseText } from '../../transforms/text/normalise.js';
import { parseWordList } from '../../transforms/text/word-list.js';

test.each([
  ['plain words', 'plain words'],
  ['again \u{e0000}', 'again'],
  ['again \u034f', 'again'],
  ['  two  spaces\tand\na\u00a0line ', 'two spaces and a line'],
  ['ze\u200bro \u200b width', 'zero width'],
  ['Café 😀', 'Café 😀'],
])('normalises %j', (text, expected) => {
  expect(normaliseText(text)).toBe(expected);
});

describe('a word list', () => {
  test.each([
    'frak\ngorram it',
    '# Our list\n\n frak \n\ngorram  it\n',
    '"frak"\n"gorram it"\n',
    'frak,,\n,,\ngorram it,,\n',
    'frak\t\ngorram it\t\n',
    '["frak", "gorram it"]',
  ])('is the same when saved as %j', (text) => {
    expect(parseWordList(text, 'the list')).toEqual(['frak', 'gorram it']);
  });

  test('keeps entries made of punctuation', () => {
    const entries = [';)', ':,(', '[]', '#1', 'D;', '<3'];
    expect(parseWordList(entries.join('\n'), 'the list')).toEqual(entries);
  });

  test.each([
    ['frak\nsmeg,3', /the list: line 2 has several columns/],
    ['frak\t3', /line 1 has several columns/],
    ['x'.repeat(201), /line 1 is over 200/],
    ['PK\0\0', /not text/],
    ['["frak", "sm', /cut short/],
    ['{"words": []}', /not a list of strings/],
  ])('is refused when it cannot be understood (%#)', (text, problem) => {
    expect(() => parseWordList(text, 'the list')).toThrow(problem);
  });
});
