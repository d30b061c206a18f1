import { join } from 'node:path';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { Ledger } from '../../ledger/index.js';

const ignore = (): void => undefined;
const listener = { duplicate: ignore, erased: ignore, pastRetention: ignore, rejected: ignore };
const folder = mkdtempSync(join(tmpdir(), 'chatbeam-state-'));
afterAll(() => rmSync(folder, { recursive: true }));

const commit = (ledger: Ledger) => ledger.commit(ledger.begin(listener)).done;

async function values(ledger: Ledger, name: string, key: string, span?: { start: number; end: number }) {
  const found = await ledger.state.load(name, new Map([[key, span]]));
  return (found.get(key) ?? []).map(({ value }) => value);
}

test('a lookup sees each change at once, whether or not its commit has finished, and after reopening', async () => {
  const path = join(folder, 'a.duckdb');
  let ledger = await Ledger.open(path, { columns: {} });
  const commits: Promise<void>[] = [];
  for (let count = 0; count < 20; count++) {
    const [row, ...others] = (await ledger.state.load('n', new Map([['"k"', undefined]]))).get('"k"') ?? [];
    expect([row?.value ?? '0', others]).toEqual([String(count), []]);
    if (row) ledger.state.remove(row);
    ledger.state.add('n', '"k"', String(count + 1));
    ledger.state.add('other', '"k"', '"é\'😀"', { start: count, end: count + 1 });
    commits.push(commit(ledger));
  }
  ledger.state.updateNote('n', { definition: 'd' });
  await Promise.all([...commits, commit(ledger)]);
  await ledger.close();

  ledger = await Ledger.open(path, { columns: {} });
  expect(await values(ledger, 'n', '"k"')).toEqual(['20']);
  expect(await values(ledger, 'other', '"k"', { start: 19, end: 30 })).toEqual(['"é\'😀"', '"é\'😀"']);
  expect(ledger.state.note('n')).toEqual({ definition: 'd' });
  await ledger.close();
});

test('rows are paged by id, expired and cleared', async () => {
  const ledger = await Ledger.open(':memory:', { columns: {} });
  for (const expires of [0, 10, 20]) ledger.state.add('n', '1', String(expires), undefined, expires);
  void commit(ledger);
  const page = await ledger.state.page('n', { after: 0 }, 2);
  expect(page.map(({ value }) => value)).toEqual(['0', '10']);
  expect(await ledger.state.page('n', { after: page[1].id }, 2)).toMatchObject([{ value: '20' }]);
  ledger.state.expire('n', 10);
  await commit(ledger);
  expect(await values(ledger, 'n', '1')).toEqual(['0', '20']);
  ledger.state.clear();
  await commit(ledger);
  expect(await ledger.state.page('n', { after: 0 }, 10)).toEqual([]);

  // A page is full however far apart its rows lie.
  for (let at = 0; at < 300; at++) ledger.state.add(at % 100 === 99 ? 'n' : 'other', '1', String(at));
  await commit(ledger);
  expect(await ledger.state.page('n', { after: 0 }, 2)).toMatchObject([{ value: '99' }, { value: '199' }]);
  await ledger.close();
});
