import { helixFromEnvironment } from '../../../clients/helix.js';
import { fetchRoomIds } from '../../../transforms/emotes/providers.js';
import { FakeHelix } from '../../support/fake-twitch-helix.js';
import { until, useTwitch } from './harness.js';

const twitch = useTwitch();
const STARTED = '2026-03-01T12:00:00Z';
const live = (id, user_login, viewer_count = 5) => ({
  id,
  user_login,
  viewer_count,
  started_at: STARTED,
  title: 'Dam building',
  game_name: '',
});
let helix;
beforeEach(async () => {
  helix = await FakeHelix.start();
  Object.assign(process.env, helix.environment);
});
afterEach(() => helix.close());

async function polls(count) {
  const wanted = helix.requests.length + count;
  await until(() => helix.requests.length >= wanted);
}

describe('streams', () => {
  test('records a live period with its peak, among more channels than one request takes', async () => {
    const channels = Array.from({ length: 130 }, (_, at) => `room${at}`);
    helix.streams = channels.map((channel, at) => live(`s${at}`, channel, 50));
    const { store } = await twitch.listen(`twitch:${channels}`);
    await until(() => store.streams.length === 130);
    helix.streams = [live('s0', 'room0', 7)];
    await until(() => store.streams.filter(({ endedAt }) => endedAt === null).length === 1);
    expect(store.streams[0]).toEqual({
      platform: 'twitch',
      id: 's0',
      channel: 'room0',
      startedAt: Date.parse(STARTED),
      seenAt: expect.any(Number),
      endedAt: null,
      title: 'Dam building',
      category: null,
      peakViewers: 50,
    });
    const count = store.viewers.findLast(({ streamId }) => streamId === 's0');
    expect(count).toMatchObject({ platform: 'twitch', channel: 'room0', viewers: 7 });
    expect(count.ts % 60_000).toBe(0);
  });

  test('ends a stream that ended while no run listened, at the time that it was last seen', async () => {
    helix.streams = [live('1', 'a', 90), live('2', 'b'), live('3', 'c')];
    const { store, stop } = await twitch.listen('twitch:a,b,c');
    await until(() => store.streams.length === 3);
    await stop();
    const { seenAt } = store.streams[1];
    helix.streams = [live('1', 'a'), live('3', 'c')];
    await twitch.listen('twitch:a,b', { store });
    await until(() => store.streams[1].endedAt);
    expect(store.streams).toMatchObject([
      { endedAt: null, peakViewers: 90 },
      { endedAt: seenAt },
      { endedAt: seenAt },
    ]);
  });

  test('ends its streams when it stops, if it has nowhere to remember them', async () => {
    helix.streams = [live('1', 'a')];
    const { store, stop } = await twitch.listen('twitch:a', { position: undefined });
    await until(() => store.streams.length === 1);
    await stop();
    expect(store.streams[0].endedAt).toBe(store.streams[0].seenAt);
  });

  test('an outage of the API is reported once, and ends no stream', async () => {
    helix.streams = [live('1', 'a')];
    const { store, warnings, hears } = await twitch.listen('twitch:a');
    await until(() => store.streams.length === 1);
    helix.failWith = 503;
    await polls(3);
    await hears('a');
    expect([store.streams[0].endedAt, warnings]).toEqual([null, [expect.stringMatching(/status 503/)]]);
  });

  test('a login that Helix refuses costs only its own live periods, until it is accepted', async () => {
    const channels = Array.from({ length: 130 }, (_, at) => `room${at}`);
    helix.streams = channels.map((channel, at) => live(`s${at}`, channel));
    helix.invalidLogins.add('room7').add('room129');
    const { store, warnings } = await twitch.listen(`twitch:${channels}`);
    await until(() => store.streams.length === 128);
    await polls(12);
    expect(warnings).toEqual([expect.stringMatching(/no live periods: room7, room129\./)]);
    helix.invalidLogins.clear();
    await until(() => store.streams.length === 130);
  });

  test('wrong credentials do not stop the chat', async () => {
    process.env.TWITCH_CLIENT_SECRET = 'wrong';
    const { warnings, hears } = await twitch.listen('twitch:a');
    await until(() => warnings.length > 0);
    await hears('a');
    expect(warnings).toEqual([expect.stringMatching(/Check TWITCH_CLIENT_ID/)]);
  });

  test('asks nothing when offline', async () => {
    await (await twitch.listen('twitch:a', { options: { offline: true } })).hears('a');
    expect([helix.tokensIssued, helix.requests]).toEqual([0, []]);
  });
});

