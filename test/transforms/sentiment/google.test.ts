import fc from 'fast-check';
import { sentiment } from '../../../transforms/sentiment/index.js';
import { LANGUAGE_ERRORS } from '../../support/fake-language.js';
import { message, throughStock } from '../../support/stock-runner.js';
import { chat, open, startFake } from './harness.js';

describe('packing', () => {
  test('10,000 short messages get their own scores for under a tenth of the units of single calls', async () => {
    const fake = await startFake({ straddle: 0.3, omit: 0.01, quotaEvery: 7 });
    const { texts, scores } = chat(10_000);
    expect(new Set(scores).size).toBe(10_000);
    const { score, counts, warnings } = await open();

    expect(await score(texts)).toEqual(scores);
    expect(fake.straddles).toBeGreaterThan(3000);
    expect(fake.quotaErrors).toBeGreaterThan(3);
    // Sent alone, each bills one unit: see "one call a message".
    expect(fake.units).toBeLessThan(texts.length / 10);
    expect(counts).toEqual({ 'sentiment calls': fake.calls, 'sentiment units': fake.units });
    expect(warnings).toEqual([expect.stringMatching(/over its quota/)]);
  });

  test("works in a plain pipeline on the SDK's direct runner", async () => {
    const fake = await startFake();
    const inputs = [message('I love it'), message('awful'), message('hello'), message('x', { lang: 'pl' })];
    const outputs = await throughStock(inputs, sentiment({ provider: 'google' }));
    expect(outputs.map((out) => [out.sentiment, out.sentimentLabel, out.sentimentModel])).toEqual([
      [0.8, 'positive', 'google-language-v1'],
      [-0.8, 'negative', 'google-language-v1'],
      [0, 'neutral', 'google-language-v1'],
      [null, null, null],
    ]);
    expect(fake.calls).toBe(1);
  });

  test('keeps punctuation, averages sentences, and sends neither repeats nor blanks', async () => {
    const fake = await startFake();
    const { score } = await open();
    const texts = ['good?!', 'I love it. Bad end', '', 'good?!', ' \n\u200B', 'meh', 'x'.repeat(100_001)];
    expect(await score(texts)).toEqual([0.6, 0.1, 'no text', 0.6, 'no text', 0, 'too long']);
    expect(fake.documents.map(({ content }) => content)).toEqual(['good?!\n\nI love it. Bad end.\n\nmeh']);
  });

  test('messages that always run on are parted without single calls', async () => {
    const fake = await startFake({ straddle: (before) => /(\.\.\.|:\)\.)$/.test(before) });
    const { texts, scores } = chat(1000);
    expect(await (await open()).score(texts)).toEqual(scores);
    expect(fake.straddles).toBeGreaterThan(250);
    expect(fake.calls).toBeLessThan(10);
  });

  test.each([{ straddle: 1 }, { omit: 1 }])('falls back to single calls under %j', async (options) => {
    await startFake(options);
    const { texts, scores } = chat(20);
    expect(await (await open()).score(texts)).toEqual(scores);
  });

  test('any text scores the same packed as alone', async () => {
    const fake = await startFake();
    const packed = await open();
    const alone = await open({ batching: false });
    const piece = fc.constantFrom(
      'good ',
      'hate ',
      '. ',
      '!',
      '\n\n',
      'Next.',
      '🦦',
      '\uD83E',
      'é',
      '好。',
      ' ',
    );
    const text = fc.array(piece, { maxLength: 8 }).map((pieces) => pieces.join(''));
    const property = fc.asyncProperty(fc.array(text, { maxLength: 8 }), async (texts) => {
      expect(await packed.score(texts)).toEqual(await alone.score(texts));
    });
    await fc.assert(property, { seed: 1, numRuns: 30 });
    expect(packed.counts['sentiment units'] + alone.counts['sentiment units']).toBe(fake.units);
  });

  test('without batching, makes one call a message, billed by code points', async () => {
    const fake = await startFake();
    const { texts, scores } = chat(30);
    const { score, counts } = await open({ batching: false });
    expect(await score([...texts, texts[0]])).toEqual([...scores, scores[0]]);
    expect([fake.calls, fake.units]).toEqual([31, 31]);
    await score(['🦦'.repeat(1000), '🦦'.repeat(1001)]);
    expect(counts).toEqual({ 'sentiment calls': 33, 'sentiment units': 34 });
  });
});

describe('languages', () => {
  test('groups by tag or script, and makes no call for an unsupported tag', async () => {
    const fake = await startFake();
    const tagged = ['en', 'en-gb', 'in', 'zh-tw', 'pl'].map((lang) => ({ text: `good ${lang}`, lang }));
    const verdicts = await (await open()).score([...tagged, 'bad', 'привет всем', 'hi (ツ)', 'こんにちは']);
    expect(verdicts).toEqual([
      0.6,
      0.6,
      0.6,
      0.6,
      'unsupported language',
      -0.6,
      'unsupported language',
      0,
      0,
    ]);
    expect(fake.documents.map(({ language, content }) => `${language}: ${content}`).sort()).toEqual([
      ': bad.\n\nhi (ツ)',
      ': привет всем',
      ': こんにちは',
      'en: good en.\n\ngood en-gb',
      'id: good in',
      'zh-Hant: good zh-tw',
    ]);
  });

  test.each([0, 123, 399])('finds an unsupported message at %d in an untagged pack', async (at) => {
    const fake = await startFake();
    const { texts, scores } = chat(400);
    const verdicts = await (await open()).score(texts.with(at, 'dzień dobry'));
    expect(verdicts).toEqual(scores.with(at, 'unsupported language'));
    expect(fake.units).toBeLessThan(30);
  });

  test('many unsupported messages leave their neighbours scored, cheaply', async () => {
    const fake = await startFake();
    const { texts, scores } = chat(2000);
    const { score, warnings } = await open();
    const isEnglish = (_, index) => index % 10 !== 0;
    const verdicts = await score(texts.map((text, index) => (index % 10 ? text : `dzień ${index}`)));
    expect(verdicts.filter(isEnglish)).toEqual(scores.filter(isEnglish));
    expect(fake.units).toBeLessThan(200);
    expect(warnings).toEqual([expect.stringMatching(/read as English/)]);
  });

  test('a whole channel in an unsupported language is unscored in a few calls', async () => {
    const fake = await startFake();
    const texts = Array.from({ length: 1000 }, (_, index) => `dzień ${index}`);
    expect(await (await open()).score(texts)).toEqual(texts.map(() => 'unsupported language'));
    expect(fake.calls).toBeLessThan(40);
  });

  test('a text that is refused for another reason does not take its pack with it', async () => {
    await startFake({
      fail: (content) => (content?.includes('poison') ? LANGUAGE_ERRORS.invalid : undefined),
    });
    const { texts, scores } = chat(50);
    expect(await (await open()).score(texts.with(7, 'poison'))).toEqual(scores.with(7, 'refused'));
  });
});
