// Streams in Chromium: their list, one stream's page, two over each other, and logs that have only offsets.
import { readFileSync } from 'node:fs';
import { MONDAY, TUESDAY } from '../dashboard/api/streams-contract.js';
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
import { CHAT, fillStreams, MINUTE, said, SECOND } from '../support/stream-chat.js';
import { eventually, workspace } from '../support/workspace.js';

const [space, videos, mixed, dated] = [workspace(), workspace(), workspace(), workspace()];
let url, onlyOffsets, besideDated, datedVideos;

const inVideo = (id, offset, user) =>
  said(null, offset, user, { video_id: id, video_offset: offset / SECOND });
/** Two half-hour videos with no channel or date, of which `a` has a burst, and two dated messages a minute apart. */
const MIXED = [
  ...['a', 'b'].flatMap((id) =>
    Array.from({ length: 180 }, (_, n) => inVideo(id, n * 10 * SECOND, `${id}-fan`)),
  ),
  ...Array.from({ length: 40 }, (_, n) => inVideo('a', 15 * MINUTE + n * 200, `crowd${n}`)),
  ...[0, MINUTE - 1].map((at) => said('otter', Date.parse('2025-01-06T12:00:00Z') + at, 'fan')),
];

beforeAll(async () => {
  await fillStreams(space);
  await fillStreams(
    videos,
    {},
    CHAT.filter(({ channel }) => channel === 'lynx'),
  );
  await mixed.run(MIXED);
  await dated.run(
    MIXED.filter((each) => each.video_id).map(({ video_id, video_offset, user }) =>
      said('otter', Date.parse('2025-01-06T12:00:00Z') + video_offset * SECOND, user, {
        video_id,
        video_offset,
      }),
    ),
  );
  [url, onlyOffsets, besideDated, datedVideos] = await Promise.all(
    [space, videos, mixed, dated].map(({ db }) => serve({ db, offline: true })),
  );
});

const asked = (name) => new URL(page.url()).searchParams.get(name);

