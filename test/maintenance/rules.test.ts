import { startDashboard } from '../../dashboard/index.js';
import { applyRules } from '../../maintenance/apply-rules.js';
import { ALL_TIME } from '../../maintenance/remote.js';
import { analyze } from '../../pipelines/analyze.js';
import { client } from '../dashboard/api/fixture.js';
import { BURST_START, BURSTS, catchingBursts, INCIDENTS, RAID, SPAM } from '../support/bursts.js';
import { call } from '../support/call-command.js';
import { startCommand } from '../support/command.js';
import { eventually, jsonLines, record } from '../support/workspace.js';
import { ALERTS, CHAT, maintenanceSpace, RULES } from './harness.js';

const FORMAT = `SELECT value FROM ledger_settings WHERE name = 'format_version'`;
const RAIDS = `SELECT DISTINCT messages FROM alerts WHERE alert_name = 'raid' ORDER BY 1 DESC LIMIT 1`;
const RESULTS = `SELECT id, list_sort(phrases), list_sort(topics), list_sort(topic_scores), list_sort(alert_tags), sentiment
  FROM messages ORDER BY id`;

const OLD = { ...RULES, topics: [{ name: 'film', keywords: ['film'] }] };
const NEW = {
  phrases: [{ name: 'warm', regex: 'love|hello' }],
  topics: [{ name: 'otters', keywords: ['otters'] }],
  alerts: [
    { name: 'warmth', filter: { phrase: 'warm' }, length: 60, slide: 10, count: 2, distinctUsers: true },
  ],
};
const BOTH = Object.fromEntries(Object.keys(NEW).map((kind) => [kind, [...OLD[kind], ...NEW[kind]]]));

const apply = (store, rules, options = {}) =>
  applyRules(store.db, rules, {
    period: ALL_TIME,
    signal: new AbortController().signal,
    warn() {},
    onProgress() {},
    ...options,
  });

test('a rule that counts users follows forget and reprocess, and only such a rule raises the format', async () => {
  const store = maintenanceSpace();
  await store.analyze(BURSTS, {}, { alerts: [SPAM] });
  expect(await store.table(FORMAT)).toEqual([['1']]);
  await store.reprocess(analyze({ alerts: [{ ...RAID, count: 30 }] }));
  expect(await store.table(FORMAT)).toEqual([['2']]);
  expect(await store.table(RAIDS)).toEqual([[36]]);
  await store.expectVerified();
  // 34 messages are left, which would be enough, and 29 users.
  await store.forget(['raider0']);
  expect(await store.count('alerts')).toBe(0);
  await store.expectVerified();

  const other = maintenanceSpace();
  await other.query(`INSERT INTO alert_rules (name, length, count, distinct_users) VALUES ('r', 5, 5, true)`);
  expect(await other.table(FORMAT)).toEqual([['2']]);
});

test('rules that are added alone give what a run with all the rules gives', async () => {
  const [whole, added, applied] = [maintenanceSpace(), maintenanceSpace(), maintenanceSpace()];
  await whole.analyze(CHAT, {}, BOTH);
  for (const store of [added, applied]) await store.analyze(CHAT, {}, OLD);
  expect(await added.reprocess(analyze(NEW), { addsRules: true })).toMatchObject({ read: 8, changed: 6 });
  const seen = [];
  for (let pass = 0; pass < 2; pass++)
    await apply(applied, NEW, { onProgress: (now) => seen.push({ ...now }) });
  expect(seen.filter(({ read }) => read > 0)).toEqual(
    [6, 0].map((changed) => ({ total: 8, read: 8, changed })),
  );
  for (const store of [added, applied]) {
    for (const query of [RESULTS, ALERTS]) expect(await store.table(query)).toEqual(await whole.table(query));
    await store.expectVerified();
  }
  expect(await whole.count(`alerts WHERE alert_name = 'warmth'`)).toBe(12);
});

test('reprocess says which rules it would take off, and --add keeps them', async () => {
  const store = maintenanceSpace();
  await store.analyze(CHAT, {}, OLD);
  const reprocess = (...args) =>
    call(['reprocess', '--offline', '--topic', 'otters', ...args], { cwd: store.folder });
  const topics = async () =>
    (await store.table('SELECT DISTINCT topic FROM topic_messages ORDER BY 1')).flat();
  const warning =
    /phrase "hype" \(2 matches\), topic "film" \(6 matches\), alert rule "viral" \(12 matches\), alert rule "called" \(4 matches\).* --add/;

  expect(await reprocess('--since', '2025-01-01', '--dry-run')).toEqual({
    status: 0,
    stdout: 'Nothing was changed.\n',
    stderr: expect.stringMatching(warning),
  });
  expect(await topics()).toEqual(['film']);
  expect(await reprocess('--add')).toMatchObject({ status: 0, stderr: '' });
  expect(await topics()).toEqual(['film', 'otters']);
  expect(await reprocess('--since', '2025-01-01')).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(warning),
  });
  expect(await topics()).toEqual(['otters']);
});

