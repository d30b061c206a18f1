// What all pages share, in Chromium: signing in, the heading's controls, and tables.
import { fill, RECORDS } from '../dashboard/api/fixture.js';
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
import { eruption, steady } from '../support/erupting-chat.js';
import { said } from '../support/stream-chat.js';
import { workspace } from '../support/workspace.js';

const [space, now] = [workspace(), workspace()];
let url;

beforeAll(async () => {
  const lynx = { channel: 'lynx' };
  await fill(space, [...RECORDS, ...steady(0, 900, 7, lynx), ...eruption(400, 40, 'wow 1', lynx)]);
  url = await serve({ db: space.db });
});

describe.each([
  ['a desktop', DESKTOP],
  ['a phone', PHONE],
])('on %s', (_, device) => {
  usePage(device);

  test("signing in keeps a link's filters and shows no token, and signing out ends it", async () => {
    const locked = await serve({ db: space.db, token: 'open sesame' });
    const wanted = `${locked}/search?q=wow+1&channel=lynx`;
    await page.goto(wanted);
    for (const token of ['open barley', 'open sesame']) {
      expect(await page.getByRole('alert').count()).toBe(token === 'open sesame' ? 1 : 0);
      await page.getByLabel('Access token').fill(token);
      await Promise.all([page.waitForEvent('load'), button('Open the dashboard').click()]);
      expect(page.url()).not.toMatch(/barley|sesame/);
    }
    expect(page.url()).toBe(wanted);
    await shows(card('Messages'), 'wow 1');
    await button('Sign out').click();
    await page.getByLabel('Access token').waitFor();
    expect((await page.goto(wanted)).status()).toBe(401);
  });

  test('Live and Sign out stay on the first line of the header', async () => {
    await now.run([said('otter', Date.now(), 'fan')]);
    await page.goto(`${await serve({ db: now.db, token: 'open sesame' })}/health?token=open+sesame`);
    const live = await page.getByText('Live', { exact: true }).boundingBox();
    const brand = await link('chatbeam').boundingBox();
    for (const { y } of [live, await button('Sign out').boundingBox()])
      expect(y).toBeLessThan(brand.y + brand.height);
  });

  test('every figure of a table, and the minutes of a custom range, are in view', async () => {
    const overflowing = `[...document.querySelectorAll('td')].filter((cell) => cell.getBoundingClientRect().right > innerWidth).length`;
    for (const path of ['/health', '/emotes?channel=otter']) {
      await page.goto(url + path);
      await page.locator('td').first().waitFor();
      await settled();
      expect(await page.evaluate(overflowing)).toBe(0);
    }
    await button('Custom').click();
    // Chromium needs about 215 pixels for "01/06/2025, 12:01 PM" and its button.
    expect((await page.getByLabel('From', { exact: true }).boundingBox()).width).toBeGreaterThan(230);
  });

  test('a page offers its report, and ranks its highlights under titles', async () => {
    await page.goto(`${url}/channel/lynx`);
    await shows(card('Highlights'), /#1\s+wow/);
    const [download] = await Promise.all([page.waitForEvent('download'), link('Report').click()]);
    expect(download.suggestedFilename()).toBe('lynx-2025-01-06-report.html');
  });
});
