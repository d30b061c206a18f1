import { flatten, P } from '../../beam/index.js';
import { dedup, defineStep, read, write } from '../../index.js';
import { Ledger } from '../../ledger/index.js';
import { record, workspace } from '../support/workspace.js';

const CHAT = [record(1), record(1), record(1), record(2), record(3, 'hi', { user: 'wren' })];
const shout = defineStep({ name: 'shout', process: (message) => ({ ...message, text: `${message.text}!` }) });

test.each<[string, (messages, out) => unknown]>([
  ['a dedup beside the write', (messages) => [messages.apply(dedup()), messages.apply(write())]],
  [
    'a dedup of changed copies beside the write',
    (messages) => [messages.apply(shout()).apply(dedup()), messages.apply(write())],
  ],
  [
    'a dedup on one of two written branches',
    (messages, out) => [messages.apply(dedup()).apply(write()), messages.apply(write(out))],
  ],
  [
    'a dedup on each of two written branches',
    (messages, out) => [messages.apply(dedup()).apply(write()), messages.apply(dedup()).apply(write(out))],
  ],
])('the summary counts each record once, with %s', async (_, build) => {
  const store = workspace();
  const input = store.file('chat.jsonl', CHAT);
  const run = () => store.runGraph((root) => build(root.apply(read(input)), `jsonl:${store.folder}/out`));
  expect(await run()).toMatchObject({ read: 5, stored: 3, duplicates: 2, skipped: 0 });
  expect(await run()).toMatchObject({ read: 5, stored: 0, duplicates: 5, skipped: 0 });
  const ledger = await Ledger.open(store.db, { columns: {} });
  await ledger.forget(['wren']).finally(() => ledger.close());
  expect(await run()).toMatchObject({ read: 5, duplicates: 4, skipped: 1, skippedByReason: { erased: 1 } });
});

test('two reads of the same messages, each with its dedup, count their own copies', async () => {
  const store = workspace();
  const inputs = ['a.jsonl', 'b.jsonl'].map((name) => store.file(name, CHAT));
  const run = () =>
    store.runGraph((root) =>
      P(inputs.map((input) => root.apply(read(input)).apply(dedup())))
        .apply(flatten())
        .apply(write()),
    );
  expect(await run()).toMatchObject({ read: 10, stored: 3, duplicates: 7, skipped: 0 });
  expect(await run()).toMatchObject({ read: 10, stored: 0, duplicates: 10, skipped: 0 });
});
