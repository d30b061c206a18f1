import { LanguageServiceClient } from '@google-cloud/language';
import { ChatbeamError } from '../../../model/errors.js';
import { billTo } from '../../../transforms/sentiment/google/client.js';
import { sentiment } from '../../../transforms/sentiment/index.js';
import { LANGUAGE_ERRORS } from '../../support/fake-language.js';
import { collect, elementsOf, message, runStock } from '../../support/stock-runner.js';
import { chat, open, startFake } from './harness.js';

const { texts, scores } = chat(20);
const all = (verdict) => texts.map(() => verdict);

describe('the spending cap', () => {
  test.each([
    [true, 0],
    [true, 7],
    [true, 45],
    [false, 13],
  ])('with batching %s, spends %d units and no more', async (batching, maxUnits) => {
    const fake = await startFake({ straddle: 0.1, quotaEvery: 4 });
    const many = chat(2000);
    const { score, warnings } = await open({ batching, maxUnits });
    const verdicts = await score(many.texts);
    expect(await score(['good'])).toEqual(['spending cap']);
    expect(fake.units).toBe(maxUnits);
    const scored = verdicts.filter((verdict) => verdict !== 'spending cap');
    expect(scored).toEqual(many.scores.filter((_, index) => verdicts[index] !== 'spending cap'));
    expect(scored.length).toBeGreaterThanOrEqual(maxUnits * (batching ? 10 : 1));
    expect(warnings.filter((warning) => warning.includes('cap'))).toHaveLength(1);
  });

  test('holds when calls time out after they were billed', async () => {
    const fake = await startFake({ fail: (content) => (content ? 'hang' : undefined) });
    const { score } = await open({ maxUnits: 2 }, { callTimeout: 50 });
    expect(await score(['good'])).toEqual(['spending cap']);
    expect(fake.units).toBeLessThanOrEqual(2);
  });

  test("what goes unscored is counted by reason, as the pipeline's metrics", async () => {
    await startFake();
    const warn = jest.spyOn(console, 'warn').mockImplementation(() => {});
    const inputs = ['good', 'bad', 'awful', ''].map((text) => message(text));
    const result = await runStock((root) => {
      collect(
        elementsOf(root, inputs).apply(sentiment({ provider: 'google', batching: false, maxUnits: 1 })),
      );
    });
    warn.mockRestore();
    expect(await result.counters()).toEqual({
      'sentiment calls': 1,
      'sentiment units': 1,
      'unscored: spending cap': 2,
      'unscored: no text': 1,
    });
  });
});

