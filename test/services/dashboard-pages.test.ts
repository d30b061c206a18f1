// Every page in Chromium.
import { at, fill, FILTERS, HOSTILE, HOSTILE_EMOTE, iso, RECORDS } from '../dashboard/api/fixture.js';
import { button, card, link, page, serve, settled, shows, usePage } from '../support/browser.js';
import { startCommand } from '../support/command.js';
import { eventually, jsonLines, record, workspace } from '../support/workspace.js';

jest.setTimeout(240_000);

const ERUPTION = [
  ...Array.from({ length: 200 }, (_, n) => ({ seconds: -3000 + n * 7, user: `fan${n % 30}` })),
  ...Array.from({ length: 40 }, (_, n) => ({ seconds: -2000 + n / 10, user: `fan${n}` })),
].map(({ seconds, user }, n) =>
  record(`lynx${n}`, `wow ${n}`, { ts: at(seconds), user, channel: 'lynx', emotes: [HOSTILE_EMOTE] }),
);

const space = workspace();
let url;

beforeAll(async () => {
  await fill(space, [...RECORDS, ...ERUPTION]);
  url = await serve({ db: space.db, ...FILTERS });
});
usePage();

const isAt = (address) => eventually(() => expect(decodeURIComponent(page.url())).toBe(url + address));

test.each([
  ['/', 'Channels', /#lynx\s+240\s+#otter\s+7\s+#heron\s+1$/],
  ['/channel/otter?range=all', 'Top chatters', /mira\s+2\s+bo\s+1\s+eve\s+1\s+mira_old\s+1$/],
  ['/channel/lynx', 'Highlights', HOSTILE_EMOTE],
  ['/emotes?channel=otter', 'Unused and least used', /2 of 4 unused[^]*Never\s+7TV\s+0\s+never/],
  [`/emote/${encodeURIComponent(HOSTILE_EMOTE)}?channel=otter`, 'Latest messages', HOSTILE],
  ['/user/eve', 'Latest messages', `<i>Eve</i> ${HOSTILE}`],
  ['/user/mira', 'Other names', /mira_old/],
  [`/search?q=${encodeURIComponent(HOSTILE)}`, 'Messages', HOSTILE],
  [
    '/emotes?channel=heron',
    'Unused and least used',
    /least used\s+These .* seen in chat[^]*Emote\s+Uses\s+Last used\s+LUL\s+1/,
  ],
  ['/?from=2025-01-06T12:00:01Z&to=2045-01-01', 'Peak per 30 days', /Jan 6, 2025/],
  ['/alerts', 'Open alerts', /viral win\s+3 messages/],
  ['/topics', 'boss', /boss\s+2/],
  ['/health', 'Delivery failures', /too long\s+out\s+1/],
])('%s shows its data as text, and fits a phone', async (path, name, expected) => {
  await page.goto(url + path);
  await shows(card(name), expected);
  await settled();
  expect(await page.getByRole('alert').count()).toBe(0);
  expect(await page.locator('body').innerText()).not.toMatch(/secret|Hush|undefined|NaN/);
  await page.setViewportSize({ width: 360, height: 700 });
  await eventually(
    async () => expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360),
    10_000,
  );
});

test('the channel and range live in the address, and follow links', async () => {
  await page.goto(url);
  await page.getByLabel('Channel', { exact: true }).selectOption('otter');
  await link('1h').click();
  await shows(card('Messages'), /^Messages\s+6\s/);
  await isAt('/channel/otter?range=1h');
  await shows(card('Activity'), /Live\s+Not heard/);

  await card('Top emotes').getByRole('link').first().click();
  await isAt('/emote/Kappa?channel=otter&range=1h');
  await shows(card('Top users'), /mira\s+2\s+bo\s+1$/);
  await eventually(async () =>
    expect(await page.evaluate(`document.querySelector('h1 img').naturalWidth`)).toBe(28),
  );
  await page.goBack();
  await shows(page.locator('h1'), '#otter');

  await button('Custom').click();
  await page.getByLabel('From', { exact: true }).fill('2025-01-06T12:01');
  await page.getByLabel('To', { exact: true }).fill('2025-01-06T12:02');
  await button('Apply').click();
  await shows(card('Messages'), /^Messages\s+2\s/);
  await isAt(`/channel/otter?from=${iso(60)}&to=${iso(120)}`);
});

test('a chart is read and zoomed by keyboard, and by dragging', async () => {
  await page.goto(`${url}/channel/otter?from=${iso(0)}&to=${iso(180)}`);
  await page.keyboard.press('Tab');
  await shows(page.locator(':focus'), 'Skip to content');
  const chart = page.getByRole('group', { name: 'Messages over time' });
  for (const key of ['Home', ...Array(4).fill('ArrowRight')]) await chart.press(key);
  await shows(chart, /12:00:20\sPM\s+Messages\s+2/);
  await chart.press('Enter');
  await isAt(`/channel/otter?from=${iso(20)}&to=${iso(25)}`);

  await page.goto(`${url}/channel/otter?from=${iso(0)}&to=${iso(175)}`);
  await chart.waitFor();
  await settled();
  const { x, y, width } = await chart.locator('.u-over').boundingBox();
  await page.mouse.move(x + width / 2, y + 50);
  await page.mouse.down();
  await page.mouse.move(x + width - 1, y + 50, { steps: 4 });
  await page.mouse.up();
  await isAt(`/channel/otter?from=${iso(85)}&to=${iso(175)}`);
});

