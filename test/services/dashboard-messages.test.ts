// From a figure to its messages, in Chromium: with a mouse, and by touch on a phone.
import { readFileSync } from 'node:fs';
import { at, fill, HOSTILE, iso, RECORDS } from '../dashboard/api/fixture.js';
import {
  button,
  card,
  DESKTOP,
  link,
  page,
  PHONE,
  serve,
  settled,
  shows,
  usePage,
} from '../support/browser.js';
import { RISE, TRENDING } from '../support/trending-chat.js';
import { eventually, record, T0, workspace } from '../support/workspace.js';

jest.setTimeout(240_000);

/** An hour in #lynx with a message every 30 seconds, and at 30:00 a burst with some that no figure counts. */
const LYNX = [
  ...Array.from({ length: 120 }, (_, n) => [n * 30, `calm ${n}`, { user: `fan${n % 7}` }] as const),
  ...Array.from({ length: 12 }, (_, n) => [1801 + n / 4, `#wow no${n} #wow`, { user: `fan${n}` }] as const),
  [1805, '#wow', { user: 'nightbot' }] as const,
  [1806, '#wow', { kind: 'notice' }] as const,
  [1807, '#wow', { shared_from: '7' }] as const,
  [1900, '=1+1', { user: 'hoshi', display_name: 'ほし' }] as const,
].map(([seconds, text, fields], n) =>
  record(`lynx${n}`, text, { ts: at(seconds - 7200), channel: 'lynx', ...fields }),
);

const space = workspace();
let url, trendingUrl;

beforeAll(async () => {
  await fill(space, [...RECORDS, ...LYNX, `{"text": ${HOSTILE}`]);
  url = await serve({ db: space.db });
  const trending = workspace();
  await fill(trending, TRENDING);
  trendingUrl = await serve({ db: trending.db });
});

const results = () => card('Messages').getByRole('listitem');
const counts = (text) => shows(card('Messages').getByRole('status').first(), new RegExp(`^${text}$`));
const shownRange = () => ['from', 'to'].map((end) => new URL(page.url()).searchParams.get(end));

async function open(path) {
  await page.goto(url + path);
  await page.locator('.loaded').first().waitFor();
  await settled();
}

/** A chart's plotting area, once it is on the screen. */
async function areaOf(name, within = page.getByRole('main')) {
  const area = within.getByRole('group', { name }).locator('.u-over');
  await area.scrollIntoViewIfNeeded();
  return { area, ...(await area.boundingBox()) };
}

