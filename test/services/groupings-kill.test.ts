import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { seededRandom } from '../support/chaos/chat.js';
import { record, T0, workspace } from '../support/workspace.js';

const PROGRAM = join(__dirname, '..', 'support', 'killed-groupings.cjs');

async function run(job) {
  const child = spawn(process.execPath, [PROGRAM, JSON.stringify(job)], {
    stdio: 'ignore',
  });
  const [status, signal] = await once(child, 'close');
  return signal ?? status;
}

test('chained groupings are exact after kills while reading, between pages of panes and between groupings', async () => {
  const random = seededRandom(1);
  const store = workspace();
  // There are more sessions than fit in one page of panes, and the second file revises thousands of them.
  const records = Array.from({ length: 50_000 }, (_, id) =>
    record(id, 'hi', {
      user: `u${Math.floor(random() * 4000)}`,
      ts: T0 + Math.floor(random() * 2500) * 1000,
    }),
  );
  const first = { db: store.db, input: store.file('first.jsonl', records.slice(0, 10_000)) };
  const grown = { db: store.db, input: store.file('grown.jsonl', records) };
  expect(await run(first)).toBe(0);
  for (const [killIn, killAt] of [
    ['messages', 27_000],
    ['visits', 20_500],
    ['sizes', 2],
  ]) {
    expect(await run({ ...grown, killIn, killAt })).toBe('SIGKILL');
  }
  expect(await run(grown)).toBe(0);

  const visits = [];
  for (const { user, ts } of records.toSorted((a, b) => a.user.localeCompare(b.user) || a.ts - b.ts)) {
    const last = visits.at(-1);
    if (last?.user === user && ts < last.end) Object.assign(last, { end: ts + 60_000, size: last.size + 1 });
    else visits.push({ user, start: ts, end: ts + 60_000, size: 1 });
  }
  const sizes = {};
  for (const { size } of visits) sizes[size] = (sizes[size] ?? 0) + 1;
  const found = await store.table(
    'SELECT username, epoch_ms(window_start), epoch_ms(window_end), messages FROM visits',
  );
  expect(found.map(String).sort()).toEqual(visits.map((visit) => String(Object.values(visit))).sort());
  expect(Object.fromEntries(await store.table('SELECT messages, visits FROM sizes'))).toEqual(sizes);
}, 300_000);
