import { existsSync } from 'node:fs';
import { call } from '../support/call-command.js';
import { commandJson, startCommand } from '../support/command.js';
import { eventually, jsonLines } from '../support/workspace.js';
import { CHAT, maintenanceSpace } from '../maintenance/harness.js';

test('forget reaches a run and its output, and reprocess takes in the whole of its last day', async () => {
  const store = maintenanceSpace();
  const here = { cwd: store.folder };
  const chatbeam = (line) => call(line.split(' '), here);
  expect(await chatbeam('forget --user wren')).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/no ledger/),
  });
  expect(existsSync(store.db)).toBe(false);

  const flags = '--pipeline chat-stats --offline --out jsonl:out';
  const run = startCommand(`run - ${flags} --batch-interval 50ms --retention 9000d`.split(' '), here);
  run.child.stdin.write(jsonLines(CHAT));
  await eventually(() => expect(store.lines('out/messages.jsonl')).toHaveLength(8));
  expect(await commandJson('forget --user @Wren Tom --json'.split(' '), here)).toMatchObject({
    messages: 6,
    pending: [],
    owed: [],
    erasedFrom: [store.out],
  });
  expect(store.lines('out/messages.jsonl')).toHaveLength(2);
  run.child.stdin.end();
  expect(await run.ended).toMatchObject({ status: 0 });
  expect(await store.table(`SELECT value FROM ledger_settings WHERE name = 'retention'`)).toEqual([
    ['777600000000'],
  ]);

  expect(
    (await chatbeam(`reprocess --from 2025-01-06 --to 2025-01-06 --phrase love=love ${flags}`)).stdout,
  ).toMatch(
    'Read 1 message from 2025-01-06T00:00:00.000Z up to, and not including, 2025-01-07T00:00:00.000Z: 1 changed',
  );
  expect(
    (await chatbeam(`reprocess --since 2025-01-06 --through 2025-01-06 --phrase love=love ${flags}`)).stdout,
  ).toMatch('not including, 2025-01-07T00:00:00.000Z: 0 changed');
  await store.tamper('DELETE FROM phrase_stats_counters');
  expect(await chatbeam('verify --out jsonl:out')).toMatchObject({
    status: 1,
    stdout: expect.stringMatching(
      /2 rows equal\.\nchatbeam.duckdb: phrase_stats on 2025-01-06: 1 row differs/,
    ),
  });
  expect(await chatbeam('forget --user mira --store jsonl:out --out jsonl:other')).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('Run this without it for chatbeam.duckdb, jsonl:other.'),
  });
});