test('search filters, and pages', async () => {
  await page.goto(`${url}/search`);
  await button('Show more').click();
  await eventually(async () => expect(await card('Messages').getByRole('listitem').count()).toBe(100));
  await page.getByLabel('Text').fill('boss');
  await page.getByLabel('Profanity').selectOption('profane');
  await shows(card('Messages'), /1 message\s[^]*\sbo\s+the boss is awful[^]*12:00:20\sPM$/);
  await isAt('/search?q=boss&profane=true');
  await page.getByLabel('User').fill('mira');
  await page.keyboard.press('Enter');
  await shows(card('Messages'), 'No messages match');
});

test('a timeout opens on what was said before it, and a highlight exports', async () => {
  await page.goto(`${url}/user/bo`);
  await page.getByText('Timed out for 10 minutes').click();
  await shows(card('Moderation'), /lets gooo[^]*awful[^]*BOSS/);
  await shows(page.locator('.marked'), 'awful');

  await page.goto(`${url}/channel/lynx`);
  const [download] = await Promise.all([page.waitForEvent('download'), link('EDL').click()]);
  expect(download.suggestedFilename()).toBe('lynx-highlights.edl');
});

test('a phrase is previewed, saved, paused and deleted', async () => {
  await page.goto(`${url}/alerts`);
  const phrases = card('Phrases');
  await phrases.getByText('New phrase').click();
  await phrases.getByLabel('Name').fill(HOSTILE);
  await phrases.getByLabel('Pattern').fill('(');
  await button('Save', phrases).click();
  await shows(phrases.getByRole('alert'), 'The pattern cannot be read');
  await phrases.getByLabel('Pattern').fill('bo+ss');
  await button('Preview', phrases).click();
  await shows(phrases, 'It matches 2 of the latest 249 messages');
  await button('Save', phrases).click();
  await button('Pause', phrases).click();
  await shows(phrases, `${HOSTILE} paused`);
  page.once('dialog', (dialog) => dialog.accept());
  await button('Delete', phrases).click();
  await shows(phrases, 'None yet');
});

test('an alert rule is previewed and saved, and an alert read and dismissed', async () => {
  await page.goto(`${url}/alerts`);
  const [rules, open] = [card('Alert rules'), card('Open alerts')];
  await rules.getByText('New alert rule').click();
  await rules.getByLabel('Name').fill('kappas');
  await rules.getByLabel('At least').fill('2');
  await rules.getByLabel('Only where').selectOption('emote');
  await rules.getByLabel('Is any of').first().fill('Kappa, LUL');
  await button('Preview', rules).click();
  await shows(rules, 'would have caught 1 burst');
  await button('Save', rules).click();
  await shows(rules, '2 messages in any 1 minute, where emote is Kappa or LUL');

  await button('Messages', open).click();
  await shows(open, 'I love the BOSS');
  await button('Dismiss').click();
  await shows(open, 'None in this range');
  await link('Show dismissed').click();
  await button('Restore').click();
  await shows(card('Dismissed alerts'), 'None in this range');
});

test('the theme follows the system, then the switch, then the address', async () => {
  const theme = (name) => page.locator(`html[data-theme=${name}] h1`).waitFor();
  await page.emulateMedia({ colorScheme: 'dark' });
  await page.goto(url);
  await theme('dark');
  await button('Use the light theme').click();
  await page.reload();
  await theme('light');
  await page.goto(`${url}/?theme=dark`);
  await theme('dark');
  expect(await page.evaluate('getComputedStyle(document.body).backgroundColor')).toBe('rgb(13, 12, 20)');
});

test.each([
  ['/channel/secret', 'No messages are stored for the channel "secret"'],
  ['/user/spy', 'No messages are stored for the user "spy"'],
  ['/?range=2y', '“Range” must be one of'],
  ['/nowhere', 'There is no such page'],
])('%s says what is wrong', async (path, expected) => {
  await page.goto(url + path);
  await shows(page.getByRole('main'), expected);
});

test('a token is asked for, and an empty dashboard fills in as a run goes on', async () => {
  const { db, folder } = workspace();
  await page.goto(await serve({ db, token: 'open sesame', offline: true }));
  await page.getByLabel('Access token').fill('open sesame');
  await page.keyboard.press('Enter');
  await shows(page.getByRole('main'), 'No messages yet');

  const { child } = startCommand(['run', '-', '--offline', '--pipeline', 'chat-stats'], { cwd: folder });
  for (const count of [1, 2]) {
    child.stdin.write(jsonLines([record(count, 'hello', { ts: Date.now() })]));
    await shows(card('Messages'), new RegExp(`^Messages\\s+${count}\\s`));
  }
  await shows(page.getByRole('banner'), 'LIVE');
});
