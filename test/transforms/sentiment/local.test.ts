import fc from 'fast-check';
import { ChatbeamError } from '../../../model/errors.js';
import {
  openSentiment,
  prepareSentiment,
  scoreSentiment,
  sentiment,
} from '../../../transforms/sentiment/index.js';
import { readEmoteScores } from '../../../transforms/sentiment/local/emote-file.js';
import { EMOTES } from '../../../transforms/sentiment/local/emote-scores.js';
import { HashIndex } from '../../../transforms/sentiment/local/hashing.js';
import { MODEL_FORMAT } from '../../../transforms/sentiment/local/model.js';
import { MORE_EMOTES } from '../../../transforms/sentiment/local/more-emotes.js';
import { entriesOf } from '../../../transforms/sentiment/local/scale.js';
import { BUILT_IN } from '../../../transforms/sentiment/local/weights.js';
import { labelOf } from '../../../transforms/sentiment/provider.js';
import { polaritiesOf } from '../../../transforms/sentiment/transformer.js';
import { message, throughStock } from '../../support/stock-runner.js';
import { workspace } from '../../support/workspace.js';
import { startFake } from './harness.js';

const { file, path } = workspace();
const newContext = () => ({ count() {}, warn() {}, signal: new AbortController().signal });
const passage = (text) => ({ text, lang: null });

test("scores messages in a plain pipeline on the SDK's direct runner, and drops none", async () => {
  const inputs = ['I love this', 'awful play Sadge', 'the stream is at six', ' \u{E0000}'].map((text) =>
    message(text),
  );
  const outputs = await throughStock(inputs, sentiment());
  expect(outputs.map((out) => [out.id, out.sentimentLabel, out.sentimentModel])).toEqual([
    [inputs[0].id, 'positive', 'social-linear-2'],
    [inputs[1].id, 'negative', 'social-linear-2'],
    [inputs[2].id, 'neutral', 'social-linear-2'],
    [inputs[3].id, null, null],
  ]);
  expect(outputs.map((out) => out.sentiment)).toEqual([
    ...inputs.slice(0, 3).map(({ text }) => scoreSentiment(text)),
    null,
  ]);
  expect(inputs[0].sentiment).toBeNull();
});

test.each(
  Object.entries({
    positive: [
      ...['not bad', 'no, good', 'not today but good', 'goooood', 'loooove', 'LMAOO', 'lets goooo', 'gg wp'],
      ...[
        '😍',
        '❤️',
        '👍🏽',
        'PogChamp',
        'pogchamp',
        'KEKW!',
        'otterPog',
        'OTTERHype2',
        'PogSlide',
        '#SoHappy',
      ],
      ...['holy shit that was amazing', 'lo\u200bve it', 'Pog\u{E0000}', 'that was illegal PogU'],
    ],
    negative: [
      ...[
        'not good',
        'this isn’t very good',
        "I don't like this",
        'ok then😠',
        ':(',
        'so cringe',
        'otterSadW',
      ],
      ...['monkaSpeed', 'great stream ResidentSleeper Sadge', 'worst stream ever'],
    ],
    neutral: [
      ...['what time is the stream', 'is this ranked?', 'he killed the boss', 'hi chat', 'brb', 'yes', 'no'],
      ...['I am gay', 'she is a black woman', 'I am from Brazil', 'can you play the next song', 'YouTube'],
      ...[
        '@happy https://example.com/love',
        '!love',
        'constructor __proto__ toString',
        'Kappa',
        'これは何ですか',
      ],
    ],
  }).flatMap(([label, texts]) => texts.map((text) => [text, label])),
)('%s is %s', (text, label) => {
  expect(labelOf(scoreSentiment(text), 0.25)).toBe(label);
});

test.each(['very good', 'GOOD', 'good!', 'gooood'])('%s is stronger than good', (text) => {
  expect(scoreSentiment(text)).toBeGreaterThan(scoreSentiment('good'));
});

test('an emote alone has about its own score, and an unknown word has none', () => {
  for (const [emote, score] of new Map(entriesOf([...EMOTES, ...MORE_EMOTES])))
    expect([emote, scoreSentiment(emote)]).toEqual([emote, expect.closeTo(score, 1)]);
  expect(scoreSentiment('zqxv wvvk')).toBe(0);
  expect(BUILT_IN.format).toBe(MODEL_FORMAT);
});

test('any text scores from -1 to 1, to four decimals, whatever was scored before it', () => {
  const word = fc.oneof(
    fc.string({ unit: 'binary' }),
    fc.constantFrom('not', 'SO', 'good!', 'hate', 'bad', 'Pog', ':(', 'aB', '\ud83d'),
  );
  const text = fc.array(word, { maxLength: 50 }).map((words) => words.join(' '));
  const property = fc.property(text, text, (first, second) => {
    const score = scoreSentiment(first);
    expect(Math.abs(score)).toBeLessThanOrEqual(1);
    expect(score).toBe(Number(score.toFixed(4)));
    scoreSentiment(second);
    expect(scoreSentiment(first)).toBe(score);
  });
  fc.assert(property, { seed: 1 });
  expect(['love '.repeat(100_000), 'hate,'.repeat(100_000)].map(scoreSentiment)).toEqual([1, -1]);
});

