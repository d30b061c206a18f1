import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { moment } from '../../dashboard/report/format.js';
import { startDashboard } from '../../dashboard/index.js';
import { anonymize } from '../../dashboard/report/anonymize.js';
import { createReport } from '../../dashboard/report/index.js';
import { openStore } from '../../dashboard/store.js';
import { call } from '../support/call-command.js';
import { analyse, MARKUP, NAMES, SHOW } from '../support/erupting-chat.js';
import { T0, workspace } from '../support/workspace.js';

const space = workspace();
let store, full;
beforeAll(async () => {
  await analyse(
    space,
    SHOW.map((each) => ({ ...each, video_id: '555001', video_offset: (each.ts - T0) / 1000 })),
  );
  store = await openStore({ db: space.db });
  full = await createReport(store, { limit: 200 });
});
afterAll(() => store.close());

const decoded = (html) => html.replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code));
const shown = (html) => decoded(html.replace(/<style>[^]*<\/style>|<[^>]*>/g, ' ')).replace(/\s+/g, ' ');
const read = async (options = {}) => shown(await createReport(store, options));

test('shows the right counts in every section', async () => {
  const text = await read({ limit: 2 });
  for (const part of [
    '2 channels 6 Jan 2025, 12:00 to 12:19 UTC messages, with bots 835 chatters 103 emotes used 150',
    'Times used PogChamp 60 otterHype 60',
    'Messages sent mirabelle 30 did:plc:abc 25',
    'Times used #absentfriend 30 #banmirabelle 30',
    'Messages otter 750 heron 85',
    'Matches hype 30',
    'bosses 25',
    '10:00 #1 into the video · 6 Jan, 12:10 · otter PogChamp otterHype amazing positive 70 chatters',
    'text flood kappa 6 Jan, 12:05 50',
    'Average sentiment per 5 seconds',
  ]) {
    expect(text).toContain(part);
  }
  const bars = [...text.matchAll(/\d\d:\d\d: (\d+) messages?/g)];
  expect(bars.reduce((sum, [, count]) => sum + Number(count), 0)).toBe(835);
});

test.each([
  ['', {}],
  [
    'channel=otter&from=2025-01-06T12:04:59Z&to=2025-01-06T12:10:07Z',
    { channel: 'otter', from: T0 + 299_000, to: T0 + 607_000 },
  ],
])('gives the figures of the dashboard for "%s", which offers the same file', async (query, options) => {
  const dashboard = await startDashboard({ db: space.db, port: 0 });
  const ask = (path) => fetch(`${dashboard.url}/api/${path}?${query}`);
  try {
    const { messages, points } = await (await ask('activity')).json();
    const { distinct } = await (await ask('top/chatters')).json();
    const peak = Math.max(...points.map((point) => point.messages));
    const html = await createReport(store, options);
    expect(shown(html)).toMatch(new RegExp(`bots ${messages} chatters ${distinct} .* at the peak ${peak} `));
    const download = await ask('report');
    expect(await download.text()).toBe(html);
    const channel = options.channel ? 'otter-' : '';
    expect(download.headers.get('content-disposition')).toContain(`"${channel}2025-01-06-report.html"`);
    expect((await ask('highlights/edl')).headers.get('content-disposition')).toContain(
      `"${channel}555001-highlights.edl"`,
    );
  } finally {
    await dashboard.close();
  }
});

test("anonymized, an emote loses a channel's prefix that is not its name, unless it is global", async () => {
  const emotes = ['otrWave', 'otr2Hype', 'otr7', 'PogChamp', 'monkaS', 'peepoHappy'].map((name) => ({
    name,
    count: 1,
  }));
  const rankings = { channels: [], chatters: [], emotes, phrases: [], hashtags: [] };
  const hidden = await anonymize(store, { rankings, topics: [], highlights: [], alerts: [] }, {});
  expect(hidden.rankings.emotes.map(({ name }) => name).join(' ')).toBe(
    '•••Wave •••Hype •••7 PogChamp monkaS peepoHappy',
  );
});

test('a time names its year only where the report covers several', () => {
  expect(moment(T0, { began: Date.UTC(2025, 0, 1), ended: T0 })).toBe('6 Jan, 12:00');
  expect(moment(T0, { began: Date.UTC(2025, 0, 1) - 1, ended: T0 })).toBe('6 Jan 2025, 12:00');
});

test('needs nothing else, allows only its own style, and keeps chat text as text', async () => {
  const html = full;
  expect(shown(html)).toContain(`${MARKUP} 30`);
  expect(html).not.toMatch(/<script|<link|<img|\ssrc=|\sstyle=|url\(|@import|NaN|undefined/);
  expect(html.match(/href="[^"]*"/g)).toEqual(['href="https://www.twitch.tv/videos/555001?t=0h10m0s"']);
  const hash = createHash('sha256')
    .update(/<style>([^]*)<\/style>/.exec(html)[1])
    .digest('base64');
  expect(html).toContain(`content="default-src 'none'; style-src 'sha256-${hash}';`);
});

test('leaves hidden channels, other channels and other times out of everything', async () => {
  expect(shown(full)).toMatch(/user flood did:plc:abc/);
  for (const options of [{ hiddenChannels: ['heron'] }, { channel: 'otter' }]) {
    const text = await read(options);
    expect(text).toMatch(/Chat report otter .* messages, with bots 750 .* user flood mirabelle/);
    expect(text).not.toMatch(/heron|did:plc|boss/);
  }
  const instant = await read({ from: T0 + 2000, to: T0 + 2001 });
  expect(instant).toContain('messages, with bots 1 chatters 1');
  expect(instant).not.toMatch(/Alerts|Highlights|NaN/);
  await expect(read({ channel: 'nobody' })).rejects.toThrow('has no messages to report on');
});

test('anonymized, it holds no name, id, mention, message or link to them', async () => {
  const secrets = [...NAMES, 'a private remark', 'boss fight', 'nightbot', '555001'].map((each) =>
    each.toLowerCase(),
  );
  const leaks = (html) => secrets.filter((secret) => decoded(html).toLowerCase().includes(secret));
  expect(leaks(full)).toEqual(secrets);

  const args = ['report', '--anonymize', '--top', '200'];
  expect(await call(args, { cwd: space.folder })).toMatchObject({
    status: 0,
    stderr: '',
    stdout: expect.stringContaining('chatbeam-report.html'),
  });
  const html = readFileSync(space.path('chatbeam-report.html'), 'utf8');
  expect(leaks(html)).toEqual([]);
  expect(shown(html)).toMatch(
    /bots 835 .* PogChamp 60 •••Hype 60 .* Chatter 1 30 .* #speedrun 30 .* user flood 6 Jan/,
  );
  expect(leaks(await createReport(store, { anonymize: true, channel: 'otter' }))).toEqual([]);
});
