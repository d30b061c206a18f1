// What any store must say of the streams in test/support/stream-chat.ts.
import { createContext } from '../../../dashboard/api/context.js';
import { findStream, scopeOfStream, within } from '../../../dashboard/api/scope.js';
import { sql } from '../../../dashboard/store.js';
import { isByChatters } from '../../../dashboard/streams/audience.js';
import { CHAT, countStreams, EVENING, NEXT } from '../../support/stream-chat.js';
import { client } from './fixture.js';

export function streamViewsContract(store) {
  test('stream_stats equals a count made without SQL', async () => {
    const expected = countStreams();
    expect(expected.map(({ kind }) => kind).join(' ')).toBe(
      'chat chat chat video chat video video chat live chat live chat',
    );
    const rows = await store().query(
      sql`SELECT * FROM stream_stats ORDER BY COALESCE(channel, ''), started_at, video_id`,
    );
    expect(rows).toMatchObject(expected);
    expect(rows[8]).toMatchObject({ stream_id: '41', title: 'Monday <b>run</b>', peak_viewers: 120 });
  });

  test('new chatters are found without a list of their names, as they are when there are too many', async () => {
    const context = createContext({ store: store(), rules: store() }, {});
    const stream = await findStream(context, { channel: 'otter', stream: TUESDAY });
    const unlisted = { ...context, store: { ...context.store, rollups: undefined } };
    const rows = await store().query(sql`
      SELECT COUNT(DISTINCT username) AS people FROM messages AS m
      WHERE ${within(context, scopeOfStream(stream))} AND ${await isByChatters(unlisted, stream, 'new')}`);
    const expected = countStreams(undefined, ['nightbot']).find(
      (one) => one.kind === 'live' && one.started_at === TUESDAY,
    );
    expect(rows).toEqual([{ people: expected.new_chatters }]);
  });

  test('message_details has a column for each detail', async () => {
    const rows = await store().query(sql`
      SELECT * FROM message_details WHERE is_first OR amount > 0 OR months > 0 OR gifts > 0 OR raiders > 0 ORDER BY ts`);
    expect(rows).toMatchObject([
      { username: 'newbie', is_first: true, badges: null, amount: null },
      { username: 'fan11', is_first: false, amount: 5.5, currency: 'USD' },
      { notice_type: 'resub', tier: 'prime', months: 14 },
      { username: 'santa', gifts: 2 },
      { username: 'heron', raiders: 87 },
    ]);
  });
}

export const MONDAY = new Date(EVENING).toISOString();
export const TUESDAY = new Date(NEXT).toISOString();

