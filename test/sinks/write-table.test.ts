import { readdirSync, readFileSync } from 'node:fs';
import { combiners, groupBy, windowInto, windowings } from '../../beam/index.js';
import { dedup, defineStep, read, write, writeTable } from '../../index.js';
import { scrubLedger } from '../../ledger/index.js';
import { createLayout } from '../../model/tables.js';
import { tombstone, userTable, withTables } from '../../model/user-tables.js';
import { createSink } from '../../sinks/index.js';
import { createTopicSink } from '../../sinks/topic.js';
import { maintenanceSpace } from '../maintenance/harness.js';
import { rowOf } from '../support/sink-contract.js';
import { elementsOf, message, runStock } from '../support/stock-runner.js';
import { record, T0, workspace } from '../support/workspace.js';

const VISITS = { name: 'visits', key: ['username'], columns: { username: 'string', messages: 'integer' } };

const visitsOf = (messages, windows = windowings.sessions(600)) =>
  messages.apply(windowInto(windows)).apply(groupBy('username').combining('id', combiners.count, 'messages'));

const said = (id, user, minute) => record(id, 'hi', { user, ts: T0 + minute * 60_000 });

test.each([
  [{ name: 'My visits' }, 'cannot name a table'],
  [{ name: 'messages' }, "kept for chatbeam's own"],
  [{ name: 'emote_stats' }, "kept for chatbeam's own"],
  [{ name: 'message_rows' }, "kept for chatbeam's own"],
  [{ key: ['user'] }, 'has "user" in `key`, and not in `columns`'],
  [{ key: 'username' }, 'needs a list'],
  [{ columns: { username: 'float' } }, 'takes only columns of type'],
  [{ columns: { username: 'text' } }, 'the type "text"'],
  [{ columns: { username: 'string', windowStart: 'timestamp' } }, 'cannot declare "window_start"'],
  [{ columns: { username: 'string', aB: 'string', a_b: 'string' } }, 'two columns named "a_b"'],
  [{ columns: { username: 'string', 'a b': 'string' } }, 'cannot have a column "a b"'],
])('%j is refused', (change, problem) => {
  expect(() => writeTable({ ...VISITS, ...change })).toThrow(problem);
});

test('two tables of one name are refused', async () => {
  const running = workspace().runGraph((root) => {
    const messages = root.apply(read('absent.jsonl'));
    messages.apply(writeTable(VISITS));
    messages.apply(writeTable(VISITS));
  });
  await expect(running).rejects.toThrow('Two tables are named "visits"');
});

test('a key that lacks a field of the grouping is refused, or warned of if a step hides that', async () => {
  const space = workspace();
  const input = space.file('chat.jsonl', [said(1, 'ann', 0), said(2, 'ann', 1), said(3, 'bo', 2)]);
  const run = (between) =>
    space.runGraph((root) => {
      const messages = root.apply(read(input)).apply(dedup());
      const counts = messages.apply(groupBy(['channel', 'username']).combining('id', combiners.count, 'n'));
      const columns = { channel: 'string', username: 'string', n: 'integer' };
      counts.apply(writeTable({ name: 'whole', key: ['username', 'channel'], columns }));
      between(counts).apply(writeTable({ name: 'short', key: ['channel'], columns }));
    });
  await expect(run((counts) => counts)).rejects.toThrow(
    '"short" are grouped by username, which its key lacks',
  );
  await run((counts) => counts.map((row) => row));
  expect(space.warnings.filter((line) => line.includes('the same key'))).toEqual([
    expect.stringContaining('"short"'),
  ]);
});

test('a table that no row fits fails the run', async () => {
  const space = workspace();
  const input = space.file('chat.jsonl', [said(1, 'ann', 0), said(2, 'bo', 1)]);
  const table = writeTable({ name: 'bad', key: ['username'], columns: { username: 'integer' } });
  await expect(space.runGraph((root) => root.apply(read(input)).apply(table))).rejects.toThrow(
    /No row fitted the table "bad".* username must be of type integer/,
  );
});

