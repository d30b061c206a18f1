// Tombstones and the dashboard's rollups on bqemulator: the answers stay exact, and few statements are sent.
import '../support/fake-bigquery-transport.js';
import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { queryBigQuery } from '../../clients/bigquery.js';
import { startDashboard } from '../../dashboard/index.js';
import { forgetUsers } from '../../maintenance/forget.js';
import { createMessage } from '../../model/message.js';
import { toJsonRow, toRow } from '../../model/rows.js';
import { createLayout } from '../../model/tables.js';
import { createSink } from '../../sinks/index.js';
import { openBigQuery } from '../../sources/bigquery/source.js';
import { client } from '../dashboard/api/fixture.js';

jest.setTimeout(300_000);

const { TEST_BIGQUERY_HOST: HOST, TEST_BIGQUERY_REQUESTS: REQUESTS } = process.env;
if (!HOST) throw new Error('These tests need the emulator. Run them with `npm run test:services`.');
Object.assign(process.env, { BIGQUERY_EMULATOR_HOST: HOST, BIGQUERY_STORAGE_EMULATOR_HOST: '' });

const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
const NOON = Math.floor(Date.now() / DAY) * DAY + 12 * HOUR;
const LAYOUT = createLayout();
const dayOf = (ago) => new Date(NOON - ago * DAY).toISOString().slice(0, 10);
const warn = (warning) => expect(warning).toBe('');

let name, url, now, version;
const toClose = [];

async function post(path, body) {
  const response = await fetch(`http://${HOST}/bigquery/v2/projects/chatbeam-test/datasets${path}`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(body).replaceAll('released', name),
  });
  expect(response.status).toBe(200);
}

beforeEach(async () => {
  [name, now, version] = [`cost_${randomUUID().slice(0, 8)}`, NOON, 0];
  url = `bigquery:chatbeam-test.${name}`;
  jest.spyOn(Date, 'now').mockImplementation(() => now);
  await post('', { datasetReference: { datasetId: name } });
});

afterEach(() => Promise.all(toClose.splice(0).map((one) => one.close())));

function row(id, ts, fields = {}) {
  const message = { platform: 'bluesky', id, ts, channel: 'otter', username: 'ann', text: id, ...fields };
  return toRow(LAYOUT.messages, createMessage(message), ++version);
}

async function open() {
  const sink = await createSink(url, { warn });
  toClose.push(sink);
  await sink.open(LAYOUT);
  return sink;
}

async function serve() {
  const dashboard = await startDashboard({ from: url, port: 0 });
  toClose.push(dashboard);
  return client(() => dashboard.url);
}

const column = async (sql) => (await queryBigQuery(url, sql)).rows.flat();
const ids = (from) => column(`SELECT DISTINCT id FROM ${from} ORDER BY id`);

/** The statements that the emulator ran on this dataset during `work`. */
async function sentBy(work) {
  const sent = () =>
    readFileSync(REQUESTS, 'utf8')
      .split('\n')
      .slice(0, -1)
      .flatMap((line) => (line.includes(name) && JSON.parse(line)[3].query) || []);
  const before = sent().length;
  await work();
  return sent().slice(before);
}

const deletes = (statements) => statements.filter((sql) => /^DELETE FROM `[^`]+_rows`/.test(sql));
const daysIn = (statements) => [...new Set(statements.join().match(/(?<=DATE ')[\d-]+/g))].sort();

test('the views hide deletions at once, and one statement a day deletes them from just their days', async () => {
  const sink = await open();
  const chat = [row('a', NOON), row('b', NOON - 3 * DAY), row('c', NOON - DAY)];
  await sink.write(LAYOUT.messages, [...chat, row('d', NOON, { username: null, userId: 'did:plc:d' })]);
  const hour = await sentBy(async () => {
    await sink.erase({ keys: ['bluesky:never-stored'] });
    await sink.erase({ keys: ['bluesky:b'], users: ['did:plc:d'] });
    await (await open()).erase({ keys: ['bluesky:early'] });
  });
  expect(deletes(hour)).toEqual([]);
  await sink.write(LAYOUT.messages, [row('b', NOON - 3 * DAY), row('early', NOON)]);
  expect(await ids('messages')).toEqual(['a', 'c']);
  expect(await column('SELECT SUM(messages) FROM channel_stats')).toEqual([2]);
  expect(await ids('message_rows')).toHaveLength(5);
  const source = await openBigQuery(`${url}?table=message_rows`, { batchSize: 10, warn });
  toClose.push(source);
  expect(source.size).toBe(2);

  now += DAY;
  const purge = deletes(await sentBy(() => sink.write(LAYOUT.messages, [row('e', now)])));
  expect([purge.length, daysIn(purge)]).toEqual([1, [dayOf(3), dayOf(0)]]);
  expect(await ids('message_rows')).toEqual(['a', 'c', 'e']);

  now += DAY;
  expect(deletes(await sentBy(() => sink.write(LAYOUT.messages, [row('f', now)])))).toEqual([]);
  expect(await column('SELECT COUNT(*) FROM message_rows_tombstones')).toEqual([0]);
});

test("the first release's dataset is read as it is, upgrades in place, and forgets at once", async () => {
  // The requests by which that release made its tables and views.
  const made = JSON.parse(
    String(gunzipSync(readFileSync(join(__dirname, '../fixtures/bigquery/first-release.json.gz')))),
  );
  for (const table of made) await post(`/${name}/tables`, table);
  const chat = ['ann', 'bob', 'eve'].map((username, ago) => row(username, NOON - ago * DAY, { username }));
  await post(`/${name}/tables/message_rows/insertAll`, {
    rows: chat.map((one) => ({ json: toJsonRow(LAYOUT.messages, one) })),
  });
  const { columns } = await queryBigQuery(url, 'SELECT * FROM messages');
  const everything = () => column(`SELECT \`${columns.join('`, `')}\` FROM messages ORDER BY id`);
  const before = await everything();
  const { get, ranked } = await serve();
  expect(await ranked('top/chatters')).toEqual(['ann 1', 'bob 1', 'eve 1']);
  expect(await get('stream/audience?stream=last')).toMatchObject({ newChatters: 1, badges: [] });

  const sink = await open();
  expect(await everything()).toEqual(before);
  for (const keys of [['bluesky:none'], ['bluesky:bob']]) await sink.erase({ keys });
  expect(await column('SELECT username FROM user_stats ORDER BY 1')).toEqual(['ann', 'eve']);

  const result = await forgetUsers(['eve'], { outputs: [url], warn, outputTimeout: 10_000 });
  expect(result).toMatchObject({ problems: [], erasedFrom: [url] });
  expect(await ids('message_rows')).toEqual(['ann']);
  expect(String(await column('SELECT * FROM message_rows_tombstones'))).not.toContain('eve');
});

