import fc from 'fast-check';
import { ChatbeamError } from '../../../model/errors.js';
import { EMOTE_SCORES } from '../../../transforms/sentiment/emote-scores.js';
import { scoreSentiment, sentiment } from '../../../transforms/sentiment/index.js';
import { message, throughStock } from '../../support/stock-runner.js';

test("scores messages in a plain pipeline on the SDK's direct runner, and drops none", async () => {
  const inputs = ['I love this', 'awful play Sadge', 'the stream is at six', ' \u{E0000}'].map((text) =>
    message(text),
  );
  const outputs = await throughStock(inputs, sentiment());
  expect(outputs.map((out) => [out.id, out.sentiment, out.sentimentLabel, out.sentimentModel])).toEqual([
    [inputs[0].id, 0.6124, 'positive', 'lexicon-1'],
    [inputs[1].id, -0.875, 'negative', 'lexicon-1'],
    [inputs[2].id, 0, 'neutral', 'lexicon-1'],
    [inputs[3].id, null, null, null],
  ]);
  expect(inputs[0].sentiment).toBeNull();
});

test.each([
  ['not good', -1],
  ['this isn’t very good', -1],
  ['dont hate it', 1],
  ['no, good', 1],
  ['not today but good', 1],
  ['not that I was there good', 1],
  ['goooood', 1],
  ['loooove', 1],
  ['😍', 1],
  ['❤️', 1],
  ['ok then😠', -1],
  ['PogChamp', 1],
  ['pogchamp', 0],
  [':(', -1],
  ['@happy https://example.com/love', 0],
  ['constructor __proto__ toString', 0],
])('%s has the sign %d', (text, sign) => {
  expect(Math.sign(scoreSentiment(text))).toBe(sign);
});

test.each(['very good', 'GOOD', 'good!', 'gooood'])('%s is stronger than good', (text) => {
  expect(scoreSentiment(text)).toBeGreaterThan(scoreSentiment('good'));
});

test('any text scores from -1 to 1, to four decimals', () => {
  const word = fc.oneof(
    fc.string({ unit: 'binary' }),
    fc.constantFrom('not', 'SO', 'good!', 'hate', ...EMOTE_SCORES.keys()),
  );
  const property = fc.property(fc.array(word, { maxLength: 50 }), (words) => {
    const score = scoreSentiment(words.join(' '));
    expect(Math.abs(score)).toBeLessThanOrEqual(1);
    expect(score).toBe(Number(score.toFixed(4)));
  });
  fc.assert(property, { seed: 1 });
});

test.each([
  [{ provider: 'vader' }, /no sentiment provider "vader". Use local, google or transformer/],
  [{ batching: 'false' }, /true or false/],
  [{ maxUnits: -1 }, /spending cap is -1/],
  [{ maxUnits: NaN }, /spending cap is NaN/],
  [{ requestsPerMinute: 0 }, /rate is 0/],
])('refuses %j at once', (options, text) => {
  expect(() => sentiment(options)).toThrow(ChatbeamError);
  expect(() => sentiment(options)).toThrow(text);
});