test.each(['n32424', 'n91156'])("%s, whose hash as an emote is a word's, is no emote", (chunk) => {
  expect(scoreSentiment(`lets go ${chunk}`)).toEqual(scoreSentiment('lets go n1'));
});

test('the index numbers hashes as a Map would', () => {
  const property = fc.property(
    fc.array(fc.integer(), { maxLength: 300, size: 'max' }),
    fc.integer(),
    (hashes, other) => {
      const index = new HashIndex(1);
      const distinct = [...new Set(hashes)];
      expect(hashes.map((hash) => index.add(hash))).toEqual(hashes.map((hash) => distinct.indexOf(hash)));
      expect([[...index.hashes()], index.find(other)]).toEqual([distinct, distinct.indexOf(other)]);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 30 });
});

describe("a user's emote scores", () => {
  test('come before the built-in ones, and show in the name of the model', async () => {
    const emoteScoresFile = file('mine.tsv', 'KEKW\t-0.9\nSadge\t0\notterNap\t0.4\n*Slam\t-0.5\n💀\t0.6\n');
    const provider = await openSentiment(prepareSentiment({ emoteScoresFile }), newContext());
    const texts = ['KEKW', 'Sadge', 'otterNap', 'otterSlam', '💀', 'Pog'];
    expect(provider.score(texts.map(passage))).toEqual([-0.9, 0, 0.4, -0.5, 0.6, 0.9]);
    expect(provider.model).toMatch(/^social-linear-2\+emotes-[\da-f]{8}$/);
  });

  test.each([
    ';)\t0.5\notterCry\t-1',
    '# mine\n;) 0.5\n\notterCry -1\n',
    ';),0.5\r\notterCry,-1\r\n',
    '\ufeffMy emotes;;\nUses;Score;Emote\n3;0,5;";)"\n;;\n9;−1E+00;otterCry\n',
  ])('are read from %j', (text) => {
    expect(readEmoteScores(file('scores.csv', text))).toEqual([
      [';)', 0.5],
      ['otterCry', -1],
    ]);
  });

  test.each([
    ['a\t1\nb\t5', /line 2 has the score "5"/],
    ['emote,score\na,high', /line 2 has the score "high"/],
    ['KEKW', /line 1 is not an emote and a score/],
  ])('are refused in %j', (text, error) => {
    expect(() => readEmoteScores(file('bad.tsv', text))).toThrow(error);
  });
});

test('steps of one run share a spending cap, and a later run has its own', async () => {
  await startFake();
  const options = { provider: 'google', maxUnits: 2 };
  const context = newContext();
  const [first, second] = await Promise.all([
    openSentiment(options, context),
    openSentiment({ maxUnits: 2, provider: 'google' }, context),
  ]);
  const score = async (provider) => (await provider.score([passage('fine mood=0.5')]))[0];
  expect(await score(first)).toBe(0.5);
  await first.close();
  await first.close();
  expect([await score(second), await score(second)]).toEqual([0.5, 'spending cap']);
  await second.close();
  const later = await openSentiment(options, newContext());
  expect(await score(later)).toBe(0.5);
  await later.close();
});

test.each([
  [
    ['NEGATIVE', 'POSITIVE'],
    [-1, 1],
  ],
  [
    ['neg', 'neu', 'pos'],
    [-1, 0, 1],
  ],
  [
    ['1 star', '2 stars', '5 stars'],
    [-1, -0.5, 1],
  ],
  [
    ['Very Negative', 'Negative', 'Very Positive'],
    [-1, -0.5, 1],
  ],
  [['LABEL_0', 'LABEL_1'], undefined],
  [['negative', 'positive', 'spam'], undefined],
])("a transformer's labels %j mean %j", (labels, values) => {
  const polarities = polaritiesOf(labels);
  expect(polarities && [...polarities.values()]).toEqual(values);
});

test('the transformer says how to install its package, and refuses a path that is not there', async () => {
  const open = (model) => openSentiment({ provider: 'transformer', model, offline: true }, newContext());
  await expect(open('otter/mood')).rejects.toThrow(/npm install @huggingface\/transformers$/);
  await expect(open(path('nowhere'))).rejects.toThrow(/There is no transformer model at/);
});

test.each([
  [{ provider: 'vader' }, /provider of sentiment needs local, google or transformer, not 'vader'/],
  [{ batching: 'false' }, /true or false/],
  [{ maxUnits: -1 }, /maxUnits .* from 0, not -1/],
  [{ maxUnits: NaN }, /maxUnits .* not NaN/],
  [{ requestsPerMinute: 0 }, /requestsPerMinute .* from 1, not 0/],
  [{ provider: 'google', model: 'a.json' }, /Google has its own/],
  [{ provider: 'transformer', emoteScoresFile: 'a.tsv' }, /reads no emote scores/],
  [{ model: path('none.json') }, /does not exist/],
  [{ model: file('list.json', '[1]') }, /it is not a model/],
  [{ model: file('old.json', '{"format":"chatbeam-linear-0"}') }, /another version/],
  [{ model: file('cut.json', JSON.stringify({ ...BUILT_IN, weights: 'AAAA' })) }, /it is damaged/],
])('refuses %j at once', (options, text) => {
  expect(() => sentiment(options)).toThrow(ChatbeamError);
  expect(() => sentiment(options)).toThrow(text);
});
