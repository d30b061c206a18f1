import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { inspect } from 'node:util';
import fc from 'fast-check';
import { parsePhrases } from '../../../sources/phrase-filter.js';
import { XError } from '../../../sources/x/api.js';
import { XBackoff } from '../../../sources/x/backoff.js';
import { openX } from '../../../sources/x/index.js';
import { LineReader } from '../../../sources/x/lines.js';
import { ruleValues } from '../../../sources/x/rules.js';
import { FakeX, X_KEYS, X_TOKEN } from '../../support/fake-x.js';
import { follow, hold, started, until, useEnvironment } from './harness.js';

const folder = mkdtempSync(join(tmpdir(), 'chatbeam-x-'));
afterAll(() => rmSync(folder, { recursive: true }));

let fake;
beforeEach(async () => {
  fake = await started(FakeX);
  useEnvironment(fake.environment);
});

function open({ options = {}, url = 'x:', ...context } = {}, tuning = {}) {
  return follow((full) => openX(url, full, { ca: fake.ca, pauseScale: 0.0002, ...tuning }), {
    ...context,
    options: { phrases: ['otter'], maxPosts: 1000, ...options },
  });
}

async function connect(context = {}, tuning = {}) {
  await until(() => !fake.stream);
  const run = await open(context, tuning);
  await until(() => fake.stream);
  return run;
}

const values = () => fake.rules.map(({ value }) => value);

describe('posts', () => {
  test('are read with their authors, past keep-alives and bad lines', async () => {
    const run = await connect();
    fake.stream.write('\r\n{"data":{"id":"1","te\r\n\r\n');
    fake.stream.write(`${'x'.repeat(5 << 20)}\r\n`);
    fake.post('otter &amp; 🦦');
    await until(() => run.items.length === 3);
    expect(run.outcomes).toEqual(['rejected: malformed JSON', 'rejected: too large', 'otter & 🦦']);
    expect(run.items[0].letter).toMatchObject({ source: 'x:', payload: '{"data":{"id":"1","te' });
    expect(run.items[2]).toMatchObject({ platform: 'x', username: 'mira', followers: 12 });
    expect(fake.attempts[0].get('tweet.fields')).toMatch(/note_tweet/);
    expect([run.warnings, run.gaps]).toEqual([[], []]);
  });

  test('are the same wherever packets end', () => {
    const bytes = Buffer.from('{"a":"🦦"}\r\n\r\n{"b":"é"}\n');
    const property = fc.property(fc.array(fc.nat(bytes.length)), (cuts) => {
      const reader = new LineReader();
      const ends = [...cuts.sort((a, b) => a - b), bytes.length];
      const lines = ends.flatMap((end, at) => [...reader.read(bytes.subarray(ends[at - 1] ?? 0, end))]);
      expect(lines.map(String)).toEqual(['{"a":"🦦"}', '', '{"b":"é"}']);
    });
    fc.assert(property, { seed: 3 });
  });

  test("end at the cap, which counts other rules' posts too", async () => {
    fake.addRule('heron');
    const run = await connect({ options: { maxPosts: 3, xExpansions: 'none' } });
    fake.stream.write(
      ['otter 1', 'heron', 'otter 2', 'otter 3'].map((text) => `${fake.line(text)}\r\n`).join(''),
    );
    await run.ended;
    expect(run.outcomes).toEqual(['otter 1', 'skipped: another rule', 'otter 2']);
    expect(run.warnings).toEqual([expect.stringMatching(/has 1 other rule\./)]);
    await until(() => !fake.stream);
  });

  test.each([
    [undefined, 'author_id,referenced_tweets.id', 3, 'mira'],
    ['authors', 'author_id', 4, 'mira'],
    ['references', 'referenced_tweets.id', 6, null],
    ['none', null, 12, null],
  ])(
    'with the expansions %s ask for %s, and a cap of 12 buys %i',
    async (xExpansions, asked, posts, username) => {
      const run = await connect({ options: { maxPosts: 12, xExpansions } });
      const quote = () => fake.line('otter', { referenced_tweets: [{ type: 'quoted', id: '7' }] });
      fake.stream.write(Array.from({ length: 20 }, () => `${quote()}\r\n`).join(''));
      await run.ended;
      expect(fake.attempts[0].get('expansions')).toBe(asked);
      expect(run.items).toMatchObject(Array(posts).fill({ text: 'otter', userId: '42', username }));
      expect(run.counts).toEqual({ 'x units': 12 });
      const notice = expect.stringContaining(`after ${posts} posts (up to $0.06)`);
      expect(run.warnings).toEqual(asked ? [notice] : []);
    },
  );

  test('with no cap bring a warning', async () => {
    const run = await open({ options: { maxPosts: undefined } });
    expect(run.warnings).toEqual([
      expect.stringMatching(/bills each post.*\$0\.005.*author \$0\.01 .*--max-posts/),
    ]);
    await expect(open({ options: { maxPosts: 0 } })).rejects.toThrow(/1 or more/);
  });

  test("go to a topic as whole lines, without other rules' posts", async () => {
    fake.addRule('heron');
    const run = await connect({ keepPayloads: true });
    fake.post('heron');
    const line = fake.post('otter', { geo: { place_id: 'p' } });
    await until(() => run.items.length > 0);
    expect(run.payloads).toEqual([line]);
  });

  test('wait in the socket while the buffer is full', async () => {
    const run = await connect({}, { limits: { records: 4, bytes: Infinity } });
    const release = hold(run);
    const texts = Array.from({ length: 200 }, (_, index) => `otter ${index}`);
    for (const text of texts) fake.post(text, { padding: 'x'.repeat(100_000) });
    await until(() => run.items.length > 0);
    // A reader that had not paused would take all 20 MB in far fewer turns.
    for (let turn = 0; turn < 1000; turn++) await new Promise(setImmediate);
    expect(fake.stream.writableLength).toBeGreaterThan(0);
    release();
    await until(() => run.items.length === texts.length);
    expect([run.outcomes, run.gaps]).toEqual([texts, []]);
  });
});

