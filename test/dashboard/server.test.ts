import { once } from 'node:events';
import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { startDashboard } from '../../dashboard/index.js';
import { beginCall } from '../support/call-command.js';
import { eventually, record, workspace } from '../support/workspace.js';

const space = workspace();
const TOKEN = 'a token of some length';
const dashboards = [];
let plain;
beforeAll(async () => (plain = await start()));
afterAll(() => Promise.all(dashboards.map((dashboard) => dashboard.close())));

/** Unlike `fetch`, this sends any header and follows no redirect. */
async function start(options = {}) {
  const dashboard = await startDashboard({ db: space.db, port: 0, ...options });
  dashboards.push(dashboard);
  async function ask(path, headers = {}, method = 'GET') {
    const [response] = await once(request(dashboard.url, { path, method, headers }).end(), 'response');
    return { status: response.statusCode, headers: response.headers, body: await text(response) };
  }
  return { url: dashboard.url, ask };
}

test('it listens on loopback, and elsewhere only with a long enough token', async () => {
  expect(plain.url).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
  await expect(start({ host: '0.0.0.0' })).rejects.toThrow(/Set CHATBEAM_TOKEN/);
  await expect(start({ host: '0.0.0.0', token: 'short' })).rejects.toThrow(/16 characters/);
});

test('a port that is taken is explained', async () => {
  const port = Number(new URL(plain.url).port);
  await expect(start({ port })).rejects.toThrow(/it is in use. Choose another --port/);
});

test("another site's Host or Origin is refused", async () => {
  const { url, ask } = plain;
  const statusOf = async (...args: Parameters<typeof ask>) => (await ask(...args)).status;
  for (const host of ['localhost:1', '[::1]:1']) expect(await statusOf('/api/status', { host })).toBe(200);
  for (const host of ['site.invalid', '127.0.0.1.site.invalid'])
    expect(await statusOf('/', { host })).toBe(403);
  expect(await statusOf('/api/status', { origin: url })).toBe(200);
  for (const origin of ['http://site.invalid', 'http://127.0.0.1:1', 'null']) {
    expect(await statusOf('/api/phrases/x', { origin }, 'DELETE')).toBe(403);
  }
  for (const path of ['/api/status', '/%61pi/status'])
    expect(await statusOf(path, { 'sec-fetch-site': 'cross-site' })).toBe(403);
  expect(await statusOf('/', { 'sec-fetch-site': 'cross-site' })).toBe(200);
});

test('a token is asked of everyone, and a page trades it for a cookie', async () => {
  const { ask } = await start({ token: TOKEN });
  const query = `token=${encodeURIComponent(TOKEN)}`;
  for (const path of [
    '/api/status',
    '/api/openapi.json',
    `/api/status?${query}`,
    '/assets/../api/status',
    '/search',
  ]) {
    expect(await ask(path, { authorization: 'Bearer wrong', cookie: 'chatbeam=wrong' })).toMatchObject({
      status: 401,
    });
  }
  expect(await ask('/api/status', { authorization: `Bearer ${TOKEN}`, host: 'chat.invalid' })).toMatchObject({
    status: 200,
  });

  const { headers } = await ask(`/search?q=a&${query}`);
  expect(headers.location).toBe('/search?q=a');
  expect(headers['set-cookie'][0]).toMatch(/HttpOnly; SameSite=Lax/);
  expect(
    await ask('/api/status', { cookie: `a=b; ${headers['set-cookie'][0].split(';')[0]}` }),
  ).toMatchObject({ status: 200 });
  expect((await ask(`//site.invalid/?${query}`)).headers.location).toBe('/site.invalid/');
  const wrong = await ask('/search?q=a&token=wrong');
  expect(wrong.headers['set-cookie']).toBeUndefined();
  expect(wrong.headers.location).toBe('/sign-in?next=%2Fsearch%3Fq%3Da&wrong');
});

test.each([
  ['/search?q=a', '/search?q=a'],
  ['//site.invalid', '/site.invalid'],
  ['/\t/site.invalid', '/site.invalid'],
  ['https://site.invalid', '/https://site.invalid'],
])('the form that leads to %j stays on this server', async (next, location) => {
  const { url } = await start({ token: TOKEN });
  const body = new URLSearchParams({ token: TOKEN });
  const { headers } = await fetch(`${url}/sign-in?${new URLSearchParams({ next })}`, {
    method: 'POST',
    body,
    redirect: 'manual',
  });
  expect(headers.get('location')).toBe(location);
});

test('a message dated in the future moves neither LIVE, the lag nor a range', async () => {
  const own = workspace();
  const now = Date.now();
  await own.run([-3_600_000, -30_000, 4e10].map((ms, id) => record(id, 'hi', { ts: now + ms })));
  const { ask } = await start({ db: own.db });
  const get = async (path) => JSON.parse((await ask(`/api/${path}`)).body);
  expect(await get('status')).toMatchObject({ live: true, messages: 3 });
  const health = await get('health');
  expect(health.lastMessageAt).toBe(new Date(now - 30_000).toISOString());
  expect(health.lagSeconds).toBeGreaterThanOrEqual(30);
  expect(await get('activity?range=24h')).toMatchObject({ messages: 2, bucketSeconds: 300 });
  expect(await get('activity?range=all')).toMatchObject({ messages: 3 });
});

test('pages come with a policy, and only the bundle is served', async () => {
  const { ask } = plain;
  const page = await ask('/channel/otter');
  expect(page.headers['content-security-policy']).toMatch(/^default-src 'none'; script-src 'self';/);
  const { headers } = await ask('/assets/main.js');
  expect(await ask('/assets/main.js', { 'if-none-match': headers.etag })).toMatchObject({ status: 304 });
  for (const path of ['/assets/../index.js', '/assets/..%2Findex.js', '/api/query']) {
    expect(await ask(path)).toMatchObject({ status: 404, body: expect.stringContaining('no such route') });
  }
});

test('a store that cannot be read gives a 503, and one warning', async () => {
  const warnings = [];
  const { ask } = await start({
    db: space.file('notes.duckdb', 'x'.repeat(20_000)),
    warn: (line) => warnings.push(line),
  });
  for (const path of ['/api/status', '/api/channels']) {
    expect(await ask(path)).toMatchObject({
      status: 503,
      body: expect.stringContaining('not a DuckDB file'),
    });
  }
  expect(warnings).toHaveLength(1);
});

test('the command prints its address, takes its token from the environment, and stops cleanly', async () => {
  const { interrupt, output, ended } = beginCall(['serve', '--port', '0'], {
    cwd: space.folder,
    env: { CHATBEAM_TOKEN: TOKEN },
  });
  const url = await eventually(() => /http\S+/.exec(output.stdout)[0]);
  expect((await fetch(`${url}/api/status`)).status).toBe(401);
  interrupt();
  expect(await ended).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('no ledger at chatbeam.duckdb yet'),
  });
});
