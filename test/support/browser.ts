// A page of Chromium for each test. A request for anything but the dashboard is stopped, and fails the test.
import { chromium, type Browser, type BrowserContextOptions, type Page } from 'playwright-core';
import { startDashboard } from '../../dashboard/index.js';
import { KAPPA_IMAGE } from '../dashboard/api/fixture.js';
import { eventually } from './workspace.js';

if (!process.env.TEST_CHROMIUM)
  throw new Error('These tests need Chromium. Run them with `npm run test:services`.');

const PICTURE = '<svg xmlns="http://www.w3.org/2000/svg" width="28" height="28"/>';

export const DESKTOP: BrowserContextOptions = { viewport: { width: 1280, height: 900 } };
export const PHONE: BrowserContextOptions = {
  viewport: { width: 360, height: 700 },
  hasTouch: true,
  isMobile: true,
};

const dashboards = [];
let browser: Browser;
export let page: Page;

beforeAll(async () => {
  // With no name resolved, the browser's own background requests go nowhere either.
  const args = ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'];
  browser = await chromium.launch({ executablePath: process.env.TEST_CHROMIUM, args });
}, 240_000);
afterAll(() => Promise.all([browser?.close(), ...dashboards.map((dashboard) => dashboard.close())]), 240_000);

/** Starts a dashboard that lasts until the file's last test, and gives its address. */
export async function serve(options): Promise<string> {
  dashboards.push(await startDashboard({ port: 0, ...options }));
  return dashboards.at(-1).url;
}

/** Gives each test of a file, or of a `describe`, a new `page` on a device. */
export function usePage(device = DESKTOP): void {
  let problems;
  beforeEach(async () => {
    problems = [];
    page = await browser.newPage({ locale: 'en-US', timezoneId: 'UTC', ...device });
    page.setDefaultTimeout(60_000);
    page.on('pageerror', (error) => problems.push(error.message));
    page.on('console', (line) => /Content Security Policy/.test(line.text()) && problems.push(line.text()));
    await page.route(
      ({ hostname }) => hostname !== '127.0.0.1',
      (route) => {
        if (route.request().url() === KAPPA_IMAGE)
          return route.fulfill({ contentType: 'image/svg+xml', body: PICTURE });
        problems.push(`It asked for ${route.request().url()}`);
        return route.abort();
      },
    );
  });
  afterEach(async () => {
    expect(await page.evaluate('window.pwned')).toBeUndefined();
    await page.close();
    expect(problems).toEqual([]);
  });
}

export const card = (name) => page.getByRole('region', { name, exact: true });
export const button = (name, within: Pick<Page, 'getByRole'> = page) =>
  within.getByRole('button', { name, exact: true });
export const link = (name) => page.getByRole('link', { name, exact: true });
export const shows = (locator, text) =>
  eventually(async () => expect(await locator.innerText()).toMatch(text));
export const settled = () => page.locator('[aria-busy=true]').first().waitFor({ state: 'detached' });
