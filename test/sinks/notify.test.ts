import { once } from 'node:events';
import { createServer } from 'node:http';
import fc from 'fast-check';
import { ChatbeamError } from '../../model/errors.js';
import { digest } from '../../model/hash.js';
import { NOTIFICATIONS } from '../../model/notifications.js';
import { toRow } from '../../model/rows.js';
import { createNotifier } from '../../sinks/notify/index.js';
import { headerSafe } from '../../sinks/notify/key.js';
import { discordPayload, slackPayload } from '../../sinks/notify/payloads.js';
import { Webhook } from '../../sinks/notify/webhook.js';
import { useFakePubSub } from '../support/fake-pubsub.js';

const NOON = Date.UTC(2024, 3, 8, 12);
const ALERT = {
  alertName: 'viral',
  groupKey: '月',
  windowStart: NOON,
  windowEnd: NOON + 60_000,
  messages: 100,
  firedAt: NOON + 1500,
  tag: 't1',
  key: '1-2 viral\n月',
  sample: 'look up',
};
const PLAIN = {
  alert_name: 'viral',
  group_key: '月',
  window_start: '2024-04-08T12:00:00.000Z',
  window_end: '2024-04-08T12:01:00.000Z',
  messages: 100,
  fired_at: '2024-04-08T12:00:01.500Z',
  tag: 't1',
  key: '1-2 viral\n月',
  sample: 'look up',
};
const SAFE_KEY = '1-2%20viral%0A%E6%9C%88';
const context = { warn: jest.fn() };
const failureOf = (promise) =>
  promise.then(
    () => 'no failure',
    (error) => error,
  );