describe.each([
  ['a desktop', DESKTOP],
  ['a phone', PHONE],
])('on %s', (_, device) => {
  usePage(device);
  const press = (locator, options?) => (device.hasTouch ? locator.tap(options) : locator.click(options));

  async function fits() {
    await settled();
    const beyond = `[...document.querySelectorAll('nav a, td, dd, select')].filter((each) => each.getBoundingClientRect().right > ${device.viewport.width}).length`;
    expect(await page.evaluate(beyond)).toBe(0);
    expect(await page.getByRole('alert').count()).toBe(0);
  }

  /** Presses a figure, expects the search to count as many, and goes back. */
  async function opensAsMany(figure, noun: 'message' | 'chatter') {
    const number = await figure.innerText();
    await press(figure);
    await shows(
      card('Messages').locator('.results'),
      new RegExp(`(^|from )${number} ${noun}s?\\b[^]*Oldest first`),
    );
    await page.goBack();
  }
  const row = (name) => page.getByRole('row').filter({ hasText: name });

  test("a stream's peak, and its new and returning chatters, open just what they count", async () => {
    await page.goto(`${url}/streams`);
    for (const name of ['Monday', 'Video 100'])
      await opensAsMany(row(name).getByRole('link').last(), 'message');

    await page.goto(`${url}/?stream=${TUESDAY}&channel=otter`);
    for (const at of [0, 1]) await opensAsMany(card('Audience').getByRole('link').nth(at), 'chatter');
    await opensAsMany(card('Badges').getByRole('link').last(), 'chatter');
    await press(link('120 at the peak'));
    await eventually(() => expect(asked('from')).toBe('2025-01-07T19:02:00.000Z'));
    await page.goBack();
    await press(link('87'));
    await shows(card('Messages'), /only: raid[^]*1 message[^]*heron/);
    await page.goBack();

    await press(card('Audience').getByRole('link').first());
    await shows(card('Messages'), /new chatters\s+×[^]*newbie/);
    await fits();
    await press(link('All'));
    await shows(card('Messages'), /^Messages\s+without bots[^]*edge/);
  });

  test('each figure of two streams opens what it counts, in its own channel', async () => {
    await page.goto(`${url}/compare?channel=otter&stream=${TUESDAY}&other=200&otherChannel=lynx`);
    await row('Returning').getByRole('link').nth(1).waitFor();
    await row('Subscriptions').waitFor();
    await fits();
    for (const name of [/^Messages/, /^Peak a minute/])
      await opensAsMany(row(name).getByRole('link').nth(1), 'message');
    // Either audience may be the first to arrive, so a link is found by its column.
    const figure = (name, column) => row(name).getByRole('cell').nth(column).getByRole('link');
    await opensAsMany(figure(/^Chatters/, 1), 'chatter');
    await opensAsMany(figure(/^New/, 1), 'chatter');
    await opensAsMany(figure(/^Returning/, 2), 'chatter');
    await opensAsMany(figure(/^Subscriptions/, 1), 'message');
  });

  test('under All channels, the picker names the channel of each stream', async () => {
    await page.goto(`${url}/?stream=900`);
    await page
      .getByLabel('Stream', { exact: true })
      .selectOption({ label: '#otter · Jan 6, 2025, 11:00 PM · Monday <b>run</b>' });
    await shows(card('Messages'), /^Messages\s+82\s/);
    await fits();
  });

  test('a channel opens on its last stream, whose figures lead to their messages', async () => {
    await page.goto(`${url}/channel/otter`);
    await shows(page.locator('.heading p'), /^Tuesday run · Jan 7, 2025/);
    await shows(
      card('Audience'),
      /First messages\s+1[^]*Subscriptions\s+1\s+1 Prime\s+Gifts\s+2[^]*Bits\s+250[^]*\$5\.50/,
    );
    await shows(card('Sentiment'), /% positive, with bots/);
    await shows(card('Viewers'), '120 at the peak');
    await shows(card('Badges'), /subscriber\s+\d+\s+vip\s+\d+/);
    await shows(card('Raids'), /heron[^]*87/);
    await fits();
    expect(asked('stream')).toBe(TUESDAY);

    const [download] = await Promise.all([page.waitForEvent('download'), press(link('Report'))]);
    expect(readFileSync(await download.path(), 'utf8')).toMatch(/Tuesday run[^]*Audience/);

    await press(link('$5.50'));
    await shows(card('Messages'), /1 message[^]*fan11/);
    await page.goBack();
    await page
      .getByLabel('Stream', { exact: true })
      .selectOption({ label: 'Jan 6, 2025, 11:00 PM · Monday <b>run</b>' });
    await shows(card('Messages'), /^Messages\s+82\s/);
    await press(link('All'));
    await shows(page.locator('.heading p'), /^Jan 6, 2025.*Jan 7, 2025/);
    await page.getByLabel('Channel', { exact: true }).selectOption('heron');
    await shows(card('Messages'), /^Messages\s+38\s/);
  });

  test('two streams of the list are laid over each other, and a point opens the messages of that time', async () => {
    await page.goto(`${url}/channel/otter?range=all`);
    await press(link('Streams'));
    await shows(card('Newest first'), /Tuesday run[^]*Monday <b>run<\/b>[^]*2:00:00\s+82\s/);
    await fits();
    for (const day of ['Monday', 'Tuesday']) await press(page.getByLabel(new RegExp(`^Compare.*${day}`)));
    await press(button('Compare'));
    await shows(card('Whole streams'), /Messages, with bots\s+82\s+124[^]*New chatters\s+\d+\s+\d+/);
    await fits();

    const chart = page.getByRole('group', { name: /^Messages from the start/ });
    await chart.press('Home');
    await shows(chart, /^0:00:00[^]*Monday[^]*Tuesday/);
    // Only Monday's stream lasted this long.
    await chart.press('End');
    await chart.press('ArrowLeft');
    await chart.press('Enter');
    await shows(card('Activity'), 'Messages per 5 seconds');
    const plot = chart.locator('.u-over');
    await press(plot, { position: { x: (await plot.boundingBox()).width * 0.92, y: 100 } });
    await shows(card('Messages'), /1 message[^]*edge[^]*1:00:19 AM/);
    expect(asked('stream')).toBe(MONDAY);
  });

  test('logs with only offsets show one video at a time, and no date on any page', async () => {
    const pages = [
      '/',
      '/?range=all',
      '/streams',
      '/compare?stream=100&other=200',
      '/user/fan12',
      '/search',
      '/health',
    ];
    const addresses = [
      ...pages.map((path) => onlyOffsets + path),
      url,
      `${url}/user/fan12`,
      `${url}/channel/lynx`,
    ];
    for (const address of addresses) {
      await page.goto(address);
      await page.locator('h1').waitFor();
      await fits();
      const text = await page.locator('main').innerText();
      expect(text).not.toMatch(
        address.startsWith(onlyOffsets) ? /1970|years|Jan|[AP]M\b/ : /1970|\d\d years/,
      );
    }
    await shows(card('Messages'), /^Messages\s+40\s/);
    await shows(page.locator('.heading p'), /^Video 200 · 0:00:00 – 0:2\d:\d\d$/);

    await page.getByLabel('Stream', { exact: true }).selectOption({ label: 'Video 100' });
    await shows(card('Messages'), /^Messages\s+60\s/);
    await press(button('Custom'));
    await page.getByLabel('From', { exact: true }).fill('10:00');
    await page.getByLabel('To', { exact: true }).fill('0:40:00');
    await press(button('Apply'));
    const inRange = CHAT.filter(
      (each) => each.video_id === '100' && each.video_offset >= 600 && each.video_offset < 2400,
    );
    await shows(card('Messages'), new RegExp(`^Messages\\s+${inRange.length}\\s`));
    await press(link('Whole'));
    await eventually(() => expect([asked('stream'), asked('from')]).toEqual(['100', null]));

    await page.goto(`${onlyOffsets}/search?user=fan25`);
    await press(link('Video 200').first());
    await shows(card('Messages'), /^Messages\s+40\s/);
  });

  test('in a range of two videos, a highlight names the one that its offset is in', async () => {
    await page.goto(`${datedVideos}/channel/otter?range=all`);
    await shows(card('Highlights'), /15:00[^]*Video a/);
    await press(link('Video a'));
    await shows(card('Messages'), /^Messages\s+220\s/);
    await settled();
    await shows(card('Highlights'), '15:00');
    expect(await link('Video a').count()).toBe(0);
  });

  test('beside dated chat, a video keeps its offsets and its highlights to itself, and adds nothing to the pace', async () => {
    await page.goto(`${besideDated}/?range=all`);
    await shows(card('Messages'), /^Messages\s+402\s+2 per minute/);

    await page.goto(`${besideDated}/?to=1970-01-01T01:00:00Z`);
    await shows(card('Activity'), /charted one at a time/);
    expect(await page.locator('canvas').count()).toBe(0);

    await page.goto(`${besideDated}/?stream=a`);
    await press(button('Custom'));
    await page.getByLabel('From', { exact: true }).fill('10:00');
    await press(button('Apply'));
    await shows(card('Messages'), /^Messages\s+160\s/);

    await press(link('Read chat'));
    await shows(card('Messages'), /crowd39/);
    expect(await card('Messages').innerText()).not.toContain('b-fan');
  });
});