describe("a user's token", () => {
  async function listenAsMira(options = {}) {
    Object.assign(process.env, { TWITCH_USERNAME: 'mira', TWITCH_OAUTH_TOKEN: 'oauth:secret' });
    twitch.server.accounts.set('mira', 'secret');
    helix.tokens.add('secret');
    const run = await twitch.listen('twitch:a', { options, tuning: { validateEvery: 5 } });
    await run.hears('a');
    return run;
  }
  const validations = () => helix.validated.filter((token) => token === 'secret').length;
  const nicks = () => [...twitch.server.visitors].map(({ nick }) => nick).join();

  test('is validated again and again, and its session ends only when Twitch calls it invalid', async () => {
    helix.validateFailsWith = 503;
    const { warnings, hears } = await listenAsMira();
    await until(() => validations() >= 3);
    helix.validateFailsWith = undefined;
    const before = validations();
    await until(() => validations() >= before + 2);
    expect([nicks(), warnings]).toEqual(['mira', []]);
    helix.tokens.delete('secret');
    await until(() => /^justinfan\d+$/.test(nicks()));
    await hears('a');
    expect(warnings).toEqual([expect.stringMatching(/now read anonymously/)]);
  });

  test('is not validated when offline', async () => {
    await listenAsMira({ offline: true });
    expect(helix.validated).toEqual([]);
  });
});

describe('the Helix client', () => {
  const users = (client, signal?) => client.get('/users', { login: ['otter', 'nobody'] }, signal);

  test('shares one token, and one renewal, between requests', async () => {
    helix.users.set('otter', '7');
    const client = helixFromEnvironment();
    await Promise.all([users(client), users(client)]);
    helix.expireTokens();
    const answers = await Promise.all([users(client), users(client), users(client)]);
    expect(answers[2]).toEqual({ data: [{ id: '7', login: 'otter' }] });
    expect(helix.tokensIssued).toBe(2);
  });

  test('validates its token at the start and hourly, and replaces one that is invalid', async () => {
    const client = helixFromEnvironment();
    const start = Date.now();
    const clock = jest.spyOn(Date, 'now');
    const validatedAfter = async (minutes) => {
      clock.mockReturnValue(start + minutes * 60_000);
      await Promise.all([users(client), users(client)]);
      return helix.validated.length;
    };
    try {
      expect([await validatedAfter(0), await validatedAfter(59), await validatedAfter(60)]).toEqual([
        1, 1, 2,
      ]);
      helix.expireTokens();
      expect(await validatedAfter(120)).toBe(3);
      expect([helix.tokensIssued, helix.requests.length]).toEqual([2, 8]);
    } finally {
      clock.mockRestore();
    }
  });

  test('finds the users around an invalid login, and then asks about that one alone', async () => {
    const logins = ['a', 'b', 'c', 'd', 'e'];
    for (const login of logins) helix.users.set(login, login);
    helix.invalidLogins.add('d');
    const client = helixFromEnvironment();
    const found = await fetchRoomIds(client, logins, new AbortController().signal);
    expect([...found.keys()]).toEqual(['a', 'b', 'c', 'e']);
    helix.requests.length = 0;
    await client.getByLogin('/users', logins);
    expect(helix.requests).toEqual(['/users?login=d', '/users?login=a&login=b&login=c&login=e']);
  });

  test('renews a token only once for a request', async () => {
    helix.failWith = 401;
    await expect(users(helixFromEnvironment())).rejects.toMatchObject({ status: 401 });
    expect(helix.tokensIssued).toBe(2);
  });

  test('waits out the rate limit', async () => {
    helix.pointsPerSecond = 2;
    const client = helixFromEnvironment();
    await Promise.all([users(client), users(client), users(client)]);
    expect(helix.requests).toHaveLength(3 + helix.rateLimited);
    expect(helix.rateLimited).toBeLessThanOrEqual(2);
  });

  test('stops waiting when told to', async () => {
    helix.failWith = 429;
    const stopper = new AbortController();
    const asking = users(helixFromEnvironment(), stopper.signal);
    await polls(1);
    stopper.abort();
    await expect(asking).rejects.toMatchObject({ name: 'AbortError' });
  });

  test('needs both credentials', () => {
    expect(helixFromEnvironment({ TWITCH_CLIENT_ID: 'app' })).toBeUndefined();
  });
});