describe('rules', () => {
  test.each([
    ['solar  eclipse', '', 'solar eclipse'],
    ['#tag @name 日食', '', '#tag @name 日食'],
    ['"snow day" OR -rain lang:en (a) 5"', '', '"snow day" "OR" "-rain" "lang:en" "(a)" "5\\""'],
    ['otter', 'lang:en -is:retweet', 'otter lang:en -is:retweet'],
    ['otter', 'lang:en OR lang:de', 'otter (lang:en OR lang:de)'],
  ])('%j with %j is %j', (phrase, operators, rule) => {
    expect(ruleValues(parsePhrases([phrase, phrase]), operators)).toEqual([rule]);
  });

  test.each([
    ['none', [], /--track/],
    ['a long one', ['a'.repeat(1025)], /over X's 1024 characters/],
    ['too many', Array.from({ length: 1001 }, (_, index) => `w${index}`), /takes 1000 phrases/],
  ])('refuses %s', async (_, phrases, problem) => {
    await expect(open({ options: { phrases } })).rejects.toThrow(problem);
  });

  test("replaces an earlier run's, shares a twin, and leaves the others", async () => {
    fake.addRule('heron', 'theirs');
    fake.addRule('beaver');
    fake.addRule('stale', 'chatbeam:0');
    const run = await connect({ options: { phrases: ['otter', 'beaver'] } });
    await until(() => !values().includes('stale'));
    expect(values()).toEqual(['heron', 'beaver', 'otter']);
    for (const text of ['heron', 'beaver', 'heron otter']) fake.post(text);
    await until(() => run.items.length === 3);
    expect(run.outcomes).toEqual(['skipped: another rule', 'beaver', 'heron otter']);
    await run.stop();
    expect(values()).toEqual(['heron', 'beaver']);
  });

  test('a second run waits, and leaves the rules of the first', async () => {
    await connect({ options: { phrases: ['otter', 'heron'] } });
    const second = await open({ options: { phrases: ['otter', 'beaver'] } });
    await until(() => second.warnings.length > 0);
    await second.stop();
    expect(second.warnings).toEqual([expect.stringMatching(/429.*TooManyConnections/)]);
    expect(values()).toEqual(['otter', 'heron']);
  });

  test('one that X refuses in a successful answer stops the run', async () => {
    const run = await open({ url: 'x:colour:red' });
    await expect(run.ended).rejects.toThrow(/refused the rule "otter colour:red".*invalid operator/);
  });
});

describe('credentials', () => {
  function save(content) {
    const path = join(folder, 'creds.json');
    writeFileSync(path, typeof content === 'string' ? content : JSON.stringify(content));
    return { options: { credsFile: path } };
  }

  test('come from a file, whose access token is unused', async () => {
    process.env.X_BEARER_TOKEN = 'another';
    const run = await connect(save({ ...X_KEYS, ACCESS_TOKEN_KEY: 'a', ACCESS_TOKEN_SECRET: 'b' }));
    fake.post('otter');
    await until(() => run.items.length === 1);
    expect(run.outcomes).toEqual(['otter']);
  });

  test.each([
    [{ ...X_KEYS, CONSUMER_SECRET: 'hush-hush' }, /status 403 \(Unable to verify/],
    [{ CONSUMER_KEY: 'hush-hush' }, /has no CONSUMER_SECRET/],
    ['{"CONSUMER_SECRET": hush-hush}', /is not JSON/],
  ])('that are wrong are refused at once, and not shown: %j', async (content, problem) => {
    const error = await open(save(content)).catch((error) => error);
    expect(error).toMatchObject({ name: 'ChatbeamError', message: expect.stringMatching(problem) });
    expect(inspect(error, { depth: null })).not.toMatch(/hush/);
  });

  test.each([
    ['wrong', /status 401.*Check X_BEARER_TOKEN/],
    ['two words', /has a space/],
    ['', /Set X_BEARER_TOKEN/],
  ])('refuses the token %j', async (token, problem) => {
    process.env.X_BEARER_TOKEN = token;
    await expect(open()).rejects.toThrow(problem);
  });

  test('stay out of a message that quotes the server', async () => {
    fake.failWith = [402, { title: 'CreditsDepleted', detail: `No credits\nfor ${X_TOKEN}` }];
    await expect(open()).rejects.toThrow('status 402 (CreditsDepleted: No credits for ***). Add credits');
  });

  test('are not sent without TLS, nor to a server that is not trusted', async () => {
    const run = await open({}, { ca: undefined });
    await until(() => run.warnings.length > 0);
    expect(run.warnings[0]).toMatch(/self.signed/);
    process.env.X_API_URL = process.env.X_API_URL.replace('https', 'http');
    await expect(open()).rejects.toThrow(/not an https/);
  });
});

describe('outages', () => {
  test("follow X's pauses", () => {
    const pauses = (failure, count) => {
      const backoff = new XBackoff();
      backoff.note(failure);
      return Array.from({ length: count }, () => backoff.next() / 1000);
    };
    expect(pauses(new Error('hung up'), 3)).toEqual([0, 5, 10]);
    expect(pauses(new XError(''), 70).filter((_, at) => at < 2 || at > 67)).toEqual([0.25, 0.5, 16, 16]);
    expect(pauses(new XError('', 503), 8)).toEqual([5, 10, 20, 40, 80, 160, 320, 320]);
    expect(pauses(new XError('', 429), 6)).toEqual([60, 120, 240, 480, 900, 900]);
    expect(pauses(new XError('', 429, Date.now() + 500_000), 1)[0]).toBeGreaterThan(400);
  });

  test('are one gap, from the last post to the next connection', async () => {
    const run = await connect();
    const { data } = JSON.parse(
      fake.post('otter 1', { created_at: new Date(Date.now() + 50).toISOString() }),
    );
    fake.stream.write('{"errors":[{"title":"operational-disconnect"}]}\r\n{"data":{"id');
    fake.refusals.push([503, {}], [503, {}], [429, {}]);
    fake.rules = [];
    fake.hangUp();
    await until(() => fake.stream);
    fake.post('otter 2');
    await until(() => run.items.length === 4);
    expect(run.outcomes).toEqual(['otter 1', 'skipped: not a message', 'rejected: cut off', 'otter 2']);
    expect(run.gaps).toMatchObject([
      { platform: 'x', endedAt: expect.any(Number), reason: 'it said "operational-disconnect"' },
    ]);
    expect(run.gaps[0].startedAt).toBeLessThanOrEqual(Date.parse(data.created_at));
    expect([run.counts.reconnects, run.warnings.length]).toEqual([4, 3]);
  });

  test('include silence, and an attempt that gets no answer', async () => {
    const run = await connect({}, { silence: 100, timeout: 700 });
    fake.refusals.push('hang');
    await until(() => fake.refusals.length === 0);
    const { connections } = fake;
    await until(() => fake.connections > connections);
    expect(run.warnings.join()).toMatch(/sent nothing for 0.1 s.*did not answer/);
  });

  test('at the start are waited out', async () => {
    fake.failWith = [503, {}];
    const run = await open();
    await until(() => run.gaps.length > 0);
    expect(run.gaps).toMatchObject([{ endedAt: null, reason: 'it answered with status 503' }]);
    fake.failWith = undefined;
    await until(() => run.gaps[0].endedAt);
  });

  test('a stop does not wait for an answer', async () => {
    fake.refusals.push('hang');
    const run = await open({}, { timeout: 600_000 });
    await until(() => fake.attempts.length > 0);
    await run.stop();
    expect(values()).toEqual([]);
  });

  test('include the time between runs, and one that a crash left open', async () => {
    const first = await connect();
    await first.stop();
    const second = await connect({ position: first.position });
    await until(() => second.gaps[0]?.endedAt);
    expect(second.gaps).toMatchObject([
      { startedAt: JSON.parse(first.position).since, reason: 'not running' },
    ]);

    fake.failWith = [503, {}];
    fake.stream.write('\r\n');
    fake.hangUp();
    await until(() => second.gaps.length === 2);
    const { position, gaps } = { ...second };
    fake.failWith = undefined;
    await second.stop();
    const third = await connect({ position });
    await until(() => third.gaps[0]?.endedAt);
    expect(third.gaps).toEqual([{ ...gaps[1], endedAt: expect.any(Number) }]);
  });
});