test('a rule is applied while a run is live, which takes it up at once, and its users survive a kill', async () => {
  const store = maintenanceSpace();
  const dashboard = await startDashboard({ db: store.db, port: 0 });
  const { get } = client(() => dashboard.url);
  const { child, ended } = startCommand(['run', '-', '--offline', '--out', store.out], { cwd: store.folder });
  const send = async (from, to) => {
    child.stdin.write(jsonLines(BURSTS.slice(from, to)));
    await eventually(async () => expect(await store.count('messages')).toBe(to));
  };
  try {
    await send(0, 45);
    await get('topic_rules', 'POST', { name: 'fame', keywords: ['followers'] });
    await get('alert_rules', 'POST', RAID);
    for (const table of ['topic_rules', 'alert_rules']) {
      await get(`${table}/${table === 'topic_rules' ? 'fame' : 'raid'}/job`, 'POST');
      const found = { count: table === 'topic_rules' ? 45 : 0, hasMore: false };
      const done = { state: 'done', total: 45, read: 45, changed: 45, found, problems: [] };
      await eventually(async () => expect((await get(table)).items[0].job).toEqual(done));
    }
    await send(45, 50);
    expect(await store.count('topic_messages')).toBe(50);
    await eventually(() =>
      expect(store.lines('out/messages.jsonl').filter(({ topics }) => topics[0]).length).toBeGreaterThan(49),
    );
    child.kill('SIGKILL');
    await ended;
    // No part has 20 users alone.
    await store.analyze(BURSTS.slice(0, 60), {}, {});
    expect(await store.table(RAIDS)).toEqual([[24]]);
    await store.expectVerified();
  } finally {
    await dashboard.close();
  }
});

describe('the API', () => {
  const store = maintenanceSpace();
  let dashboard;
  const { call, get, ids } = client(() => dashboard.url);
  beforeAll(async () => {
    await store.run(BURSTS, catchingBursts);
    dashboard = await startDashboard({ db: store.db, port: 0 });
  });
  afterAll(() => dashboard.close());

  test('lists each burst once, by channel and by page', async () => {
    expect((await get('incidents')).items).toMatchObject(INCIDENTS);
    expect(await get('incidents?channel=otter&limit=1')).toMatchObject({ items: [INCIDENTS[2]], next: null });
    const { items, next } = await get('incidents?channel=lynx&limit=1');
    expect([...items, ...(await get(`incidents?channel=lynx&cursor=${next}`)).items]).toMatchObject(
      INCIDENTS.slice(0, 2),
    );
    expect(await ids(`alerts/messages?key=${encodeURIComponent(items[0].key)}`)).toHaveLength(36);
  });

  test('reports each burst once', async () => {
    const html = await (await fetch(`${dashboard.url}/api/report`)).text();
    const text = html.replace(/<[^>]*>/g, ' ').replace(/\s+/g, ' ');
    const rows = [...text.matchAll(/(spam|raid) buy \S+ 6 Jan, (\S+ \d+ \d+)/g)];
    expect(rows.map(([, name, facts]) => `${name} ${facts}`)).toEqual([
      'spam 13:03 36 30',
      'raid 13:03 36 30',
      'spam 13:00 36 1',
    ]);
  });

  test.each([SPAM, RAID])('previews the bursts that $name went on to catch', async (rule) => {
    const expected = INCIDENTS.filter(({ name }) => name === rule.name).map(
      ({ name, windows, dismissed, ...burst }) => burst,
    );
    expect(await get('alert_rules/preview', 'POST', rule)).toMatchObject({
      caught: expected.length,
      bursts: expected,
    });
  });

  test('dismisses one window alone, or a whole incident, which stays dismissed as it grows', async () => {
    const dismiss = (key, dismissed = true) => get('alerts', 'PATCH', { key, dismissed });
    const [{ key: window }] = (await get('alerts')).items;
    await dismiss(window);
    expect((await get('alerts?dismissed=true')).items).toMatchObject([{ key: window }]);
    await dismiss(window, false);

    const { key } = (await get('incidents')).items[2];
    await dismiss(key);
    expect((await get('alerts?dismissed=true')).items).toHaveLength(29);
    const more = BURSTS.slice(0, 36).map(({ id, text, ts }) => record(`${id}+`, text, { ts: ts + 20_000 }));
    await store.run(more, catchingBursts);
    expect((await get('incidents')).items).toHaveLength(2);
    const [grown, ...others] = (await get('incidents?dismissed=true')).items;
    expect([grown.messages, others]).toEqual([72, []]);
    await dismiss(grown.key, false);
    expect((await get('incidents')).items).toHaveLength(3);
    expect(await call('alerts', 'PATCH', { key: `${BURST_START}-1 spam\n`, dismissed: true })).toMatchObject({
      status: 404,
    });
  });

  test.each([
    ['..', '~..'],
    ['.', '~.'],
    ['~..', '~~..'],
    ['...', '...'],
  ])('reaches the name %s as %s', async (name, segment) => {
    await get('phrases', 'POST', { name, regex: 'x' });
    expect(await get(`phrases/${segment}`, 'DELETE')).toEqual({ deleted: name });
  });
});
