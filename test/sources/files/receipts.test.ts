import { appendFileSync, readFileSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { defineStep } from '../../../beam/step.js';
import { Ledger } from '../../../ledger/index.js';
import { write } from '../../../sinks/write.js';
import { read } from '../../../sources/read.js';
import { dedup } from '../../../transforms/dedup.js';
import { jsonLines, record, workspace } from '../../support/workspace.js';
import { irc } from '../formats/fixtures.js';

/** Few records that make a file large enough for a receipt. */
const LONG = 'x'.repeat(20_000);
const many = (line: (at: number) => unknown = (at) => record(at, LONG)) =>
  jsonLines(Array.from({ length: 60 }, (_, at) => line(at)));
const without = defineStep({
  name: 'without',
  process: (one, { id }) => (one.id === id ? null : one),
});
const once = (messages) => messages.apply(dedup());

/** A ledger, and a way to run one file into it. */
function store(content: string | Buffer) {
  const space = workspace();
  const path = space.path('chat');
  writeFileSync(path, content);
  async function run(options = {}, transform = once) {
    const info: string[] = [];
    const { overview: _, ...summary } = await space.runGraph(
      (root) => transform(root.apply(read(path, options))).apply(write([])),
      { onInfo: (line) => info.push(line) },
    );
    return { ...summary, passedOver: Number(/passed over (\d+)/.exec(info.join())?.[1] ?? 0) };
  }
  return { ...space, path, run };
}

test('a file that grows gives the summaries and rows of reading it all each time', async () => {
  const start = many() + jsonLines(['{"broken', record(3, LONG), record('n', 'hi', { bits: 'many' })]);
  const half = irc('h', 'ra');
  const additions = [
    half,
    '',
    'w\n{"broken\n',
    `${jsonLines([record(5), record('new', 'café')])}{"cu`,
    't\n',
  ];
  const [quick, whole] = [store(start), store(start)];
  // A step before `dedup` must see every message, so this pipeline gets no receipts.
  const readAll = (messages) => once(messages.apply(without({ id: '' })));
  const passedOver: number[] = [];
  for (const addition of ['', ...additions]) {
    for (const { path } of [quick, whole]) appendFileSync(path, addition);
    const summary = await quick.run();
    expect({ ...summary, passedOver: 0 }).toEqual(await whole.run({}, readAll));
    passedOver.push(summary.passedOver);
  }
  // Finishing the half line erases its message, and after an erasure a file is read again.
  expect(passedOver).toEqual([0, 63, 63, 63, 0, 67]);
  for (const sql of [
    'SELECT id, text FROM messages ORDER BY 1',
    `SELECT "key", regexp_extract(source, '\\d+$') FROM dead_letters ORDER BY 1`,
  ])
    expect(await quick.table(sql)).toEqual(await whole.table(sql));
});

test('an edit, another option or an erasure has a file read again', async () => {
  const { path, run, db } = store(many());
  await run();
  const { atime, mtime } = statSync(path);
  writeFileSync(path, readFileSync(path, 'utf8').replace('"id":"30"', '"id":"xx"'));
  utimesSync(path, atime, mtime);
  expect(await run()).toMatchObject({ stored: 1, passedOver: 0 });
  expect(await run({ columns: { id: '' } })).toMatchObject({ stored: 60, passedOver: 0 });
  expect(await run({ columns: { id: '' } })).toMatchObject({ duplicates: 60, passedOver: 60 });
  const ledger = await Ledger.open(db, { columns: {} });
  await ledger.forget(['mira']).finally(() => ledger.close());
  expect(await run({ columns: { id: '' } })).toMatchObject({
    skippedByReason: { erased: 60 },
    passedOver: 0,
  });
});

test('a message that the pipeline left out gets another chance', async () => {
  const { run } = store(many());
  await run({}, (messages) => once(messages).apply(without({ id: '7' })));
  expect(await run()).toMatchObject({ stored: 1, passedOver: 0 });
});

const mapped = (at: number, date: string) => ({ msg_id: `m${at}`, date, author: 'mira', body: LONG + at });

test('lines that are added to mapped JSON are mapped as its first lines were', async () => {
  const { path, run, table } = store(many((at) => mapped(at, '2024-03-01T10:00:00Z')));
  await run();
  appendFileSync(path, jsonLines([mapped(60, '2024-03-01T11:00:00Z')]));
  expect(await run()).toMatchObject({ read: 61, stored: 1, passedOver: 60 });
  expect(await table(`SELECT username, hour(ts) FROM messages WHERE id = 'm60'`)).toEqual([['mira', 11]]);
});

test.each([
  ['local times', (text) => text, (at) => mapped(at, '2024-03-01 10:00:00')],
  ['ids that count repeats', (text) => text, () => `[2023-11-14 22:13:21] #otter mira: ${LONG}`],
  ['records without ids', (text) => text, () => ({ ...record(0, LONG), id: undefined })],
  ['gzip', (text) => gzipSync(text, { level: 0 }), (at) => record(at, LONG)],
])('a file with %s is passed over only while it is unchanged', async (_, encode, line) => {
  const { path, run } = store(encode(many(line)));
  await run();
  expect(await run()).toMatchObject({ read: 60, duplicates: 60, passedOver: 60 });
  appendFileSync(path, encode(jsonLines([line(60)])));
  expect(await run()).toMatchObject({ read: 61, stored: 1, passedOver: 0 });
});