describe.each([
  ['with a mouse', DESKTOP, 'click'],
  ['on a phone', PHONE, 'tap'],
] as const)('%s,', (_, device, press) => {
  usePage(device);
  const HOUR = `from=${iso(-7200)}&to=${iso(-3600)}`;

  test('a point of a chart, and the peak, open the messages that they count, oldest first', async () => {
    await open(`/channel/lynx?${HOUR}`);
    await shows(card('Activity'), 'Drag across or pinch to zoom');
    const { area, width } = await areaOf('Messages over time');
    // A finger need not be exact.
    await area[press]({ position: { x: (width * 60.5) / 120 + (press === 'tap' ? 6 : 0), y: 20 } });
    await counts('14 messages');
    expect(shownRange()).toEqual([iso(-5400), iso(-5370)]);
    await shows(card('Messages'), /calm 60[^]*10:30:00\sAM[^]*no0[^]*no11[^]*nightbot/);

    await page.goBack();
    await page.getByRole('region', { name: /^Peak/ }).getByRole('link', { name: '14' })[press]();
    await counts('14 messages');
  });

  test('the number of chatters opens their messages, on the screen and with the same number', async () => {
    await open(`/channel/lynx?${HOUR}`);
    await card('Chatters').getByRole('link', { name: '13' })[press]();
    await shows(card('Messages'), /133 messages\s*from 13 chatters/);
    await eventually(async () =>
      expect((await results().first().boundingBox()).y).toBeLessThan(page.viewportSize().height),
    );
  });

  test("a ranking's row leaves out what the ranking does, and tells uses from messages", async () => {
    await open(`/channel/lynx?${HOUR}`);
    await card('Top hashtags').getByRole('link', { name: '24', exact: true })[press]();
    await counts('24 uses in 12 messages');
    await link('without bots ×')[press]();
    await counts('25 uses in 13 messages');
  });

  test("an emote's uses and a user's total open their messages", async () => {
    await open('/emotes?channel=heron&range=all');
    await card('Unused and least used').getByRole('link', { name: '1', exact: true })[press]();
    await counts('1 message');
    await open('/emote/LUL?channel=heron&range=all');
    await link('1 use')[press]();
    await counts('1 message');
    await open(`/user/fan0?from=${iso(-7200)}&to=${iso(-7100)}`);
    await link('19 in all')[press]();
    await counts('19 messages');
  });

  test('an alert opens its messages', async () => {
    await open('/alerts?channel=otter&range=all');
    await card('Open alerts').getByRole('link', { name: '3 messages' })[press]();
    await counts('3 messages');
    await shows(card('Messages'), /alert: viral win[^]*lets gooo[^]*awful[^]*BOSS/);
  });

  test("a topic leads to the messages by its own sentiment, which is not always the message's", async () => {
    await open(`/topics?channel=otter&from=${iso(0)}&to=${iso(60)}`);
    await card('boss').getByRole('link', { name: '1 neutral' })[press]();
    await counts('1 message');
    await shows(results(), /awful[^]*-0\.25/);

    await page.goBack();
    const { area, width } = await areaOf('Sentiment over time', card('boss'));
    await area[press]({ position: { x: (width * 4.5) / 12, y: 10 } });
    await counts('1 message');
    await shows(results(), 'I love the BOSS');
  });

  test('a trend opens its messages, now and before', async () => {
    const [from, to] = [RISE, RISE + 3600].map((second) => new Date(T0 + second * 1000).toISOString());
    await page.goto(`${trendingUrl}/topics?from=${from}&to=${to}`);
    await shows(card('Trending'), /100 chatters[^]*dragon\s+4\s+→\s+60\s+elden ring[^]*#worldrecord/);
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(device.viewport.width);
    await link('elden ring')[press]();
    await counts('50 messages');
    await page.goBack();
    await link('4')[press]();
    await counts('4 messages');
  });

  test('each figure says whether it includes bots', async () => {
    await open(`/channel/lynx?${HOUR}`);
    for (const name of ['Messages', 'Activity']) await shows(card(name), 'with bots');
    for (const name of ['Chatters', 'Top hashtags']) await shows(card(name), 'Without bots');
    await card('Messages').getByRole('link')[press]();
    await counts('134 messages');
    await link('With bots')[press]();
    await counts('133 messages');
  });

  test('search finds a display name, and gives the conversation and a file', async () => {
    await open('/search?channel=lynx&range=all');
    await page.getByLabel('User').fill('ほし ');
    await page.getByLabel('Text').fill('=1+1 ');
    await button('Search')[press]();
    await counts('1 message');
    await button('Context')[press]();
    const conversation = page.getByRole('group', { name: 'Conversation' });
    await shows(conversation, /calm 63[^]*=1\+1[^]*calm 64[^]*calm 73/);
    await shows(conversation.locator('.marked'), '=1+1');
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(device.viewport.width);

    const [download] = await Promise.all([page.waitForEvent('download'), link('Download CSV')[press]()]);
    expect(download.suggestedFilename()).toMatch(/^lynx-.*\.csv$/);
    expect(readFileSync(await download.path(), 'utf8')).toMatch(/^\ufeffts,.*\n.*,hoshi,ほし,'=1\+1,.*\n$/);
  });

  test('Health lists dead letters, and what a run rejected', async () => {
    await open('/health');
    await shows(card('Latest dead letters'), HOSTILE);
    await shows(card('Latest dead letters'), /input-0\.jsonl, line 16[^]*\{"broken/);
    expect((await card('Latest live runs').getByRole('cell').allTextContents())[4]).toBe('4');
    await shows(card('Latest live runs'), /every 10 seconds[^]*:\d\d:\d\d\s[AP]M/);
    const headings = await card('Latest live runs').getByRole('columnheader').all();
    const boxes = await Promise.all(headings.map((heading) => heading.boundingBox()));
    // A heading that is broken within its word makes its line taller than the others.
    expect(new Set(boxes.map(({ height }) => Math.round(height))).size).toBe(1);
    await card('Dead letters by reason').getByRole('link').first()[press]();
    await shows(card('Latest dead letters'), '×');
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(device.viewport.width);
  });
});

describe('by touch,', () => {
  usePage(PHONE);

  /** Moves each finger from one place to another, given as shares of the chart's width. */
  async function swipe(...fingers: [number, number][]) {
    const { x, y, width } = await areaOf('Messages over time');
    const session = await page.context().newCDPSession(page);
    const touch = (type, part?) =>
      session.send('Input.dispatchTouchEvent', {
        type,
        touchPoints:
          part === undefined
            ? []
            : fingers.map(([a, b], id) => ({ id, x: x + width * (a + (b - a) * part), y: y + 60 })),
      });
    await touch('touchStart', 0);
    for (const part of [0.25, 0.5, 0.75, 1]) await touch('touchMove', part);
    await touch('touchEnd');
  }

  test.each<[string, [number, number][], number[]]>([
    ['a drag zooms in', [[0.25, 0.75]], [15, 45]],
    [
      'a pinch outwards zooms in',
      [
        [0.4, 0.3],
        [0.6, 0.7],
      ],
      [15, 45],
    ],
    [
      'a pinch inwards zooms out',
      [
        [0.2, 0.4],
        [0.8, 0.6],
      ],
      [-60, 120],
    ],
  ])('%s', async (_, fingers, [from, to]) => {
    await open(`/channel/lynx?from=${iso(-7200)}&to=${iso(-3600)}`);
    const before = page.url();
    await swipe(...fingers);
    await eventually(() => expect(page.url()).not.toBe(before));
    const minutes = shownRange().map((time) => (Date.parse(time) - at(-7200)) / 60_000);
    expect(Math.abs(minutes[0] - from) + Math.abs(minutes[1] - to)).toBeLessThan(3);
  });
});

describe('as messages arrive,', () => {
  usePage();

  test('lists that have grown go on updating', async () => {
    const live = workspace();
    const now = Math.floor(Date.now() / 60_000) * 60_000;
    const wave = (tag, ts) => Array.from({ length: 6 }, (_, n) => record(`${tag}${n}`, `#${tag}`, { ts }));
    await fill(live, Array.from({ length: 10 }, (_, n) => wave(`old${n}`, now - 120_000)).flat());
    const address = await serve({ db: live.db });

    await page.goto(`${address}/search?range=all`);
    await button('Show more').click();
    await eventually(async () => expect(await results().count()).toBe(60));
    await fill(live, wave('newer', now - 60_000));
    await counts('66 messages');
    await eventually(async () => expect(await results().count()).toBe(66));

    await link('Alerts').click();
    await button('Show more', card('Open alerts')).click();
    await eventually(async () => expect(await card('Open alerts').getByRole('article').count()).toBe(11));
    await fill(live, wave('newest', now));
    await shows(card('Open alerts'), 'newest');
    expect(await card('Open alerts').getByRole('article').count()).toBe(12);
  });
});
