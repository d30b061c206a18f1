import { copyFileSync, existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { notBot, notHidden } from '../../dashboard/filters.js';
import { during, NoStoreError, openStore, sql } from '../../dashboard/store.js';
import { cached } from '../../dashboard/cache.js';
import { holdLedger } from '../../runners/control/hold.js';
import { command } from '../support/command.js';
import { AWKWARD_TEXTS } from '../support/erupting-chat.js';
import { record, T0, workspace } from '../support/workspace.js';

const COUNT = sql`SELECT COUNT(*) AS n FROM messages`;
const NEW_PHRASE = sql`INSERT INTO phrases (name, regex) VALUES (${"it's"}, ${'\\d'})`;

const sample = workspace();
beforeAll(() => sample.run([record(1)]));

let space, store;
beforeEach(async () => {
  space = workspace();
  store = await openStore({ db: space.db });
});
afterEach(() => store.close());

const ids = async (where) =>
  (await store.query(sql`SELECT id FROM messages WHERE ${where} ORDER BY id`)).map(({ id }) => id).join('');

test('says that there is no store yet, makes none, and finds it once a run has', async () => {
  await expect(store.query(COUNT)).rejects.toThrow(NoStoreError);
  expect(existsSync(space.db)).toBe(false);
  await space.run([record(1)], undefined, { windowSeconds: 300 });
  expect(await store.query(COUNT)).toEqual([{ n: 1 }]);
  expect(await store.windowSeconds()).toBe(300);
});

test('keeps every value a value', async () => {
  copyFileSync(sample.db, space.db);
  const texts = [
    ...AWKWARD_TEXTS,
    'a\0b',
    ...fc.sample(fc.string({ unit: 'binary' }), { seed: 1, numRuns: 200 }),
  ];
  expect(await store.query(sql`SELECT [${sql.join(texts)}] AS texts`)).toEqual([{ texts }]);
  expect(
    await store.query(
      sql`SELECT 1 -${-2} AS n, ${true} AS b, ${null} AS z, ${new Date(T0 + 7)} AS ${sql.column('end')}`,
    ),
  ).toEqual([{ n: 3, b: true, z: null, end: '2025-01-06T12:00:00.007Z' }]);
  expect([await ids(sql`id IN ${[]}`), await ids(sql`id NOT IN ${[]}`)]).toEqual(['', '1']);
  for (const value of [NaN, undefined, {}])
    await expect(store.query(sql`SELECT ${value}`)).rejects.toThrow(TypeError);
});

test('filters by time, text, bots and hidden channels', async () => {
  const midnight = T0 + 12 * 3_600_000;
  await space.run([
    record('a', '100% ÉTÉ', { ts: midnight - 1, user: 'Nightbot' }),
    record('b', '100 x', { ts: midnight, user: 'ownbot', channel: 'heron' }),
    record('c', 'hi', { ts: midnight + 1, user: null, channel: null }),
  ]);
  expect(await ids(during('ts', { to: midnight }))).toBe('a');
  expect(await ids(during('messages.ts', { from: midnight, to: midnight + 1 }))).toBe('b');
  expect(await ids(during('ts', { from: -8e15, to: Infinity }))).toBe('abc');
  expect(during('m.ts', { from: T0, to: midnight }).render(store.dialect)).toMatch(
    /m\.day >= DATE '2025-01-06'.*m\.day <= DATE '2025-01-06'/,
  );
  expect(await ids(store.dialect.textHas(sql`text`, '% été'))).toBe('a');
  expect(await ids(notBot({}))).toBe('bc');
  expect(await ids(notBot({ bots: ['@OwnBot'] }))).toBe('c');
  expect(await ids(notHidden({ hiddenChannels: ['#Heron'] }))).toBe('ac');
});

test('edits rules and nothing else, amid queries', async () => {
  copyFileSync(sample.db, space.db);
  const answers = await Promise.all([store.query(COUNT), store.execute(NEW_PHRASE), store.query(COUNT)]);
  expect(answers).toEqual([[{ n: 1 }], 1, [{ n: 1 }]]);
  expect(await store.query(sql`SELECT name, regex FROM phrases`)).toEqual([{ name: "it's", regex: '\\d' }]);
  expect(await store.execute(sql`DELETE FROM phrases WHERE name = 'none'`)).toBe(0);
  await expect(store.execute(sql`DELETE FROM message_rows`)).rejects.toThrow('Only the tables');
  await expect(store.query(sql`DELETE FROM phrases`)).rejects.toThrow('can only read');
});

test('works before, while and after this process holds the file', async () => {
  copyFileSync(sample.db, space.db);
  await store.query(COUNT);
  const held = await holdLedger(space.db, { columns: {} }, () => {});
  try {
    expect(await store.execute(NEW_PHRASE)).toBe(1);
    expect(await store.query(COUNT)).toEqual([{ n: 1 }]);
  } finally {
    await held.close();
  }
  expect(await store.query(sql`SELECT name FROM phrases`)).toEqual([{ name: "it's" }]);
});

test('lets a run start while queries never stop, and answers them all', async () => {
  copyFileSync(sample.db, space.db);
  let isOver = false;
  const counts = new Set();
  const readers = Array.from({ length: 3 }, async () => {
    for (; !isOver; await sleep(50)) counts.add((await store.query(COUNT))[0].n);
  });
  const args = ['run', space.file('more.jsonl', [record(2)]), '--pipeline', 'chat-stats', '--offline'];
  const run = await command(args, { cwd: space.folder }).finally(() => (isOver = true));
  await Promise.all(readers);
  expect(run).toMatchObject({ status: 0 });
  expect(counts).toContain(1);
  expect(await store.query(COUNT)).toEqual([{ n: 2 }]);
});

test('the cache shares answers, and forgets the old, the least used, the large and failures', async () => {
  let now = 0;
  let loads = '';
  const load = async (key) => {
    loads += key;
    if (key === '!') throw new Error('failed');
    return key === 'L' ? 'x'.repeat(100) : key;
  };
  const get = cached(load, { lifetimeMs: 10, entries: 2, characters: 50 }, () => now);
  expect(await Promise.all([get('a'), get('a')])).toEqual(['a', 'a']);
  for (const key of 'bacabLL!!a') await get(key).catch(() => {});
  now = 10;
  await get('a');
  expect(loads).toBe('abcbLL!!a');
});
