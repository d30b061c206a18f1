import { openBluesky } from '../../../sources/bluesky/index.js';
import { serversOf } from '../../../sources/bluesky/servers.js';
import { FakeJetstream, frameOf, MIRA } from '../../support/fake-jetstream.js';
import { follow, hold, started, until, useEnvironment } from './harness.js';

const read = (servers, context = {}, tuning = {}) =>
  follow((full) => openBluesky(`bluesky:${servers}`, full, { firstPause: 1, ...tuning }), context);

async function connect(context = {}, tuning = {}, version = 1) {
  const fake = await started(FakeJetstream);
  const run = await read(fake.url(version), context, tuning);
  await until(() => fake.clients.size > 0);
  return { fake, run };
}

/** The position of a run that has read one post. */
async function positionAfterOnePost(version) {
  const { fake, run } = await connect({ options: { maxPosts: 1 } }, {}, version);
  const { time_us: micros } = fake.post('a', 'first');
  await run.ended;
  return { fake, position: run.position, time: Math.floor(micros / 1000) };
}

describe.each([1, 2])('version %i', (version) => {
  test('keeps matching posts, and every deletion', async () => {
    const { fake, run } = await connect({ options: { phrases: ['solar eclipse', '#moon'] } }, {}, version);
    fake.post('a', 'Eclipse, solar');
    fake.post('b', 'solar panels');
    fake.post('c', 'look', { tags: ['Moon'] });
    fake.account();
    fake.deletePost('from-an-earlier-run');
    fake.account('deleted');
    await until(() => run.items.length === 6);
    expect(run.outcomes.slice(0, 4)).toEqual([
      'Eclipse, solar',
      'skipped: no phrase',
      'look',
      'skipped: not a message',
    ]);
    expect(run.items.slice(4).map(({ effect }) => effect.erase)).toEqual([
      { keys: [`bluesky:at://${MIRA}/app.bsky.feed.post/from-an-earlier-run`], ifStored: true },
      { users: [MIRA], ifStored: true },
    ]);
    expect(fake.attempts.map(String)).toEqual([
      `${version === 1 ? 'wantedCollections' : 'collections'}=app.bsky.feed.post`,
    ]);
  });

  test('resumes after an outage, with nothing lost or repeated', async () => {
    const { fake, run } = await connect({}, {}, version);
    fake.post('a', 'one');
    await until(() => run.items.length === 1);
    fake.hangUp();
    fake.clock -= 1000;
    fake.post('b', 'two, at the same instant');
    fake.post('c', 'three');
    await until(() => run.outcomes.includes('three'));
    expect(run.outcomes).toEqual(['one', 'two, at the same instant', 'three']);
    expect([run.gaps, run.counts]).toEqual([[], { reconnects: 1 }]);
  });

  test('resumes in the next run, and stops at the cap', async () => {
    const { fake, position } = await positionAfterOnePost(version);
    for (const text of ['second', 'third', 'fourth']) fake.post(text, text);
    const next = await read(fake.url(version), { position, options: { maxPosts: 2 } });
    await next.ended;
    const last = await read(fake.url(version), { position: next.position, options: { maxPosts: 1 } });
    await last.ended;
    expect([next.outcomes, last.outcomes, next.gaps]).toEqual([['second', 'third'], ['fourth'], []]);
  });
});

test.each([
  ['clamps it silently', 1, 40 * 3_600_000, false],
  ['says that it is outdated', 2, 5000, false],
  ['refuses it', 2, 5000, true],
])('records a gap when the cursor is too old and the server %s', async (_, version, lost, refuses) => {
  const { fake, position, time } = await positionAfterOnePost(version);
  Object.assign(fake, { floor: (fake.clock += lost * 1000), refusesOldCursors: refuses });
  await until(() => fake.clients.size === 0);
  const run = await read(fake.url(version), { position });
  await until(() => fake.clients.size > 0);
  fake.post('b', 'later');
  await until(() => run.outcomes.includes('later'));
  expect(run.gaps).toEqual([
    {
      platform: 'bluesky',
      channel: null,
      startedAt: time,
      endedAt: time + lost + 1,
      reason: 'cursor too old',
    },
  ]);
  expect(run.warnings).toEqual([expect.stringMatching(/no longer has the posts and deletions/)]);
});

test('advances its position when nothing matches', async () => {
  const { fake, run } = await connect({ options: { phrases: ['never'] } });
  const { time_us: micros } = fake.post('a', 'other');
  await until(() => run.position);
  expect(JSON.parse(run.position).time).toBe(Math.floor(micros / 1000));
});

