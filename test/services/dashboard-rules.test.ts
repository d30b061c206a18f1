// Making rules and reading their alerts in Chromium, as a moderator would.
import type { Route } from 'playwright-core';
import { alerts } from '../../transforms/alerts/index.js';
import { button, card, DESKTOP, link, page, PHONE, serve, shows, usePage } from '../support/browser.js';
import { BURST_START, BURSTS } from '../support/bursts.js';
import { eventually, record, workspace } from '../support/workspace.js';

jest.setTimeout(240_000);

const DOTS = record('dots', '.. .', { ts: BURST_START, user: '..', emotes: ['..'] });

describe.each([
  ['a desktop', DESKTOP],
  ['a phone', PHONE],
])('on %s', (_, device) => {
  let url;
  beforeAll(async () => {
    const space = workspace();
    await space.run([...BURSTS, DOTS]);
    url = await serve({ db: space.db });
  });
  usePage(device);

  const press = (locator) => (device.hasTouch ? locator.tap() : locator.click());
  const fits = async () =>
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(device.viewport.width);

  async function begin(path, title, noun, name) {
    await page.goto(url + path);
    const rules = card(title);
    await press(rules.getByText(`New ${noun}`));
    await rules.getByLabel('Name').fill(name);
    return rules;
  }

  test('"20 in 30 seconds" catches bursts that cross :30, and each is dismissed once, in every tab', async () => {
    const rules = await begin('/alerts', 'Alert rules', 'alert rule', 'spam');
    await rules.getByLabel('Within seconds').fill('30');
    await rules.getByLabel('Counted for each').selectOption('text');
    await rules.getByLabel('Counting').selectOption('distinct users');
    let hold;
    const held = new Promise<Route>((resolve) => (hold = resolve));
    await page.route(/\/preview/, hold, { times: 1 });
    await press(button('Preview', rules));
    await shows(rules, 'Trying it on the latest messages…');
    await (await held).continue();
    await shows(rules, /caught 1 burst[^]*36 messages from 30 users/);
    await rules.getByLabel('Counting').selectOption('messages');
    await press(button('Preview', rules));
    await shows(rules, /caught 2 bursts[^]*36 messages from 1 user in #otter · .*1:00:26.*1:00:33/);
    await fits();
    await press(button('Save', rules));
    await press(button('Apply to stored', rules));
    await shows(rules, /20 messages in any 30 seconds[^]*Applied to 73 stored messages: found 2 bursts\./);
    await shows(card('Open alerts'), /from 30 users in #lynx[^]*from 1 user in #otter/);
    expect(await button('Dismiss').count()).toBe(2);
    await fits();

    const other = await page.context().browser().newPage(device);
    await other.goto(`${url}/alerts`);
    await press(button('Dismiss', other).first());
    await button('Dismiss').nth(1).waitFor({ state: 'detached' });
    await other.close();
    await press(link('36 messages'));
    await shows(page.getByRole('main'), /36 messages[^]*spammer/);
  });

  test('alerts keep arriving after "Show more"', async () => {
    const space = workspace();
    const rules = [{ name: 'any', groupBy: ['text'], length: 1, count: 1 }];
    const say = (...numbers) =>
      space.run(
        numbers.map((n) => record(n, `line${n}`, { ts: BURST_START + n * 1000 })),
        (messages) => messages.apply(alerts({ rules })),
      );
    await say(0, 1, 2, 3, 4, 5, 6, 7, 8, 9);
    await page.goto(`${await serve({ db: space.db })}/alerts`);
    await press(button('Show more'));
    await shows(card('Open alerts'), /line9[^]*line0/);
    await say(10);
    await shows(card('Open alerts'), /line10[^]*line0/);
    await eventually(async () => expect(await button('Dismiss').count()).toBe(11));
  });

  test('a topic is previewed, saved and applied', async () => {
    const rules = await begin('/topics', 'Topics to follow', 'topic', 'fame');
    await rules.getByLabel('Keywords').fill('followers, viewers');
    await press(button('Preview', rules));
    await shows(rules, 'It matches 72 of the latest 73 messages');
    await press(button('Save', rules));
    await press(button('Apply to stored', rules));
    await shows(card('fame'), /fame\s+72/);
    await shows(rules, 'found 72 matching messages.');
    await fits();
  });

  test('a phrase, an emote and a user named .. can be reached', async () => {
    const rules = await begin('/alerts', 'Phrases', 'phrase', '..');
    await rules.getByLabel('Pattern').fill('buy');
    await press(button('Save', rules));
    page.once('dialog', (dialog) => dialog.accept());
    await press(button('Delete', rules));
    await shows(rules, 'None yet');

    await page.goto(`${url}/emotes`);
    await press(link('..').first());
    await shows(page.locator('h1'), /\.\.$/);
    await press(card('Latest messages').getByRole('link', { name: '..' }).first());
    await page.waitForURL(/\/user\//);
    await page.reload();
    await shows(card('Latest messages'), /\.\. \./);
  });

  test("errors name the form's fields", async () => {
    const rules = await begin('/alerts', 'Alert rules', 'alert rule', 'x');
    const refuses = (words) =>
      press(button('Save', rules)).then(() => shows(rules.getByRole('alert'), words));
    await rules.getByLabel('Checked every').fill('90');
    await refuses('“Checked every” must be from 1 to 60 seconds');
    await rules.getByLabel('Checked every').fill('');
    await rules.getByLabel('Only where').selectOption('sentiment');
    await refuses('“Is any of” needs a value for sentiment');
    await rules.getByLabel('Is any of').first().fill('angry');
    await refuses('takes negative or neutral or positive');
    await rules.getByLabel('Is any of').first().fill('negative');
    await rules.getByLabel('At least').fill('3000000000');
    await refuses('“At least” can be no more than 2147483647');

    await page.goto(`${url}/search?from=2025-01-02&to=2025-01-01`);
    await shows(page.getByRole('alert').first(), '“To” must be later than “From”');
  });
});
