// What the API must answer over the fixture, from any store.
import { at, client, HOSTILE, HOSTILE_EMOTE, iso, KAPPA_IMAGE } from './fixture.js';

const encode = encodeURIComponent;

export function readingContract(url: () => string) {
  const { call, get, ranked, ids } = client(url);

  test('lists the channels that are not hidden, a page at a time', async () => {
    const first = await get('channels?limit=1');
    expect(first.items).toEqual([{ channel: 'otter', messages: 7 }]);
    expect(await get(`channels?limit=1&cursor=${first.next}`)).toEqual({
      items: [{ channel: 'heron', messages: 1 }],
      next: null,
    });
    expect(await get('status')).toMatchObject({
      messages: 9,
      channels: ['otter', 'heron'],
      lastAt: iso(150),
      live: false,
    });
  });

  test("sums a channel's latest periods to the millisecond", async () => {
    expect(await get(`channel/%23Otter?at=${at(320)}`)).toEqual({
      channel: 'otter',
      ...{ total: 7, last5Minutes: 5, lastHour: 6, lastDay: 6, lastWeek: 7, lastMonth: 7 },
      topEmotes: [
        { emote: 'Kappa', occurrences: 3, image: KAPPA_IMAGE },
        { emote: HOSTILE_EMOTE, occurrences: 1, image: null },
        { emote: 'LUL', occurrences: 1, image: null },
      ],
    });
    expect(await get(`channel/otter?at=${at(320) + 1}`)).toMatchObject({ last5Minutes: 3 });
  });

  test('gives activity with its sentiment, live periods and gaps, ending at the newest message', async () => {
    const { points, ...activity } = await get('activity?channel=otter&range=6h');
    expect(activity).toMatchObject({
      from: iso(180 - 21_600),
      bucketSeconds: 120,
      messages: 6,
      sentiment: 0.3125,
      positive: 2,
      neutral: 1,
      negative: 1,
    });
    expect(activity.streams).toEqual([
      { channel: 'otter', startedAt: iso(0), endedAt: iso(120), title: HOSTILE },
    ]);
    expect(activity.gaps).toEqual([
      { channel: 'otter', startedAt: iso(90), endedAt: iso(100), reason: 'reconnect' },
    ]);
    expect(points.slice(-3)).toEqual([
      { ts: iso(-120), messages: 0, sentiment: null },
      { ts: iso(0), messages: 5, sentiment: expect.closeTo(1.25 / 3) },
      { ts: iso(120), messages: 1, sentiment: 0 },
    ]);
  });

  test('leaves bots, notices, copies and hidden channels out of rankings', async () => {
    expect(await ranked('top/chatters')).toEqual(['mira 3', 'bo 1', 'did:plc:abc 1', 'eve 1', 'mira_old 1']);
    expect(await ranked('top/chatters?bots=true&channel=otter&limit=4')).toEqual([
      'mira 2',
      'bo 1',
      'eve 1',
      'helper 1',
    ]);
    expect(await ranked('top/emotes')).toEqual(['Kappa 3', 'LUL 2', `${HOSTILE_EMOTE} 1`]);
    expect(await ranked('top/emotes?bots=true&limit=2')).toEqual(['Beep 4', 'Kappa 4']);
    expect(await ranked('top/phrases')).toEqual(['hype 1']);
    expect(await ranked('top/hashtags')).toEqual(['win 3']);
    expect(await get('top/chatters?cursor=99')).toEqual({ items: [], next: null, distinct: 5 });
  });

  test("gives emotes' totals, history and users", async () => {
    expect((await get('emote_stats?emotes=LUL, Hush,LUL')).items).toEqual([
      {
        emote: 'LUL',
        image: null,
        occurrences: 2,
        channels: ['heron', 'otter'].map((channel) => ({ channel, occurrences: 1 })),
      },
      { emote: 'Hush', image: null, occurrences: 0, channels: [] },
    ]);
    const { points } = await get('emote/Kappa?range=1h');
    expect(points.filter(({ occurrences }) => occurrences)).toEqual([
      { ts: iso(0), occurrences: 3 },
      { ts: iso(60), occurrences: 1 },
    ]);
    expect(await ranked('emote/Kappa/users')).toEqual(['mira 2', 'bo 1']);
    expect(await ranked(`emote/${encode(HOSTILE_EMOTE)}/users`)).toEqual(['eve 1']);
  });

  test("lists a channel's latest emotes, least used first", async () => {
    const { items, ...counts } = await get('channel/otter/emotes?range=1h');
    expect(counts).toEqual({ total: 4, unused: 3, next: null });
    expect(items.map(({ emote, occurrences, lastUsedAt }) => [emote, occurrences, lastUsedAt])).toEqual([
      ['Beep', 0, null],
      ['Never', 0, null],
      ['LUL', 0, iso(-2 * 86_400)],
      ['Kappa', 3, iso(0)],
    ]);
    expect((await get('channel/heron/emotes')).items).toMatchObject([
      { emote: 'LUL', provider: null, occurrences: 1 },
    ]);
  });

  test('describes a user, with their other names and emotes', async () => {
    expect(await get('user/@Mira')).toEqual({
      ...{ user: 'mira', displayName: 'Mira', messages: 3, firstSeen: iso(1), lastSeen: iso(150) },
      channels: [
        { channel: 'otter', messages: 2 },
        { channel: 'heron', messages: 1 },
      ],
      otherNames: [{ user: 'mira_old', firstSeen: iso(-2 * 86_400), lastSeen: iso(-2 * 86_400) }],
    });
    expect(await get('user/mira/emote/Kappa')).toEqual({
      user: 'mira',
      emote: 'Kappa',
      occurrences: 2,
      lastUsedAt: iso(1),
    });
    expect(await get('user/mira/emote/kappa')).toMatchObject({ occurrences: 0, lastUsedAt: null });
    expect(await get('user/did:plc:abc')).toMatchObject({ messages: 1 });
    expect(await get('activity?user=mira')).toMatchObject({ messages: 3, sentiment: 0.75, positive: 3 });
    expect(await get('activity?user=mira_old')).toMatchObject({ messages: 1, sentiment: null, neutral: 0 });
  });

  test('gives what was said before a timeout', async () => {
    expect((await get('user/bo/moderation')).items).toEqual([
      { ts: iso(25), channel: 'otter', action: 'timeout', durationSeconds: 600 },
    ]);
    expect(await ids(`user/bo/context?channel=otter&at=${iso(25)}`)).toEqual(['a', 'b', 'c']);
  });

  test.each([
    ['q=Boss', ['c', 'b']],
    [`q=${encode(HOSTILE)}`, ['f']],
    ['q=%25', ['f']],
    ['user=mira&channel=otter', ['c', 'a']],
    ['sentiment=positive&hashtag=%23WIN', ['c', 'a']],
    ['profane=true', ['b']],
    ['emote=Kappa', ['d', 'notice', 'b', 'a']],
    ['phrase=hype', ['d', 'a']],
    ['topic=music', ['g']],
    ['channel=heron', ['g', 'copy']],
    ['channel=heron&counted=true', ['g']],
    ['emote=Kappa&counted=true&bots=false&order=oldest', ['a', 'b']],
    ['q=boss%20', ['c', 'b']],
    [`user=${encode('<I>eve</i> ')}`, ['f']],
    ['topic=boss&topicSentiment=neutral', ['b']],
    ['topic=music&topicSentiment=negative', []],
    [`from=${iso(20)}&to=${iso(30)}`, ['c', 'b']],
  ])('searches by %s', async (query, expected) => expect(await ids(`messages?${query}`)).toEqual(expected));

  test.each([
    ['', 10, null],
    ['counted=true', 9, null],
    ['emote=Kappa&counted=true&bots=false', 2, 3],
    ['emote=Kappa&hashtag=win', 2, null],
    ['emote=Never', 0, 0],
  ])('counts a search by %s', async (query, messages, uses) => {
    const { items } = await get(`messages?${query}`);
    const chatters = new Set(items.flatMap(({ user }) => user ?? [])).size;
    expect(await get(`messages/count?${query}`)).toEqual({ messages, chatters, uses, keptFrom: null });
  });

  test.each([
    ['newest', ['c', 'b', 'a', 'old']],
    ['oldest', ['old', 'a', 'b', 'c']],
  ])('pages through messages that share a time, %s first, giving each once', async (order, expected) => {
    const seen = [];
    for (let cursor = ''; cursor !== null;) {
      const { items, next } = await get(`messages?order=${order}&limit=1&to=${iso(30)}${cursor}`);
      seen.push(...items.map(({ id }) => id));
      cursor = next && `&cursor=${next}`;
    }
    expect(seen).toEqual(expected);
  });

  test('gives the conversation around a message, and a search as a file', async () => {
    expect(await ids(`messages/around?id=c&at=${iso(20)}&channel=otter`)).toEqual([
      'a',
      'b',
      'c',
      'notice',
      'd',
      'e',
      'f',
    ]);
    expect(await ids(`messages/around?id=post&at=${iso(40)}`)).toEqual(['post']);
    const response = await fetch(`${url()}/api/messages/csv?channel=otter&q=boss&order=oldest`);
    expect(response.headers.get('content-disposition')).toMatch(/filename="otter-.*messages.*\.csv"/);
    expect((await response.text()).split('\n')).toEqual([
      'ts,platform,channel,user_id,username,display_name,text,kind,sentiment,sentiment_label,profane,id,video_id,video_offset',
      `${iso(20)},twitch,otter,id-bo,bo,,Kappa the boss is awful :/ #win,message,-0.25,negative,true,b,,`,
      `${iso(20)},twitch,otter,id-mira,mira,,I love the BOSS #win,message,1,positive,false,c,,`,
      '',
    ]);
  });

  test("lists alerts with their messages, but not a hidden channel's", async () => {
    const { items } = await get('alerts');
    expect(items).toMatchObject([
      { name: 'viral', groupKey: 'win', windowStart: iso(0), windowEnd: iso(60), messages: 3 },
    ]);
    expect(await ids(`alerts/messages?key=${encode(items[0].key)}`)).toEqual(['c', 'b', 'a']);
    expect(await ids(`messages?tag=${encode(items[0].tag)}&order=oldest`)).toEqual(['a', 'b', 'c']);
    expect((await get('alerts?channel=heron')).items).toEqual([]);
    expect(await ids(`alerts/messages?key=${encode(items[0].key)}&channel=heron`)).toEqual([]);
  });

  test("lists incidents, but not a hidden channel's", async () => {
    expect((await get('incidents')).items).toMatchObject([
      { name: 'viral', groupKey: 'win', messages: 3, users: 2, firstAt: iso(1), lastAt: iso(20), windows: 1 },
    ]);
    expect((await get('incidents?channel=heron')).items).toEqual([]);
    expect(await get('topic_rules/preview', 'POST', { name: 'x', keywords: ['boss'] })).toMatchObject({
      matched: 2,
    });
  });

  test('compares topics', async () => {
    const { items, bucketSeconds } = await get('topics');
    expect(bucketSeconds).toBe(3600);
    expect(items).toMatchObject([
      { topic: 'boss', messages: 2 },
      { topic: 'music', messages: 1 },
    ]);
    expect(items[0].points.at(-1)).toEqual({ ts: iso(0), messages: 2, negative: 0, neutral: 1, positive: 1 });
  });

  test('finds no highlight in so little chat', async () => {
    expect(await get('highlights?newest=1')).toEqual({ items: [], next: null, since: iso(0) });
  });

  test('reports health', async () => {
    const health = await get('health');
    expect(health).toMatchObject({
      lastMessageAt: iso(150),
      perSecond: { lastMinute: 0 },
      deadLetters: [{ stage: 'decode', count: 1 }],
      deliveryFailures: [{ sink: 'out', reason: 'too long', count: 1, lastAt: iso(5) }],
      gaps: [{ channel: 'otter' }],
      sentimentUnits: { thisMonth: 0, total: 7 },
    });
    expect(health.runs.at(-1)).toEqual({
      startedAt: iso(0),
      updatedAt: iso(60),
      rejected: 4,
      skipped: 2,
      counters: expect.objectContaining({ read: 16, 'sentiment units': 7 }),
    });
    expect(await call('dead_letters')).toMatchObject({ status: 403 });
  });

  test('tries rules on the stored messages', async () => {
    expect(await get('phrases/preview', 'POST', { name: 'x', regex: 'bo+ss' })).toMatchObject({
      scanned: 9,
      matched: 2,
      examples: [{ id: 'c' }, { id: 'b' }],
    });
    const rule = { name: 'x', filter: { emote: ['Kappa'] }, length: 60, slide: 30, count: 2 };
    expect(await get('alert_rules/preview', 'POST', rule)).toMatchObject({
      matched: 3,
      fired: 2,
      alerts: [{ windowStart: iso(0), messages: 2 }, { windowStart: iso(-30) }],
    });
  });

  test.each([
    'channel/secret',
    'channel/nobody/emotes',
    'activity?channel=secret',
    'user/spy',
    'user/spy/emote/Hush',
    'alerts/messages?key=1',
    `messages/around?id=s1&at=${iso(11)}&channel=secret`,
    'messages/csv?channel=secret',
  ])('knows nothing of %s', async (path) =>
    expect(await call(path)).toMatchObject({ status: 404, body: { parameter: expect.any(String) } }),
  );
}