test("a stream's page scans only today again, and still knows who came on an earlier day", async () => {
  const sink = await open();
  await sink.write(LAYOUT.messages, [
    row('a', NOON - 9 * DAY),
    row('b', NOON - 3 * DAY),
    row('c', NOON - MINUTE),
  ]);
  const { get } = await serve();
  const load = () => get('stream/audience?channel=otter&stream=last');
  expect(await load()).toMatchObject({ chatters: 1, newChatters: 0 });

  await sink.write(LAYOUT.messages, [row('d', NOON + MINUTE, { username: 'bob' })]);
  now += 5 * MINUTE;
  const statements = await sentBy(async () =>
    expect(await load()).toMatchObject({ chatters: 2, newChatters: 1 }),
  );
  const scans = statements.filter((sql) => sql.includes('FROM messages'));
  expect(new Set(scans.map((sql) => daysIn([sql]).join()))).toEqual(new Set([dayOf(0)]));
});

test('the overview equals the views through late data, replays and erasures, and rescans only their days', async () => {
  const sink = await open();
  // Some way apart, so that the start of the last 24 hours cuts through them.
  const chat = Array.from({ length: 500 }, (_, n) =>
    row(`m${n}`, NOON - n * 17 * MINUTE - 1, {
      username: ['ann', 'bob', 'nightbot', 'eve', 'zoë'][n % 5],
      channel: n % 3 ? 'otter' : 'heron',
      emotes: ['Kappa', 'LUL', 'Kappa'].slice(n % 4),
    }),
  );
  await sink.write(LAYOUT.messages, chat);
  await sink.erase({ keys: ['bluesky:none'] });
  const { get, ranked } = await serve();

  /** Loads both ranges, and gives their figures and the days whose sums the dashboard scanned. */
  async function refresh(wait) {
    now += wait;
    const shown = [];
    const statements = await sentBy(async () => {
      for (const range of ['all', '24h']) {
        const { from, messages } = await get(`activity?range=${range}`);
        const lists = await Promise.all(
          ['chatters', 'emotes'].map((kind) => ranked(`top/${kind}?range=${range}`)),
        );
        shown.push({ from, figures: [messages, ...lists.flat()] });
      }
    });
    return { shown, statements, days: daysIn(statements.filter((sql) => sql.includes('FROM messages'))) };
  }

  await refresh(0);
  expect((await refresh(1000)).statements).toEqual([]);
  // The start of the range slides within its hour, so yesterday is not scanned again.
  await sink.write(LAYOUT.messages, [row('new', NOON + 20 * MINUTE)]);
  expect((await refresh(25 * MINUTE)).days).toEqual([dayOf(0)]);

  const replayed = { ...chat[255], username: 'renamed', version: ++version };
  await sink.write(LAYOUT.messages, [row('late', NOON - 40 * DAY), chat[0], replayed]);
  await sink.erase({ keys: [chat[340].key, chat[80].key] });
  const { shown, days } = await refresh(2 * MINUTE);
  expect(days).toEqual([40, 4, 3, 1, 0].map(dayOf));
  for (const { from, figures } of shown) {
    const since = `window_start >= TIMESTAMP '${from}'`;
    const top = (key, sum, view) =>
      column(`SELECT CONCAT(${key}, ' ', CAST(SUM(${sum}) AS STRING)) FROM ${view}
        WHERE ${since} AND username != 'nightbot' GROUP BY ${key} ORDER BY SUM(${sum}) DESC, ${key}`);
    expect(figures).toEqual([
      ...(await column(`SELECT SUM(messages) FROM channel_stats WHERE ${since}`)),
      ...(await top('username', 'messages', 'user_stats')),
      ...(await top('emote', 'occurrences', 'user_emote_stats')),
    ]);
  }
});
