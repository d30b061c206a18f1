import { existsSync } from 'node:fs';
import { defineStep } from '../../beam/step.js';
import { read } from '../../sources/read.js';
import { record, workspace } from '../support/workspace.js';

const records = Array.from({ length: 25 }, (_, id) => record(id));

test('input runs as many small bundles on one processor, whose steps are set up and torn down once', async () => {
  const calls = [];
  const watched = defineStep({
    name: 'watched',
    setup: () => calls.push('setup'),
    processBatch: (batch) => (calls.push(batch.length), batch),
    teardown: () => void calls.push('teardown'),
  });
  await workspace().run(records, watched(), { batchSize: 10 });
  expect(calls).toEqual(['setup', 10, 10, 5, 'teardown']);
});

test("Beam's own map runs, with epoch milliseconds whole, and nothing is logged", async () => {
  const debug = jest.spyOn(console, 'debug');
  const store = workspace();
  await store.run(records, (messages) =>
    messages.map((message) => ({ ...message, text: String(message.ts) })),
  );
  expect(await store.table('SELECT DISTINCT text FROM messages')).toEqual([[String(records[0].ts)]]);
  expect(debug).not.toHaveBeenCalled();
});

test('a closure that loses its variable is refused with the remedy, before a ledger is made', async () => {
  const store = workspace();
  const suffix = '!';
  const run = store.run(records, (messages) => messages.map((message) => ({ ...message, text: suffix })));
  await expect(run).rejects.toThrow(/uses "suffix".*defineStep/);
  expect(existsSync(store.db)).toBe(false);
});

test('a graph needs a read, and something to store', async () => {
  const store = workspace();
  const input = store.file('chat.jsonl', records);
  await expect(store.runGraph(() => {})).rejects.toThrow(/reads nothing/);
  await expect(store.runGraph((root) => root.apply(read(input)))).rejects.toThrow(/stores nothing/);
});