export function editingContract(url: () => string) {
  const { call, get } = client(url);

  test.each([
    ['phrases', { regex: `'\\d+"`, channel: 'ot+er', logMessage: true }],
    [
      'alert_rules',
      { filter: { text: [HOSTILE] }, groupBy: ['user', 'url'], length: 60, slide: 10, count: 5 },
    ],
    ['alert_rules', { filter: {}, length: 30, count: 5, distinctUsers: true }],
    ['topic_rules', { keywords: ["it's", 'two words'] }],
  ])('creates, pauses and deletes %s', async (table, fields) => {
    const rule = { name: HOSTILE, ...fields };
    const path = `${table}/${encode(HOSTILE)}`;
    expect(await get(table, 'POST', rule)).toEqual({ ...rule, enabled: true });
    expect(await call(table, 'POST', rule)).toMatchObject({ status: 409 });
    await get(path, 'PATCH', { enabled: false });
    expect((await get(table)).items).toEqual([{ ...rule, enabled: false }]);
    await get(path, 'DELETE');
    expect((await get(table)).items).toEqual([]);
    expect(await call(path, 'DELETE')).toMatchObject({ status: 404 });
  });

  test('dismisses an alert, and restores it', async () => {
    const [{ key }] = (await get('alerts')).items;
    await get('alerts', 'PATCH', { key, dismissed: true });
    await get('alerts', 'PATCH', { key, dismissed: true });
    expect((await get('alerts')).items).toEqual([]);
    expect((await get('alerts?dismissed=true')).items).toMatchObject([{ key, dismissed: true }]);
    await get('alerts', 'PATCH', { key, dismissed: false });
    expect((await get('alerts')).items).toMatchObject([{ key, dismissed: false }]);
  });
}