describe('in a ledger and its output', () => {
  const space = maintenanceSpace();
  const outputs = [space.out];
  const GROUP = { name: 'group', key: ['channel'], columns: { channel: 'string', order: 'integer' } };
  let files = 0;
  const run = (records, options = {}, visits = VISITS) =>
    space.runGraph((root) => {
      const messages = root.apply(read(space.file(`${files++}.jsonl`, records))).apply(dedup());
      messages.apply(write(outputs));
      visitsOf(messages).apply(writeTable(visits));
      messages.apply(groupBy('channel').combining('id', combiners.count, 'order')).apply(writeTable(GROUP));
    }, options);
  const inFile = () =>
    space
      .lines('out/visits.jsonl')
      .map((row) => `${row.username} ${row.messages}`)
      .sort();

  test('a merged session replaces its parts, and a later pane an earlier one', async () => {
    await run([said(1, 'ann', 0), said(2, 'ann', 15), said(3, 'bob', 0)]);
    expect(inFile()).toEqual(['ann 1', 'ann 1', 'bob 1']);
    await run([said(4, 'ann', 8)]);
    expect(await space.query(`FROM visits WHERE username = 'ann'`)).toEqual([
      {
        username: 'ann',
        messages: 3,
        window_start: new Date(T0).toISOString(),
        window_end: new Date(T0 + 25 * 60_000).toISOString(),
      },
    ]);
    expect(await space.query('FROM "group"')).toEqual([{ channel: 'otter', order: 4 }]);
    expect(inFile()).toEqual(['ann 3', 'bob 1']);
    await space.expectVerified(space.out);
  });

  test('a changed key, type or window is refused, by the ledger and by an output', async () => {
    await expect(run([], {}, { ...VISITS, key: ['messages'] })).rejects.toThrow(
      /with the key \(username\).*new name/,
    );
    const open = async (change) => {
      const sink = await createSink(space.out, { warn() {} });
      await sink.open(withTables(createLayout(), [{ ...VISITS, windows: 'sessions', ...change }]));
    };
    await expect(open({ columns: { username: 'integer' } })).rejects.toThrow('"username" as string');
    await expect(open({ windows: undefined })).rejects.toThrow('with session windows');
    space.file('out/mine.jsonl', [{}]);
    await expect(open({ name: 'mine' })).rejects.toThrow('already has a "mine"');
  });

  test('forget deletes their rows, and names an aggregate until it is rebuilt', async () => {
    const stale = [expect.stringMatching(/erased or changed: group\. .*--rebuild/)];
    const { problems, rows } = await space.forget(['ann'], { outputs });
    expect(problems).toEqual(expect.arrayContaining(stale));
    expect(rows[space.db]).toMatchObject({ visits: 1, group: 0 });
    expect(inFile()).toEqual(['bob 1']);
    expect((await space.forget(['ann'], { outputs })).problems).toEqual(expect.arrayContaining(stale));
    await run([said(5, 'ann', 100)], { rebuild: true });
    expect(await space.table('SELECT username FROM visits')).toEqual([['bob']]);
    expect(space.lines('out/group.jsonl')).toMatchObject([{ order: 1 }]);
    expect((await space.forget(['ann'], { outputs })).problems).toEqual([]);
    await scrubLedger(space.db);
    expect(readFileSync(space.db).includes('"ann"')).toBe(false);
    await space.expectVerified(space.out);
  });

  test('reprocess names every table, though another pipeline wrote them', async () => {
    const shout = defineStep({ name: 'shout', process: (one) => ({ ...one, text: 'HI' }) });
    const { problems } = await space.reprocess((messages) => messages.apply(shout()));
    expect(problems).toContainEqual(expect.stringContaining('changed: group, visits.'));
  });
});

test('with no write or grouping, a misfit is a dead letter, and forget hides a row that names someone', async () => {
  const space = maintenanceSpace();
  const input = space.file('chat.jsonl', [said(1, 'ann', 0), record(2, 'x', { channel: 'b' })]);
  const toLatest = defineStep({
    name: 'latest',
    process: ({ channel, username, text }) => ({
      room: channel,
      who: username,
      size: text === 'x' ? 0.5 : 2,
    }),
  });
  const columns = { room: 'string', who: 'string', size: 'integer' };
  const table = writeTable({
    name: 'latest',
    key: ['room'],
    columns,
    userColumns: ['who'],
    outputs: space.out,
  });
  await space.runGraph((root) => root.apply(read(input)).apply(dedup()).apply(toLatest()).apply(table));
  expect(await space.table('FROM latest')).toEqual([['otter', 'ann', 2]]);
  expect(await space.table('SELECT reason, detail FROM dead_letters')).toEqual([
    ['does not fit the table latest', 'size must be of type integer, not 0.5'],
  ]);
  await space.forget(['ann'], { outputs: [space.out] });
  expect(await space.table('FROM latest')).toEqual([]);
  expect(space.lines('out/latest.jsonl')).toEqual([]);
});

test("on Beam's own runner, its expansion writes a row for each window, and dead letters", async () => {
  const space = workspace();
  const outputs = `jsonl:${space.path('out')}`;
  const chat = [0, 8, 30].map((minute) => message('hi', { ts: T0 + minute * 60_000 }));
  await runStock((root) => {
    const messages = elementsOf(root, chat);
    visitsOf(messages, windowings.fixedWindows(600)).apply(writeTable({ ...VISITS, outputs }));
    messages.apply(writeTable({ name: 'bad', key: ['id'], columns: { id: 'integer' } }));
  });
  const rowsOf = (view) =>
    readdirSync(space.path('out')).flatMap((name) =>
      name.startsWith(view) ? space.lines(`out/${name}`) : [],
    );
  const minutes = (time) => (Date.parse(time) - T0) / 60_000;
  expect(
    rowsOf('visits')
      .map((row) => [minutes(row.window_start), minutes(row.window_end), row.messages])
      .sort(),
  ).toEqual([
    [0, 10, 2],
    [30, 40, 1],
  ]);
  expect(rowsOf('dead_letters').map(({ stage }) => stage)).toEqual(chat.map(() => 'writeTable(bad)'));
});

test('a topic publishes only the tables that name it, with their tombstones', async () => {
  const published = [];
  const publisher = {
    async check() {},
    async close() {},
    publish: async (some) => (published.push(...some), []),
  };
  const sink = createTopicSink('kafka://host/visits?tls=true', async () => publisher);
  await sink.open(createLayout());
  for (const topics of [[], ['kafka://host/visits']]) {
    const table = userTable({ ...VISITS, topics });
    const row = rowOf(table, { username: 'ann', messages: 2, retracted: false });
    await sink.write(table, [row, rowOf(table, tombstone(table, row.key))]);
  }
  expect(published.map(({ payload }) => JSON.parse(payload))).toMatchObject([
    { _table: 'visits', username: 'ann', messages: 2, retracted: false },
    { _table: 'visits', username: 'ann', messages: null, retracted: true },
  ]);
  expect(published[1].id).toBe(published[0].id);
});