export function streamRoutesContract(url) {
  const { call, get, ranked } = client(url);
  const named = ({ channel, id }) => `${channel ? `channel=${channel}&` : ''}stream=${id}`;

  test('each listed stream has the figures of a count made without SQL, on every route', async () => {
    const { items } = await get('streams');
    const starts = items.map(({ startedAt }) => startedAt);
    expect(starts).toEqual(starts.toSorted().toReversed());
    const order = ({ channel, startedAt, id }) => `${channel ?? ''} ${startedAt} ${id}`;
    const found = [];
    for (const stream of items.sort((a, b) => (order(a) < order(b) ? -1 : 1))) {
      const audience = await get(`stream/audience?${named(stream)}`);
      expect((await get(`activity?${named(stream)}`)).messages).toBe(stream.messages);
      expect((await get(`top/chatters?${named(stream)}`)).distinct).toBe(audience.chatters);
      found.push({
        ...{
          ...stream,
          started_at: stream.startedAt,
          ended_at: stream.endedAt,
          peak_per_minute: stream.peakPerMinute,
        },
        ...{
          chatters: audience.chatters,
          new_chatters: audience.newChatters,
          returning_chatters: audience.returningChatters,
        },
      });
    }
    expect(found).toMatchObject(countStreams(undefined, ['nightbot']));
  });

  test.each([`channel=otter&stream=${MONDAY}`, 'channel=otter&stream=last', 'stream=900', 'stream=200'])(
    'the peak, and the new and returning chatters, of %s equal their searches',
    async (query) => {
      const [stream, audience] = await Promise.all([get(`stream?${query}`), get(`stream/audience?${query}`)]);
      const count = (filter) => get(`messages/count?${query}&counted=true&${filter}`);
      const minute = `from=${stream.peakAt}&to=${new Date(Date.parse(stream.peakAt) + 60_000).toISOString()}`;
      expect((await count(minute)).messages).toBe(stream.peakPerMinute);
      expect((await count('chatters=new')).chatters).toBe(audience.newChatters);
      expect((await count('chatters=returning')).chatters).toBe(audience.returningChatters);
    },
  );

  test('of equal minutes either side of midnight, the peak is the first', async () => {
    expect(await get('stream?channel=heron&stream=2025-01-07T00:00')).toMatchObject({
      peakPerMinute: 1,
      peakAt: '2025-01-06T23:45:00.000Z',
    });
  });

  test("a search lists and downloads a stream's returning chatters, and only a stream has them", async () => {
    const query = 'channel=otter&stream=last&counted=true&chatters=returning';
    const otter = CHAT.filter(({ channel, kind }) => channel === 'otter' && kind !== 'notice');
    const known = new Set(otter.flatMap(({ ts, user }) => (ts < TUESDAY ? user : [])));
    const expected = otter.flatMap(({ ts, user, id }) => (ts >= TUESDAY && known.has(user) ? id : []));
    expect((await get(`messages?${query}&limit=500`)).items.map(({ id }) => id).sort()).toEqual(
      expected.sort(),
    );
    const csv = await (await fetch(`${url()}/api/messages/csv?${query}`)).text();
    expect(csv.trim().split('\n')).toHaveLength(expected.length + 1);
    expect(await call('messages?chatters=new')).toMatchObject({
      status: 400,
      body: { parameter: 'chatters' },
    });
  });

  test('the last stream is the live period and not the chat after it, and a time finds its stream', async () => {
    expect(await get('stream?channel=otter&stream=last')).toMatchObject({
      id: TUESDAY,
      title: 'Tuesday run',
    });
    expect(await get('stream?channel=otter&stream=2025-01-07T00:30')).toMatchObject({
      id: MONDAY,
      peakViewers: 120,
    });
    expect(await get('stream?channel=lynx&stream=last')).toMatchObject({ id: '200' });
    expect(await call('stream?channel=lynx&stream=900')).toEqual({
      status: 404,
      body: { error: 'There is no stream "900". The newest are 200, 100.', parameter: 'stream' },
    });
  });

  test("a stream's audience has what its chat gave, and each figure finds its messages", async () => {
    const stream = 'channel=otter&stream=last';
    const audience = await get(`stream/audience?${stream}`);
    expect(audience).toMatchObject({
      ...{ firstMessages: 1, subscriptions: 1, tiers: [{ name: 'prime', count: 1 }], gifts: 2, bits: 250 },
      raids: [{ ts: '2025-01-07T19:07:20.000Z', user: 'heron', viewers: 87 }],
      payments: [{ currency: 'USD', count: 1, amount: 5.5 }],
      viewers: [100, 120, 110].map((viewers, at) => ({ ts: `2025-01-07T19:0${at + 1}:00.000Z`, viewers })),
    });
    const count = new Set(CHAT.flatMap(({ user, _details }) => (_details?.includes('vip') ? user : []))).size;
    expect(audience.badges).toEqual(['subscriber', 'vip'].map((name) => ({ name, count })));

    const authors = async (filter) =>
      (await get(`messages?${stream}&${filter}`)).items.map(({ user }) => user).join();
    const events = {
      first: 'newbie',
      subscription: 'fan12',
      gift: 'santa,santa,santa',
      raid: 'heron',
      bits: 'fan10',
      paid: 'fan11',
    };
    for (const [event, users] of Object.entries(events)) expect(await authors(`event=${event}`)).toBe(users);
    const worn = CHAT.filter(({ _details }) => _details?.includes('vip')).length;
    expect(await get(`messages/count?${stream}&badge=vip`)).toMatchObject({
      messages: worn,
      chatters: count,
    });
    expect(await authors('badge=sub')).toBe('');
  });

  test('two streams are laid over each other by time from their starts', async () => {
    const both = `stream/comparison?channel=otter&stream=${MONDAY}&other=100&otherChannel=lynx`;
    const { bucketSeconds, toOffset, curves } = await get(both);
    expect([bucketSeconds, toOffset]).toEqual([30, 7201]);
    const counts = ({ points }) => points.map(({ messages }) => messages);
    const expected = (isOwn, start, length) => {
      const offsets = CHAT.filter(isOwn).map(({ ts }) => Date.parse(ts) - start);
      return Array.from(
        { length },
        (_, at) => offsets.filter((ms) => ms < 7_200_000 && Math.floor(ms / 30_000) === at).length,
      );
    };
    expect(counts(curves[0])).toEqual(expected(({ channel }) => channel === 'otter', EVENING, 241));
    expect(counts(curves[1])).toEqual(
      expected(({ video_id: id }) => id === '100', 0, curves[1].points.length),
    );
    expect(counts(curves[1]).reduce((a, b) => a + b)).toBe(60);

    const zoomed = await get(`${both}&fromOffset=7190`);
    expect(zoomed.curves.map(counts)).toEqual([[0, 1, 0], []]);
    expect(await call(`${both}&fromOffset=8000`)).toMatchObject({
      status: 400,
      body: { parameter: 'fromOffset' },
    });
  });

  test('every route that takes a stream takes a video, and a range within it', async () => {
    const { paths } = await get('openapi.json');
    const values = { channel: 'lynx', user: 'fan10', emote: 'Kappa', kind: 'emotes', format: 'csv' };
    const routes = Object.entries<{ get?: { parameters?: { name: string }[] } }>(paths).filter(
      ([, { get }]) =>
        ['stream', 'range'].every((name) => get?.parameters?.some((each) => each.name === name)),
    );
    expect(routes.length).toBeGreaterThan(12);
    for (const [path] of routes) {
      const query = `stream=200&to=1970-01-01T00:20:00Z${path.endsWith('emote_stats') ? '&emotes=Kappa' : ''}`;
      const { status } = await fetch(
        `${url()}${path.replace(/{(\w+)}/g, (_, name) => values[name])}?${query}`,
      );
      expect([path, status]).toEqual([path, 200]);
    }
    expect(await ranked('top/chatters?stream=200&to=1970-01-01T00:20:00Z&user=fan1')).toEqual([]);
    for (const [wrong, parameter] of [
      ['range=1h', 'range'],
      ['from=2025-01-01', 'from'],
    ])
      expect(await call(`activity?stream=200&${wrong}`)).toMatchObject({ status: 400, body: { parameter } });
  });

  test('a series over dates leaves videos with only offsets out of its points, and in its total', async () => {
    const { from, messages, points } = await get('activity');
    expect(from).toBe('2025-01-06T23:00:00.000Z');
    expect(messages - points.reduce((sum, point) => sum + point.messages, 0)).toBe(100);
  });

  test('trends compare dates with dates, or else one video with itself', async () => {
    // Until then, most messages have only offsets.
    const { before, stream } = await get('trends?to=2025-01-06T23:55');
    expect([before.from.slice(0, 7), stream]).toEqual(['2025-01', undefined]);
    const last = await get('trends?channel=lynx&stream=200');
    expect(last.stream).toBe('200');
    expect(await get('trends?channel=lynx&range=all')).toEqual(last);
  });

  test('a download keeps videos that have only offsets apart, and gives them no date', async () => {
    const rows = (await (await fetch(`${url()}/api/messages/csv?channel=lynx`)).text())
      .trim()
      .split(/\r?\n/)
      .slice(1);
    const videos = rows.map((row) => /^,.*,(\d+),[\d.]+$/.exec(row)?.[1]);
    expect(videos).toEqual([...Array(60).fill('100'), ...Array(40).fill('200')]);
    const { headers } = await fetch(`${url()}/api/messages/csv?channel=lynx&stream=100`);
    expect(headers.get('content-disposition')).toContain('"lynx-100-messages.csv"');
  });

  test('a report never sums videos that have only offsets, and one of a stream has its audience', async () => {
    const read = async (query) => {
      const response = await fetch(`${url()}/api/report?${query}`);
      const text = (await response.text()).replace(/<style>[^]*<\/style>|<[^>]*>/g, ' ').replace(/\s+/g, ' ');
      return `${response.headers.get('content-disposition')} ${text}`;
    };
    const both = await read('channel=lynx');
    expect(both).toMatch(
      /"lynx-report.html".* Video 100 · \d.* with bots 60 .* Video 200 · \d.* with bots 40 /,
    );
    expect(both).not.toMatch(/1970|Jan/);
    expect(await read('channel=heron')).toMatch(
      /2 parts messages, with bots 38 .* outside videos · .* with bots 8 .* Video 900 · .* with bots 30 /,
    );
    expect(await read('channel=otter&stream=last')).toMatch(
      /otter-2025-01-07-report.*Tuesday run.*viewers at the peak 120 subscriptions 1 gifts 2 viewers from 1 raid 87 bits 250 USD paid 5.5/,
    );
    expect(await read('channel=otter&stream=last&anonymize=true')).not.toMatch(/Tuesday|otter|heron/);
  });
}
