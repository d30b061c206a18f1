import fc from 'fast-check';
import { RE2JS } from 're2js';
import { ChatbeamError } from '../../model/errors.js';
import { compilePhrases, phrases } from '../../transforms/phrases/index.js';
import { normaliseText } from '../../transforms/text/normalise.js';
import { message, throughStock } from '../support/stock-runner.js';

const count = (regex, text) => compilePhrases([{ name: 'p', regex }])(text).phrases.length;

test.each([
  ['le+ts ?go+', 'LEETS GOOO letsgo', 2],
  ['aa', 'aaaaa', 2],
  ['a*', 'b aa b a', 2],
  ['^gg$', ' gg \u034f', 1],
  ['good game', 'good  ga\u200bme', 1],
  ['привет', 'ПРИВЕТ', 1],
  ['❤\ufe0f', '❤\ufe0f ❤', 2],
  ['(?-i)LUL', 'LUL lul', 1],
  ['\\w{30}', 'x'.repeat(61), 2],
])('counts %s in %j', (regex, text, expected) => {
  expect(count(regex, text)).toBe(expected);
});

test('a channel pattern must match the whole name', () => {
  const match = compilePhrases([{ name: 'bet', regex: '^!bet \\d+', channel: '#Otter|heron\\d' }]);
  const channels = ['otter', 'heron2', 'otters', 'seaotter', null];
  expect(channels.filter((channel) => match('!bet 50', channel).phrases.length > 0)).toEqual([
    'otter',
    'heron2',
  ]);
});

// A backtracking engine never ends on the first, and a loop over a linear search takes hours on the second.
test.each([
  ['(a+)+$', 0],
  ['a.*z|a', 200_000],
  ['(a|aa)*b', 0],
])('%s takes linear time', (regex, expected) => {
  expect(count(regex, `${'a'.repeat(200_000)}!`)).toBe(expected);
});

test('a text too long for a large pattern fails alone, without stopping the run', () => {
  expect(() => count('a{1000}', 'a'.repeat(70_000))).toThrow(RangeError);
});

test.each([
  [{ regex: '(a' }, /"p" has a bad regex: missing closing \)/],
  [{ regex: 'a(?=b)' }, /"p".*lookahead and lookbehind are refused/],
  [{ regex: '(?<!a)b' }, /"p".*lookahead and lookbehind are refused/],
  [{ regex: '(a)\\1' }, /"p".*backreferences are refused/],
  [{ regex: '(?P<a>x)(?P=a)' }, /"p".*backreferences are refused/],
  [{ regex: '\\u00e9' }, /"p".*Type the character/],
  [{ regex: '' }, /"p".*no visible character/],
  [{ regex: 7 }, /"p" needs its regex as text/],
  [{ regex: 'a'.repeat(10_001) }, /"p".*over 10000/],
  [{ regex: 'a{1000}'.repeat(21) }, /"p".*too large/],
  [{ channel: '[' }, /"p" has a bad channel/],
  [{ logMessage: 'no' }, /"p" has a bad logMessage/],
  [{ chanel: 'otter' }, /"p" has the unknown field "chanel"/],
  [{ name: 'first' }, /"first" is defined twice/],
  [{ name: '' }, /number 2 has no name/],
])('refuses a bad rule when the transform is made (%#)', (fields, problem) => {
  const make = () =>
    phrases({
      rules: [
        { name: 'first', regex: 'a' },
        { name: 'p', regex: 'b', ...fields },
      ],
    });
  expect(make).toThrow(problem);
  expect(make).toThrow(ChatbeamError);
});

test("agrees with a loop over re2js's own matcher", () => {
  const atom = fc.constantFrom(
    ...'aabbks σß😀.',
    '[ab]',
    '[^a]',
    '\\d',
    '\\w',
    '\\b',
    '\\B',
    '^',
    '$',
    'ab',
    '(?-i:A)',
    '',
  );
  const { pattern } = fc.letrec((tie) => ({
    pattern: fc.oneof(
      { maxDepth: 4 },
      atom,
      fc.array(tie('pattern'), { minLength: 2, maxLength: 3 }).map((parts) => parts.join('')),
      fc.tuple(tie('pattern'), tie('pattern')).map(([left, right]) => `(${left}|${right})`),
      fc
        .tuple(tie('pattern'), fc.constantFrom('*', '+', '?', '*?', '+?', '??', '{2}', '{1,2}'))
        .map(([body, repeat]) => `(?:${body})${repeat}`),
    ),
  }));
  const regexes = fc.uniqueArray(
    pattern.filter((regex) => /(?<!\\)[abks]/.test(regex)),
    { minLength: 1, maxLength: 5 },
  );
  const text = fc.string({ unit: fc.constantFrom(...'aaabbAB  1k\u212aſSςΣẞ😀!'), maxLength: 16 });

  const oracle = (regex, sample) => {
    const matcher = regex.matcher(normaliseText(sample));
    const found = [];
    while (matcher.find()) if (matcher.end() > matcher.start()) found.push(regex.pattern());
    return found;
  };
  fc.assert(
    fc.property(regexes, fc.array(text, { minLength: 8 }), (sources, samples) => {
      const match = compilePhrases(sources.map((regex) => ({ name: regex, regex })));
      const compiled = sources.map((regex) => RE2JS.compile(regex, RE2JS.CASE_INSENSITIVE));
      for (const sample of samples) {
        expect(match(sample).phrases).toEqual(compiled.flatMap((regex) => oracle(regex, sample)));
      }
    }),
    { seed: 1, numRuns: 300 },
  );
});

test('runs on the stock runner', async () => {
  const rules = [
    { name: 'hype', regex: 'le+ts ?go+', logMessage: true },
    { name: 'bet', regex: '^!bet \\d+', channel: 'otter' },
  ];
  const input = [message('hello'), message('!bet 5 LEETS GOOO letsgo'), { text: '!bet 5 lets go' }];
  const output = await throughStock(input, phrases({ rules }));
  expect(output.map((each) => [each.phrases, each.loggedPhrases])).toEqual([
    [[], []],
    [['hype', 'hype', 'bet'], ['hype']],
    [['hype'], ['hype']],
  ]);
  expect(output[0]).toBe(input[0]);
});