describe('a webhook', () => {
  let server, url, requests, answers;
  beforeEach(async () => {
    [requests, answers] = [[], []];
    server = createServer(async (request, response) => {
      const body = JSON.parse(Buffer.concat(await request.toArray()).toString());
      requests.push({ path: request.url, headers: request.headers, body, at: performance.now() });
      const [status, headers] = answers.shift() ?? [204];
      // As many error pages do, it repeats the path.
      if (status) response.writeHead(status, headers).end(request.url);
      server.emit('received');
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    url = `http://127.0.0.1:${server.address().port}/hook/s3cret`;
  });
  afterEach(() => {
    server.close().closeAllConnections();
    delete process.env.TEST_HOOK;
  });

  test("gets the view's columns, with the key as a header too", async () => {
    const notifier = createNotifier(url.replace('//', '//otter:k%40lp@'), context);
    await notifier.open();
    expect(await notifier.send(ALERT)).toBeUndefined();
    expect(requests[0].body).toEqual(PLAIN);
    expect(requests[0].headers).toMatchObject({
      'idempotency-key': SAFE_KEY,
      'content-type': 'application/json',
      authorization: `Basic ${btoa('otter:k@lp')}`,
    });
    expect(notifier.name).toMatch(/^webhook:127\.0\.0\.1:\d+#[\da-f]{8}$/);
  });

  test('takes its format from a prefix, before a URL or a variable or in the variable', async () => {
    await createNotifier(`discord:${url}?thread_id=1`, context).send(ALERT);
    process.env.TEST_HOOK = `${url}\n`;
    await createNotifier('slack:env:TEST_HOOK', context).send(ALERT);
    process.env.TEST_HOOK = `slack:${url}`;
    await createNotifier('env:TEST_HOOK', context).send(ALERT);
    const heading = 'Alert viral: 100 messages from 2024-04-08T12:00:00Z to 2024-04-08T12:01:00Z';
    expect(requests[0].path).toBe('/hook/s3cret?thread_id=1&wait=true');
    expect(requests[0].body).toEqual({
      content: `\`\`\`\n${heading}\nGroup: 月\nSample: look up\n\`\`\``,
      allowed_mentions: { parse: [] },
      flags: 4,
    });
    expect(requests[1].body).toMatchObject({
      text: heading,
      mrkdwn: false,
      unfurl_links: false,
      unfurl_media: false,
    });
    expect(requests[1].body.blocks.map(({ text }) => text.text)).toEqual([
      heading,
      'Group: 月',
      'Sample: look up',
    ]);
    expect(requests[2].body).toEqual(requests[1].body);
  });

  test.each([
    ['refused', [400, 413, 422]],
    ['stopped', [301, 307, 401, 403, 404, 410]],
    ['an outage', [408, 429, 500, 503]],
  ])('is %s at %j, and keeps its URL to itself', async (outcome, statuses) => {
    for (const status of statuses) {
      answers.push([status, { location: '/elsewhere' }]);
      const result = await createNotifier(url, context)
        .send(ALERT)
        .catch((error) => error);
      const kind =
        typeof result === 'string' ? 'refused' : result instanceof ChatbeamError ? 'stopped' : 'an outage';
      expect([status, kind]).toEqual([status, outcome]);
      expect(String(result)).toContain(`status ${status}`);
      expect(String(result)).not.toContain('s3cret');
    }
    expect(requests.map(({ path }) => path)).toEqual(statuses.map(() => '/hook/s3cret'));
  });

  test('waits out a short Retry-After, and stays away during a long one', async () => {
    const notifier = createNotifier(url, context);
    const later = new Date(Date.now() + 600_000).toUTCString();
    answers.push([429, { 'retry-after': '0.3' }], [429, { 'retry-after': later }]);
    await expect(notifier.send(ALERT)).rejects.toThrow('429');
    await expect(notifier.send(ALERT)).rejects.toThrow('429');
    expect(requests[1].at - requests[0].at).toBeGreaterThanOrEqual(300);
    await expect(notifier.send(ALERT)).rejects.toThrow('asked for a pause');
    expect(requests).toHaveLength(2);
  });

  test('has an outage when the server is silent or gone, and can be closed during a call', async () => {
    const notifier = createNotifier(url, context);
    answers.push([], []);
    const closed = failureOf(notifier.send(ALERT));
    await once(server, 'received');
    await notifier.close();
    const silent = await failureOf(
      new Webhook(new URL(url), 'webhook', { timeout: 50, longestWait: 0 }).send(ALERT),
    );
    server.close().closeAllConnections();
    const errors = [await closed, silent, await failureOf(notifier.send(ALERT))];
    expect(errors.map(({ message }) => message)).toEqual(
      [/it was closed/, /in time/, /^Cannot reach/].map((pattern) => expect.stringMatching(pattern)),
    );
    for (const error of errors) expect(error).not.toBeInstanceOf(ChatbeamError);
  });
});

describe("Discord's API", () => {
  let server, origin, paths, hasVersions;
  beforeEach(async () => {
    [paths, hasVersions] = [[], true];
    // The first request is told to wait 20 s, or 20 ms in thread 1. Before v8, the header is in milliseconds.
    server = createServer(({ url }, response) => {
      const version = Number(/^\/api\/v(\d+)\//.exec(url)?.[1] ?? 6);
      const pause = url.includes('thread_id=1') ? 20 : 20_000;
      paths.push(url);
      if (!hasVersions) response.writeHead(url.startsWith('/api/webhooks/') ? 200 : 404);
      else if (paths.length === 1)
        response.writeHead(429, { 'retry-after': version < 8 ? pause : pause / 1000 });
      response.end();
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    origin = `discord:http://127.0.0.1:${server.address().port}`;
  });
  afterEach(() => server.close().closeAllConnections());

  test.each(['/api', '/api/v6', '/api/v7', '/api/v10'])(
    'is called as v10 for a URL under %s',
    async (api) => {
      const notifier = createNotifier(`${origin}${api}/webhooks/7/s3cret?thread_id=1`, context);
      await expect(notifier.send(ALERT)).rejects.toThrow('429');
      expect(await notifier.send(ALERT)).toBeUndefined();
      expect(paths).toEqual(Array(2).fill('/api/v10/webhooks/7/s3cret?thread_id=1&wait=true'));
    },
  );

  test('gets the pause that it asks for, and no longer', async () => {
    const notifier = createNotifier(`${origin}/api/webhooks/7/s3cret`, context);
    await expect(notifier.send(ALERT)).rejects.toThrow('429');
    await expect(notifier.send(ALERT)).rejects.toThrow(/of which \d\d s remain/);
  });

  test('is called as given on a server that has no versions', async () => {
    hasVersions = false;
    const notifier = createNotifier(`${origin}/api/webhooks/7/s3cret`, context);
    expect([await notifier.send(ALERT), await notifier.send(ALERT)]).toEqual([undefined, undefined]);
    expect(paths.map((path) => path.split('/')[2])).toEqual(['v10', 'webhooks', 'webhooks']);
  });

  test("keeps a copied URL's name, under which a store has its cursor", () => {
    const url = 'https://discord.com/api/webhooks/7/s3cret';
    expect(createNotifier(url, context).name).toBe(`discord:discord.com#${digest(url).slice(0, 8)}`);
  });
});

describe('a target', () => {
  test.each([
    ['https://discord.com/api/webhooks/1/s3cret', 'discord:discord.com#'],
    ['https://canary.discordapp.com/api/webhooks/1/s3cret', 'discord:canary.discordapp.com#'],
    ['https://hooks.slack.com/services/s3cret', 'slack:hooks.slack.com#'],
    ['https://hooks.slack.com/triggers/s3cret', 'webhook:hooks.slack.com#'],
    ['https://discord.com.example/s3cret', 'webhook:discord.com.example#'],
  ])('%s is named %s and a digest', (url, start) => {
    const [name, other] = [url, `${url}2`].map((target) => createNotifier(target, context).name);
    expect(name.slice(0, -8)).toBe(start);
    expect(name).not.toBe(other);
  });

  test.each([
    'hooks.example/s3cret',
    'ftp://localhost/s3cret',
    'https://[s3cret',
    'env:https://s3cret',
    'env:TEST_UNSET',
  ])('%s is refused without being repeated', (url) => {
    expect(() => createNotifier(url, context)).toThrow(ChatbeamError);
    expect(() => createNotifier(url, context)).not.toThrow(/s3cret/);
  });
});

describe('a topic', () => {
  const fake = useFakePubSub();

  test('gets the same JSON, with the key as its id', async () => {
    const notifier = createNotifier(fake.topic.url, context);
    await notifier.open();
    expect(
      await notifier.write(NOTIFICATIONS, [{ ...toRow(NOTIFICATIONS, ALERT, 1), key: ALERT.key }]),
    ).toEqual([]);
    await notifier.close();
    const [{ data, attributes }] = fake.topic.messages;
    expect(JSON.parse(String(data))).toEqual(PLAIN);
    expect({ ...attributes }).toEqual({ id: SAFE_KEY, ts: String(ALERT.firedAt) });
  });
});

describe('chat text', () => {
  const pieces = [
    '@everyone',
    '<@123>',
    '<!channel>',
    '```',
    '`',
    '\n',
    '&',
    '*b*',
    'discord.gg/x',
    '🦦',
    '\ud800',
    '\u202e',
  ];
  const hostile = fc
    .array(fc.tuple(fc.constantFrom(...pieces), fc.constantFrom(1, 1, 1, 700)), { maxLength: 6 })
    .map((parts) => parts.map(([piece, times]) => piece.repeat(times)).join(''));
  const alerts = fc.record({ alertName: hostile, groupKey: hostile, sample: hostile });
  const check = (property) =>
    fc.assert(
      fc.property(alerts, (fields) => property({ ...ALERT, ...fields })),
      { seed: 3 },
    );

  test("stays inside Discord's code block and limit", () =>
    check((alert) => {
      const { content } = discordPayload(alert);
      expect(content).toMatch(/^```\n([^`\n]+\n){1,3}```$/);
      expect(content).not.toMatch(/@everyone|<@\d|discord\.gg|\u202e|\p{Surrogate}/u);
      expect(content.length).toBeLessThanOrEqual(2000);
    }));

  test("stays plain and inside Slack's limit", () =>
    check((alert) => {
      const { text, blocks } = slackPayload(alert);
      for (const block of blocks) expect(block.text).toMatchObject({ type: 'plain_text', emoji: false });
      for (const line of [text, ...blocks.map((block) => block.text.text)]) {
        expect(line).not.toMatch(/[<>\n]|&(?!amp;|lt;|gt;)|\p{Surrogate}/u);
        expect(line.length).toBeLessThanOrEqual(3000);
      }
    }));

  test('makes keys that a header can hold, and that stay distinct', () =>
    check(({ alertName, groupKey }) => {
      expect(headerSafe(groupKey)).toMatch(/^[!-~]{1,255}$/);
      expect(headerSafe(groupKey) === headerSafe(alertName)).toBe(groupKey === alertName);
    }));
});
