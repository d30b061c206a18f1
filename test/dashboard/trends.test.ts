import { startDashboard } from '../../dashboard/index.js';
import { call } from '../support/call-command.js';
import { said } from '../support/erupting-chat.js';
import { listed, PLANTED, RISE, TRENDING } from '../support/trending-chat.js';
import { T0, workspace } from '../support/workspace.js';
import { client } from './api/fixture.js';

const iso = (second) => new Date(T0 + second * 1000).toISOString();
const HOUR = `channel=crane&from=${iso(RISE)}&to=${iso(RISE + 3600)}`;

/** A stream, and a day later another. Nobody has a name. */
const TWO_STREAMS = [0, 86_400].flatMap((start) =>
  Array.from({ length: 30 }, (_, n) =>
    said(start + n, null, start ? 'sequel' : 'prequel', { channel: 'ibis' }),
  ),
);

const space = workspace();
let dashboard;
const { get } = client(() => dashboard.url);
beforeAll(async () => {
  const emotes = space.file('emotes.txt', 'PogChamp\nKappa\nSadge\n');
  const chat = space.file('chat.jsonl', [...TRENDING, ...TWO_STREAMS]);
  await call(['run', chat, '--db', space.db, '--emotes', emotes, '--offline'], { cwd: space.folder });
  dashboard = await startDashboard({ db: space.db, port: 0, offline: true });
});
afterAll(() => dashboard.close());

test('finds each planted trend once, and no spammer, bot, stop word or steady term', async () => {
  const found = await get(`trends?${HOUR}`);
  expect(listed(found)).toEqual(PLANTED);
  expect(found).toMatchObject({
    users: 100,
    before: { from: iso(RISE - 3600), to: iso(RISE), users: 100 },
    sampledOneIn: 1,
  });
  // (0.6 - 0.04) / sqrt(0.32 * 0.68 * 0.02)
  expect(found.items[0].score).toBe(8.49);
  expect(found.items[5].alongside).toEqual(['copy', 'pasta']);
});

test.each(PLANTED)('the %s "%s" leads to the messages of just its users', async (kind, term, users) => {
  const filter = `${kind === 'word' || kind === 'pair' ? 'term' : kind}=${encodeURIComponent(term)}`;
  const { items } = await get(`messages?${HOUR}&${filter}&bots=false&counted=true&limit=500`);
  expect(new Set(items.map(({ user }) => user)).size).toBe(users);
});

test.each(['drag', 'pasta or', 'pogchamp', 'worldrecord', 'drops', '%'])(
  'no message has the term %j',
  async (term) => {
    expect(await get(`messages/count?${HOUR}&term=${encodeURIComponent(term)}`)).toMatchObject({
      messages: 0,
    });
  },
);

test('takes a kind, a number and bots', async () => {
  expect(listed(await get(`trends?${HOUR}&kind=pair&top=1`))).toEqual([PLANTED[1]]);
  expect(listed(await get(`trends?${HOUR}&bots=true`))).toContainEqual(['word', 'subscribe', 8, 0]);
});

test.each(['', '&range=all', '&range=30d'])(
  'an old file is split at its middle message (%s)',
  async (range) => {
    const found = await get(`trends?channel=ibis${range}`);
    expect(found).toMatchObject({ from: iso(86_400), before: { to: iso(29.001), users: 30 } });
    expect(listed(found)).toEqual([['word', 'sequel', 30, 0]]);
  },
);

test('a sample keeps the strongest trend, and says that it is one', async () => {
  const found = await get('trends?channel=ibis&sample=10');
  expect(found.sampledOneIn).toBe(7);
  // Thirty seconds hold four or five that are counted.
  expect(found.items).toMatchObject([{ term: 'sequel', users: expect.closeTo(4.5, -0.1), usersBefore: 0 }]);
});

test('the command prints the trends and what it compared', async () => {
  const trends = (...args) => call(['trends', '--db', space.db, ...args], { cwd: space.folder });
  const { stdout, stderr } = await trends('--channel', '#Crane', '--since', iso(RISE), '--format', 'csv');
  expect(stdout).toMatch(/^term,kind,users,users_before,score,alongside\ndragon,word,60,4,8.49,""\n/);
  expect(stderr).toContain('(100 users), against');
  expect((await trends('--since', '2020-01-01')).stderr).toContain('Nothing is stored before 2020-01-01');
  expect((await trends('--hidden-channels', 'crane,ibis')).stderr).toContain('No messages are there');
});
