import { sleep } from '../../../model/backoff.js';
import { until, useTwitch } from './harness.js';

const twitch = useTwitch();
const RECONNECT = ':tmi.twitch.tv RECONNECT';

/** Talks in each channel until told to stop, and then gives all that it said. */
function chatter(channels) {
  const said = [];
  const timer = setInterval(() => {
    for (const channel of channels) {
      const ts = Date.now();
      said.push({ channel, ts, id: twitch.server.say(channel, 'bo', 'hi', { 'tmi-sent-ts': ts }) });
    }
  }, 2);
  timer.unref();
  return () => (clearInterval(timer), said);
}

function missing(said, store) {
  const stored = new Set(store.messages.map(({ id }) => id));
  return said.filter(({ id }) => !stored.has(id));
}

const unexplained = (said, store) =>
  missing(said, store).filter(
    ({ channel, ts }) =>
      !store.gaps.some((gap) => gap.channel === channel && gap.startedAt <= ts && ts <= gap.endedAt),
  );

test('RECONNECT loses nothing and repeats nothing, however slowly the channels are joined again', async () => {
  const channels = ['a', 'b', 'c', 'd'];
  const { store, hears, counters, warnings } = await twitch.listen(`twitch:${channels}`, {
    tuning: { rateLimit: 2, ratePeriod: 40 },
  });
  await hears(...channels);
  const [old] = twitch.server.visitors;
  const hush = chatter(channels);
  twitch.server.broadcast(RECONNECT);
  await until(() => !twitch.server.visitors.has(old));
  const said = hush();
  await hears(...channels);
  expect(missing(said, store)).toEqual([]);
  expect(store.messages).toHaveLength(said.length + 8);
  expect([store.gaps, warnings, counters.reconnects, twitch.server.visitors.size]).toEqual([[], [], 1, 1]);
});

test('an old connection that died during the overlap leaves a gap', async () => {
  const { store, hears } = await twitch.listen('twitch:a', {
    tuning: { answerTimeout: 300, firstReconnect: 30 },
  });
  await hears('a');
  const [old] = twitch.server.visitors;
  const hush = chatter(['a']);
  twitch.server.broadcast(RECONNECT);
  old.isDead = true;
  await until(() => store.gaps[0]?.endedAt);
  const said = hush();
  await hears('a');
  expect(missing(said, store)).not.toEqual([]);
  expect(unexplained(said, store)).toEqual([]);
});

test('does not come back after RECONNECT once it is stopped', async () => {
  const { hears, stop, store } = await twitch.listen('twitch:a', {
    tuning: { firstReconnect: 60_000, longestReconnect: 60_000 },
  });
  await hears('a');
  twitch.server.broadcast(RECONNECT);
  await hears('a');
  const timers = jest.spyOn(globalThis, 'setTimeout');
  twitch.server.broadcast(RECONNECT);
  await hears('a');
  await stop();
  expect(timers.mock.calls.filter(([, delay]) => delay >= 1000)).toEqual([]);
  timers.mockRestore();
  await until(() => twitch.server.visitors.size === 0);
  expect([twitch.server.connections, store.gaps]).toEqual([1, []]);
});

test('an outage is one gap for each channel of that connection, open while it lasts', async () => {
  const { server } = twitch;
  const { store, hears, counters, warnings } = await twitch.listen('twitch:a,b,c', {
    tuning: { channelsPerConnection: 2 },
  });
  await hears('a', 'b', 'c');
  const hush = chatter(['a', 'b', 'c']);
  server.outage = 'refuse';
  server.drop(server.listeners('a'));
  await until(() => counters.reconnects >= 4);
  const open = ['a', 'b'].map((channel) => ({
    platform: 'twitch',
    channel,
    endedAt: null,
    reason: 'connection lost',
  }));
  expect(store.gaps).toMatchObject(open);
  server.outage = undefined;
  await hears('a', 'b');
  const said = hush();
  await hears('a', 'b', 'c');
  expect(store.gaps).toMatchObject(open.map((gap) => ({ ...gap, endedAt: expect.any(Number) })));
  expect(missing(said, store)).not.toEqual([]);
  expect(unexplained(said, store)).toEqual([]);
  expect(warnings).toEqual([expect.stringMatching(/Twitch chat is down/)]);
});

