// A user's connectors, written with the package's exports alone, and what becomes of the mistakes in them.
import { defineSink, defineSource, erasedRows } from '../../index.js';
import { MESSAGES } from '../../model/tables.js';
import { sinkContract } from '../../runners/testing.js';
import { createSink } from '../../sinks/index.js';
import { maintenanceSpace } from '../maintenance/harness.js';
import { messageRow } from '../support/sink-contract.js';
import { record } from '../support/workspace.js';

let views: Map<string, Map<string, object>>;
const rowsOf = (view) => views.get(view) ?? views.set(view, new Map()).get(view);
let changes, layout;
beforeEach(() => void (changes = {}));

defineSink({
  scheme: 'memory',
  create: (url) => ({
    name: url,
    open: async (given) => void (layout = given),
    async write({ view }, rows) {
      for (const row of rows) {
        if (row.version > (rowsOf(view).get(row.key)?.version ?? 0)) rowsOf(view).set(row.key, row);
      }
    },
    async erase(erasure) {
      const erased = erasedRows(erasure, layout);
      for (const [view, rows] of views) {
        for (const row of rows.values()) if (erased.includes(view, row)) rows.delete(row.key);
      }
    },
    async close() {},
    ...changes,
  }),
});

/** The names of the cases that fail, and of those that do not apply. */
async function outcome() {
  const [failed, skipped] = [[], []];
  const cases = sinkContract(() => {
    views = new Map();
    return { output: 'memory:', read: ({ view }) => [...rowsOf(view).values()] };
  });
  for (const { name, run } of cases)
    await run({ skip: () => skipped.push(name) }).catch(() => failed.push(name));
  return { failed, skipped };
}

const startingWith = (...starts) => starts.map((start) => expect.stringMatching(`^${start}`));

test('a sound sink passes every case that its fixture can stage', async () => {
  expect(await outcome()).toEqual({ failed: [], skipped: startingWith('a rejected row', 'an outage') });
});

test('a sink that keeps the last row, or erases nothing, fails just those cases', async () => {
  changes = { write: async ({ view }, rows) => rows.forEach((row) => rowsOf(view).set(row.key, row)) };
  expect((await outcome()).failed).toEqual(startingWith('the highest version', "a user's table shows"));
  changes = { async erase() {} };
  expect((await outcome()).failed).toEqual(
    startingWith('erasing keys', 'erasing an account', 'erasing users', 'erasing users'),
  );
});

test('the likely mistakes are named, and a password stays out of the name', async () => {
  const create = () => createSink('memory://me:hunter2@host/chat', { warn() {} });
  expect((await create()).name).not.toContain('hunter2');
  changes = { close: undefined };
  await expect(create()).rejects.toThrow('needs a `name`, `open`, `write` and `close`');
  changes = { views: ['mesages'] };
  await expect((await create()).open({ tables: [MESSAGES] })).rejects.toThrow('takes the view "mesages"');
  changes = { write: async () => ({ rowCount: 1 }) };
  await expect((await create()).write(MESSAGES, [messageRow('a')])).rejects.toThrow('must return nothing');
});

test('forget reaches a sink that cannot be read back, and says so when it has no ledger to go by', async () => {
  views = new Map();
  const space = maintenanceSpace();
  const chat = ['mira', 'wren'].map((user) => record(user, 'hi', { user }));
  await space.run(chat, undefined, { out: ['memory:'] });
  expect(await space.forget(['wren'], { db: undefined, outputs: ['memory:'] })).toMatchObject({
    erasedFrom: [],
    problems: [expect.stringContaining('cannot be read back')],
  });
  expect(rowsOf('messages').size).toBe(2);
  expect(await space.forget(['wren'], { outputs: ['memory:'] })).toMatchObject({
    erasedFrom: ['memory:'],
    problems: [],
  });
  expect([...rowsOf('messages').values()]).toMatchObject([{ username: 'mira' }]);
}, 60_000);

test('a source that asks for its position too early is told where to ask', async () => {
  defineSource({ scheme: 'early', open: (url, context) => context.position(url) });
  await expect(maintenanceSpace().run('early:')).rejects.toThrow('Call `context.position` in `read`');
}, 60_000);

test('a source whose position is not a string is named, and the ledger is not blamed', async () => {
  async function* read() {
    yield { items: [], position: 4 };
  }
  defineSource({ scheme: 'numbered', open: (name) => ({ name, bounded: true, read, async close() {} }) });
  await expect(maintenanceSpace().run('numbered:')).rejects.toThrow(
    'The `position` of a chunk of numbered: must be a string.',
  );
}, 60_000);
