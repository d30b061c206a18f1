import fc from 'fast-check';
import { startDashboard } from '../../../dashboard/index.js';
import { holdLedger } from '../../../runners/control/hold.js';
import { record, workspace } from '../../support/workspace.js';
import { editingContract, readingContract } from './contract.js';
import { at, client, fill, FILTERS, iso } from './fixture.js';

const space = workspace();
let dashboard, held;
const { call, get, ranked } = client(() => dashboard.url);

beforeAll(async () => {
  await fill(space);
  // As during a run. The second store below is read from its file.
  held = await holdLedger(space.db, { columns: {} }, () => {});
  dashboard = await startDashboard({ db: space.db, port: 0, ...FILTERS });
});
afterAll(() => Promise.all([dashboard.close(), held.close()]));

readingContract(() => dashboard.url);
editingContract(() => dashboard.url);

test.each([
  ['channels?limit=0', 'limit'],
  ['channels?limit=501', 'limit'],
  ['channels?limit=1&limit=2', 'limit'],
  ['channels?cursor=1;--', 'cursor'],
  ['messages?cursor=5', 'cursor'],
  ['channels?sql=SELECT', 'sql'],
  ['activity?range=2y', 'range'],
  ['activity?from=yesterday', 'from'],
  ['activity?from=2025', 'from'],
  ['activity?from=2025-02-30', 'from'],
  ['activity?from=2025-01-01&range=1h', 'from'],
  ['activity?from=2025-01-02&to=2025-01-01', 'to'],
  ['messages?q=%00', 'q'],
  ['messages?profane=maybe', 'profane'],
  ['emote_stats', 'emotes'],
  ['emote_stats?emotes=,', 'emotes'],
  ['top/secrets', 'kind'],
])('%s is refused, naming %s', async (path, parameter) => {
  expect(await call(path)).toEqual({
    status: 400,
    body: { parameter, error: expect.stringContaining(`"${parameter}"`) },
  });
});

test.each([
  ['phrases', { name: 'x', regex: '(?=a)b' }, /bad regex: lookahead/],
  ['phrases/preview', { name: 'x', regex: '(' }, /bad regex/],
  ['phrases', { name: 'x' }, /"regex" is missing/],
  ['alert_rules', { name: 'x', length: 10, slide: 20, count: 1 }, /slide no longer/],
  ['alert_rules', { name: 'x', length: 10, count: 1, groupBy: ['shoe'] }, /groupBy/],
])('a bad rule for %s is refused', async (path, rule, error) => {
  expect(await call(path, 'POST', rule)).toMatchObject({
    status: 400,
    body: { error: expect.stringMatching(error) },
  });
});

test('any range, however long, gives a few hundred points', async () => {
  const { points, messages } = await get('activity?from=0&to=9999-12-31');
  expect([points.length <= 301, messages]).toEqual([true, 9]);
  expect(await get(`activity?from=${encodeURIComponent('2025-01-06T13:01+01:00')}`)).toMatchObject({
    from: iso(60),
  });
});

test('the OpenAPI document describes the routes and their parameters', async () => {
  const { openapi, paths } = await get('openapi.json');
  expect(openapi).toBe('3.1.0');
  expect(Object.keys(paths).filter((path) => !path.startsWith('/api/'))).toEqual([]);
  expect(paths['/api/user/{user}/emote/{emote}'].get.parameters).toEqual(
    expect.arrayContaining([
      expect.objectContaining({ name: 'emote', in: 'path' }),
      expect.objectContaining({ name: 'from', in: 'query' }),
    ]),
  );
  expect(
    paths['/api/channel/{channel}'].get.responses[200].content['application/json'].schema.required,
  ).toContain('last5Minutes');
});

describe('with nothing hidden', () => {
  const other = workspace();
  const chat = Array.from({ length: 400 }, (_, n) => ({
    seconds: n * 37,
    user: n % 7 ? 'mira' : 'nightbot',
  }));
  const burst = Array.from({ length: 40 }, (_, n) =>
    record(`burst${n}`, `wow ${n}`, { ts: at(20_000 + n / 10), user: `fan${n}`, channel: 'heron' }),
  );
  const calm = Array.from({ length: 200 }, (_, n) =>
    record(`calm${n}`, 'hm', { ts: at(19_000 + n * 7), user: `fan${n % 30}`, channel: 'heron' }),
  );
  let hidden;

  beforeAll(async () => {
    hidden = dashboard;
    dashboard = await startDashboard({ db: other.db, port: 0, offline: true });
  });
  afterAll(async () => {
    await dashboard.close();
    dashboard = hidden;
  });

  test('a store that does not exist yet is empty, until a run fills it', async () => {
    expect(await get('status')).toMatchObject({ messages: 0, lastAt: null });
    expect(await get('activity?range=1h')).toMatchObject({ messages: 0 });
    expect(await get('health')).toMatchObject({ lagSeconds: null, perSecond: { lastHour: 0 } });
    for (const list of ['channels', 'top/emotes', 'messages', 'alerts', 'phrases', 'topics', 'highlights']) {
      expect((await get(list)).items).toEqual([]);
    }
    const lines = chat.map(({ seconds, user }, n) =>
      record(n ? n : 'a', 'Kappa boss #go', { ts: at(seconds), user, emotes: ['Kappa'] }),
    );
    await fill(other, [...lines, ...burst, ...calm]);
    expect(await get('status')).toMatchObject({ messages: 640 });
  });

  test('counters and the messages at their ends add up to the exact count in any range', async () => {
    const moment = fc.integer({ min: -100, max: 15_000 });
    await fc.assert(
      fc.asyncProperty(moment, moment, async (a, b) => {
        const [from, to] = [Math.min(a, b), Math.max(a, b) + 1];
        const inRange = chat.filter(({ seconds }) => seconds >= from && seconds < to);
        const people = inRange.filter(({ user }) => user === 'mira').length;
        const range = `from=${at(from)}&to=${at(to)}`;
        const [activity, topics, emotes] = await Promise.all([
          get(`activity?${range}`),
          get(`topics?${range}`),
          ranked(`top/emotes?${range}`),
        ]);
        expect(activity.messages).toBe(inRange.length);
        expect(topics.items[0]?.messages ?? 0).toBe(inRange.length);
        expect(emotes).toEqual(people ? [`Kappa ${people}`] : []);
      }),
      {
        seed: 6,
        numRuns: 7,
        examples: [
          [0, 14_000],
          [37, 59],
          [60, 119],
        ],
      },
    );
  });

  test('highlights come as JSON and as files', async () => {
    expect((await get('highlights?channel=heron')).items).toMatchObject([
      { rank: 1, channel: 'heron', start: iso(20_000) },
    ]);
    const response = await fetch(`${dashboard.url}/api/highlights/csv?channel=heron`);
    expect(response.headers.get('content-disposition')).toBe('attachment; filename="heron-highlights.csv"');
    expect(await response.text()).toContain(`1,heron,${iso(20_000)}`);
  });

  test('a search for highlights that stops at the newest messages says where it began', async () => {
    expect(await get('highlights?newest=200')).toMatchObject({
      since: iso(18_000),
      items: [{ channel: 'heron' }],
    });
    expect(await get('highlights?newest=640')).toMatchObject({ since: null });
  });

  test('offline, no image is named or allowed', async () => {
    const response = await fetch(`${dashboard.url}/api/emote/Kappa`);
    expect(await response.json()).toMatchObject({ occurrences: 400, image: null });
    expect(response.headers.get('content-security-policy')).not.toContain('https:');
  });
});