describe.each([1, 2])('a server of version %i that replays a whole segment', (version) => {
  /** More old posts than a cap or a position holds, the last of them half an hour ago. */
  async function withOldPosts() {
    const fake = await started(FakeJetstream);
    fake.activeSegmentStart = fake.clock = (Date.now() - 1_800_000) * 1000;
    for (let at = 0; at < 150; at++) fake.post(`old${at}`, 'old');
    fake.deletePost('old0');
    fake.clock = Date.now() * 1000;
    return fake;
  }

  test('repeats nothing to a topic after a reconnect', async () => {
    const fake = await withOldPosts();
    const run = await read(fake.url(version), { keepPayloads: true, options: { maxPosts: 2 } });
    await until(() => fake.clients.size > 0);
    fake.post('a', 'one');
    await until(() => run.items.length === 1);
    fake.hangUp();
    fake.post('b', 'two');
    await run.ended;
    expect([run.outcomes, run.gaps]).toEqual([['one', 'two'], []]);
  });

  test('spends no cap on old posts, from a position that the first release stored', async () => {
    const fake = await withOldPosts();
    const time = Math.floor(fake.post('a', 'read before').time_us / 1000);
    fake.post('b', 'new');
    const server = fake.url(version) + (version === 1 ? '/subscribe' : '');
    const position = `{"time":${time},"server":"${server}","posts":["at://${MIRA}/app.bsky.feed.post/a"]}`;
    const run = await read(fake.url(version), { position, options: { maxPosts: 1 } });
    await run.ended;
    expect([run.outcomes, run.gaps]).toEqual([['new'], []]);
  });

  test.each([
    ['agrees with ours', 0],
    ['is a day behind ours', 86_400],
  ])('gives only new posts after an outage at the start, when its clock %s', async (_, behind) => {
    const fake = await withOldPosts();
    fake.isDown = true;
    const run = await read(fake.url(version), { options: { maxPosts: 1 } });
    await until(() => run.warnings.length > 0);
    Object.assign(fake, { isDown: false, clock: (Date.now() - behind * 1000) * 1000 });
    await until(() => fake.clients.size > 0);
    fake.post('a', 'new');
    await run.ended;
    expect(run.outcomes).toEqual(['new']);
  });
});

describe('two servers with their own clocks', () => {
  const texts = (from, to) => Array.from({ length: to - from }, (_, at) => `post ${from + at}`);

  /** Both get the same posts, `seconds` apart. The second's clock is `skew` seconds from the first's. */
  async function twoServers(skew, seconds = 1) {
    const fakes = [await started(FakeJetstream), await started(FakeJetstream)];
    const [first, second] = fakes;
    second.clock += skew * 1e6;
    const post = (from, to) => {
      for (const text of texts(from, to)) {
        for (const fake of fakes) {
          fake.clock += seconds * 1e6;
          fake.post(text, text);
        }
      }
    };
    return { first, second, post, urls: `${first.url(1)},${second.url(2)}` };
  }

  /** Reads 200 posts from the first server, which then fails, and 200 more are posted. */
  async function failOver({ first, post, urls }) {
    const run = await read(urls);
    await until(() => first.clients.size > 0);
    post(0, 200);
    await until(() => run.items.length === 200);
    await first.close();
    post(200, 400);
    await until(() => run.outcomes.includes('post 399'));
    return run;
  }

  test('stays on the one that works, through reconnects and into the next run', async () => {
    const { first, second, post, urls } = await twoServers(-120);
    first.isDown = true;
    const run = await read(urls);
    for (let round = 0; round < 3; round++) {
      await until(() => second.clients.size > 0);
      post(round, round + 1);
      await until(() => run.items.length > round);
      first.isDown = false;
      if (round < 2) second.hangUp();
    }
    await run.stop();
    post(3, 4);
    const next = await read(urls, { position: run.position, options: { maxPosts: 1 } });
    await next.ended;
    expect([...run.outcomes, ...next.outcomes]).toEqual(texts(0, 4));
    expect(first.attempts).toHaveLength(1);
  });

  test.each([-540, -120, -2, 120, 540])('reads each post once across a change of %i s', async (skew) => {
    const run = await failOver(await twoServers(skew, 10));
    expect([run.outcomes, run.gaps]).toEqual([texts(0, 400), []]);
  });

  test('records a gap when they are further apart than the rewind', async () => {
    const servers = await twoServers(-900, 10);
    const run = await failOver(servers);
    const startedAt = Math.floor(servers.first.events[199].time_us / 1000);
    expect(run.outcomes).not.toContain('post 200');
    expect(run.gaps).toMatchObject([{ startedAt, endedAt: startedAt + 600_000, reason: 'server changed' }]);
    expect(run.warnings.at(-1)).toMatch(/over 10 minutes apart/);
  });

  test('loses nothing when capped runs change server', async () => {
    const { first, post, urls } = await twoServers(-120, 60);
    let run = await read(urls, { options: { maxPosts: 20 } });
    await until(() => first.clients.size > 0);
    post(0, 30);
    await run.ended;
    await first.close();
    const seen = new Set(run.outcomes);
    // A new run knows only the last post of the one before, so the rewind repeats eight posts.
    for (const maxPosts of [4, 4, 9]) {
      run = await read(urls, { position: run.position, options: { maxPosts } });
      await until(() => run.items.length === maxPosts);
      await run.ended;
      for (const text of run.outcomes) seen.add(text);
    }
    expect([...seen]).toEqual(texts(0, 29));
  });
});