describe('quota and outages', () => {
  test('calls past the rate wait for the next minute', async () => {
    const fake = await startFake();
    const began = performance.now();
    const { score } = await open({ batching: false, requestsPerMinute: 6 }, { minute: 80 });
    expect(await score(texts)).toEqual(scores);
    // The access check took the first turn. Timers may fire a little early.
    fake.documents.forEach(({ at }, index) =>
      expect(at - began).toBeGreaterThan(Math.floor((index + 1) / 6) * 80 - 10),
    );
  });

  test('a stop ends the wait for a turn', async () => {
    await startFake();
    const { score, stop } = await open({ batching: false, requestsPerMinute: 6 });
    const verdicts = score(texts);
    stop.abort();
    expect(await verdicts).toEqual([...scores.slice(0, 5), ...all('stopped').slice(5)]);
  });

  test.each(['quota', 'outage'])('waits out a long %s, with one warning', async (error) => {
    const fake = await startFake({ fail: (_, call) => (call <= 12 ? LANGUAGE_ERRORS[error] : undefined) });
    const { score, counts, warnings } = await open();
    expect(await score(texts)).toEqual(scores);
    expect(counts).toEqual({ 'sentiment calls': 13, 'sentiment units': fake.units });
    expect(warnings).toHaveLength(1);
  });

  test('waits for a server that is not there yet', async () => {
    const first = await startFake();
    first.stop();
    const { score, counts, warnings } = await open({ maxUnits: 1 }, { longestPause: 100 });
    const verdicts = score(texts);
    const fake = await startFake({}, Number(first.address.split(':')[1]));
    expect(await verdicts).toEqual(scores);
    expect(counts['sentiment calls']).toBe(fake.calls);
    expect(warnings).toEqual([expect.stringMatching(/cannot be reached/)]);
  });

  test('a stop during an outage leaves the rest unscored', async () => {
    const fake = await startFake();
    const { score, stop } = await open({ batching: false }, { firstPause: 600_000, longestPause: 600_000 });
    fake.options.fail = (_, call) => (call === 8 && stop.abort(), LANGUAGE_ERRORS.outage);
    expect(await score(texts)).toEqual(all('stopped'));
    expect(fake.calls).toBe(8);
  });

  test('a spent daily quota is reported, and not asked again at once', async () => {
    const fake = await startFake({ fail: () => LANGUAGE_ERRORS.dailyQuota });
    const { score, warnings } = await open();
    expect(await score(texts)).toEqual(all('daily quota'));
    expect(await score(texts)).toEqual(all('daily quota'));
    expect(fake.calls).toBe(1);
    expect(warnings).toEqual([expect.stringMatching(/daily quota/)]);
  });

  test('scoring resumes when the daily quota renews', async () => {
    await startFake({ fail: (_, call) => (call === 1 ? LANGUAGE_ERRORS.dailyQuota : undefined) });
    const { score } = await open({}, { dailyQuotaPause: 0 });
    expect(await score(texts)).toEqual(all('daily quota'));
    expect(await score(texts)).toEqual(scores);
  });

  test('a document that always fails is given up, without an error', async () => {
    const fake = await startFake({ fail: () => LANGUAGE_ERRORS.internal });
    expect(await (await open()).score(texts)).toEqual(all('service error'));
    expect(fake.calls).toBe(5);
  });
});

describe('access', () => {
  test.each([
    ['disabled', /^The Natural Language API is disabled .*gcloud services enable.*$/],
    ['denied', /^The Natural Language API denied permission .*Grant.*$/],
    ['signedOut', /^Google refused the credentials .*login.*$/],
  ])('%s is one line at setup, before any text is sent', async (name, line) => {
    const fake = await startFake({ fail: () => LANGUAGE_ERRORS[name] });
    const error = await open().catch((error) => error);
    expect(error).toBeInstanceOf(ChatbeamError);
    expect(error.message).toMatch(line);
    expect(fake.calls).toBe(0);
  });

  test('permission that is withdrawn later stops the run', async () => {
    const fake = await startFake();
    const { score } = await open({ batching: false });
    fake.options.fail = () => LANGUAGE_ERRORS.denied;
    await expect(score(texts)).rejects.toThrow(ChatbeamError);
    expect(fake.calls).toBeLessThanOrEqual(8);
  });

  test.each([
    [{ type: 'authorized_user', client_id: 'a', client_secret: 'b', refresh_token: 'c' }, 'otters'],
    [{ type: 'service_account', client_email: 'a@example.com', private_key: 'b' }, undefined],
  ])("only a person's login names the project to bill (%#)", async (credentials, project) => {
    const client = new LanguageServiceClient({ credentials, projectId: 'otters', apiEndpoint: '127.0.0.1' });
    await billTo(client, 'otters');
    expect((await client.auth.getClient()).quotaProjectId).toBe(project);
  });

  test('a missing key file is named', async () => {
    process.env.GOOGLE_APPLICATION_CREDENTIALS = '/nonexistent/key.json';
    const error = await open().catch((error) => error);
    delete process.env.GOOGLE_APPLICATION_CREDENTIALS;
    expect(error).toBeInstanceOf(ChatbeamError);
    expect(error.message).toMatch(/credentials in \/nonexistent\/key.json/);
  });
});