test('notices a dead connection, and dates the gap from when it was last heard', async () => {
  const { store, hears } = await twitch.listen('twitch:a', { tuning: { pingEvery: 20, answerTimeout: 300 } });
  await hears('a');
  const [dead] = twitch.server.visitors;
  dead.isDead = true;
  const hush = chatter(['a']);
  await until(() => store.gaps[0]?.endedAt && !twitch.server.visitors.has(dead));
  const said = hush();
  await hears('a');
  expect(store.gaps[0].reason).toBe('connection silent');
  expect(unexplained(said, store)).toEqual([]);
});

test('gives up on a login that is never answered, and closes the gap when it stops', async () => {
  twitch.server.outage = 'silent';
  const { store, stop } = await twitch.listen('twitch:a', { tuning: { answerTimeout: 20 } });
  await until(() => twitch.server.connections >= 2);
  await stop();
  expect(store.gaps).toMatchObject([{ channel: 'a', reason: 'cannot connect', endedAt: expect.any(Number) }]);
});

test('leaves no socket, timer or listener behind after many reconnects', async () => {
  const onWarning = jest.fn();
  process.on('warning', onWarning);
  const { hears, stop, store } = await twitch.listen('twitch:a', { tuning: { longestReconnect: 1 } });
  await hears('a');
  const before = process.getActiveResourcesInfo().length;
  for (let round = 0; round < 40; round++) {
    const [old] = twitch.server.visitors;
    if (round % 2) twitch.server.drop();
    else twitch.server.broadcast(RECONNECT);
    await until(() => !twitch.server.visitors.has(old));
    await hears('a');
  }
  expect(twitch.server.visitors.size).toBe(1);
  await until(() => process.getActiveResourcesInfo().length <= before + 2);
  await stop();
  process.off('warning', onWarning);
  expect(onWarning).not.toHaveBeenCalled();
  expect(store.gaps.filter(({ endedAt }) => endedAt !== null)).toHaveLength(20);
});

test.each(['stop', 'crash'])('the time between two runs is a gap, after a %s', async (ending) => {
  const first = await twitch.listen(['twitch:a', 'twitch:b']);
  await first.hears('a', 'b');
  await first.hears('a', 'b');
  const crashed = first.store.copy();
  const said = [{ channel: 'a', ts: Date.now(), id: 'lost' }];
  await first.stop();
  await sleep(5);
  const store = ending === 'crash' ? crashed : first.store;
  await until(() => twitch.server.visitors.size === 0);
  said.push({ channel: 'b', ts: Date.now(), id: 'lost too' });

  await (await twitch.listen('twitch:a,b,fresh', { store })).hears('a', 'b', 'fresh');
  expect(store.gaps.map(({ channel, reason }) => [channel, reason])).toEqual([
    ['a', 'not listening'],
    ['b', 'not listening'],
  ]);
  expect(unexplained(said, store)).toEqual([]);
});

test('closes the gaps that a crash left open, even of a channel that is no longer read', async () => {
  const first = await twitch.listen('twitch:a,b');
  await first.hears('a', 'b');
  twitch.server.outage = 'refuse';
  twitch.server.drop();
  await until(() => first.store.gaps.length === 2);
  const store = first.store.copy();
  await first.stop();
  twitch.server.outage = undefined;

  await (await twitch.listen('twitch:a', { store })).hears('a');
  const closed = { reason: 'connection lost', endedAt: expect.any(Number) };
  expect(store.gaps).toMatchObject([closed, closed]);
});
