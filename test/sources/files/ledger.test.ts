import { appendFileSync, renameSync, utimesSync } from 'node:fs';
import { dedup } from '../../../transforms/dedup.js';
import { read } from '../../../sources/read.js';
import { write } from '../../../sinks/write.js';
import { eventually, record, workspace } from '../../support/workspace.js';
import { irc } from '../formats/fixtures.js';

const HALVES = { irc: irc('a', 'ra'), text: '[2023-11-14 22:13:21] #otter mira: te' };
const once = (messages) => messages.apply(dedup());

test('half lines of several inputs are replaced in the ledger after a rotation', async () => {
  const store = workspace();
  const paths = Object.entries(HALVES).map(([name, half]) => store.file(name, half));
  await store.runGraph((root) => once(root.apply(read(paths))).apply(write([])));
  appendFileSync(paths[0], 'w\n');
  appendFileSync(paths[1], 'xt\n');
  for (const path of paths) renameSync(path, `${path}.1`);
  await store.runGraph((root) => once(root.apply(read(paths.map((path) => `${path}.1`)))).apply(write([])));
  expect(await store.table('SELECT text FROM messages ORDER BY 1')).toEqual([['raw'], ['text']]);
});

test('a followed file that cannot be read is named while the run goes on', async () => {
  const store = workspace();
  store.file('logs/a', [record(1)]);
  utimesSync(store.file('logs/notes', 'Not a log\n'), 0, 0);
  const stop = new AbortController();
  const running = store.runGraph(
    (root) => once(root.apply(read(store.path('logs'), { follow: true }))).apply(write([])),
    { signal: stop.signal },
  );
  await eventually(
    () => expect(store.warnings).toEqual([expect.stringContaining('notes: no record')]),
    8000,
  ).finally(() => stop.abort());
  await expect(running).rejects.toThrow('notes: no record');
});