test('leaves a server that only pings, and asks for the time since it started', async () => {
  const before = Date.now();
  const { fake, run } = await connect({}, { silence: 100 });
  await until(() => {
    for (const client of fake.clients.keys()) client.ping();
    return fake.attempts.length > 2;
  });
  expect(Number(fake.attempts[1].get('cursor')) / 1000).toBeGreaterThanOrEqual(before - 5000);
  expect(run.warnings).toEqual([expect.stringMatching(/sent nothing for 0.1 s/)]);
});

test('pauses the socket while the buffer is full, and loses nothing', async () => {
  const { fake, run } = await connect({}, { limits: { records: 4, bytes: Infinity } });
  const release = hold(run);
  const [client] = fake.clients.keys();
  const texts = Array.from({ length: 200 }, (_, index) => `post ${index}`);
  for (const text of texts) fake.post(text, text, { padding: 'x'.repeat(100_000) });
  await until(() => run.items.length > 0);
  // A reader that had not paused would take all 20 MB in far fewer turns.
  for (let turn = 0; turn < 1000; turn++) await new Promise(setImmediate);
  expect(client.bufferedAmount).toBeGreaterThan(0);
  release();
  await until(() => run.items.length === texts.length);
  expect([run.outcomes, run.counts]).toEqual([texts, {}]);
});

test('makes dead letters of bad events, and goes on', async () => {
  const { fake, run } = await connect();
  for (const frame of ['{"did":', '[1]', '{"text":"hi"}', Buffer.from([0x7b, 0xff]), ' '.repeat(5 << 20)])
    fake.sendRaw(frame);
  fake.post('a', {});
  fake.post('b', 'fine');
  await until(() => run.items.length === 7);
  const reasons = [
    'malformed JSON',
    'unknown format',
    'unknown format',
    'not UTF-8',
    'too large',
    'invalid field',
  ];
  expect(run.outcomes).toEqual([...reasons.map((reason) => `rejected: ${reason}`), 'fine']);
});

test('gives a topic the whole events of matching posts and deletions, and no others', async () => {
  const { fake, run } = await connect({ keepPayloads: true, options: { phrases: ['otter'] } });
  const events = [
    fake.post('a', 'heron'),
    fake.account(),
    fake.post('b', 'otter 🦦', { embed: {} }),
    fake.deletePost('b'),
  ];
  await until(() => run.items.length === 2);
  expect(run.payloads).toEqual(events.slice(2).map((event) => frameOf(event, 1)));
});

test('stops at an address that is not Jetstream, without showing its login', async () => {
  const fake = await started(FakeJetstream);
  const run = await read(`${fake.url().replace('//', '//me:hush@')}/elsewhere`);
  await expect(run.ended).rejects.toThrow(
    `Cannot read Bluesky from ${fake.url()}/elsewhere: it answered with status 404`,
  );
});

test('chooses its servers', () => {
  useEnvironment({ BLUESKY_JETSTREAM_URL: undefined });
  expect(serversOf('bluesky:').map(String)).toContain('wss://jetstream2.us-west.bsky.network/subscribe');
  expect(serversOf('bluesky:wss://jetstream.us-east.bsky.network')[0].pathname).toMatch(/^\/xrpc\//);
  process.env.BLUESKY_JETSTREAM_URL = 'ws://127.0.0.1:1';
  expect(serversOf('bluesky:').map(String)).toEqual(['ws://127.0.0.1:1/subscribe']);
  expect(() => serversOf('bluesky:eclipse')).toThrow(/--track/);
});
