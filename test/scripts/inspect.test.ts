import { readdirSync } from 'node:fs';
import { write } from '../../sinks/write.js';
import { read } from '../../sources/read.js';
import { decodeRecords } from '../../sources/records.js';
import { defineSource } from '../../sources/source.js';
import { call } from '../support/call-command.js';
import { T0, workspace } from '../support/workspace.js';

test('inspect shows the mapping, five messages, the fields not kept and the doubts, and stores nothing', async () => {
  const { file, folder } = workspace();
  const rows = Array.from({ length: 7 }, (_, n) => `m${n},say\u001b${n},${n},red\n`);
  file('a.csv', `message_id,body,score,colour\n${rows.join('')}`);
  const shown = await call(['inspect', 'a.csv', '--keep', 'score:float'], { cwd: folder });
  expect(shown).toMatchObject({ status: 0, stderr: '' });
  expect(shown.stdout).toMatch(
    /Format +CSV\nMapping +text=body, id=message_id\nNot kept +colour\nRecords +7 as messages.*Doubt .*dated now.*Doubt .*no user.* m4 .* 4 +say\\u001b4\n\n$/s,
  );
  expect(readdirSync(folder)).toEqual(['a.csv']);

  file('b.csv', 'who,said\nmira,hi\n');
  file('c.jsonl', Array(30_000).fill({ body: 'hi', time: T0 }));
  const { status, stdout, stderr } = await call(['inspect', '.', '--json'], { cwd: folder });
  expect([status, stderr]).toEqual([1, expect.stringContaining('--columns text=NAME')]);
  expect(JSON.parse(stdout)).toMatchObject([
    { notKept: ['score', 'colour'], isWhole: true },
    { messages: [], problems: [expect.stringContaining('b.csv')] },
    { isWhole: false, doubts: [expect.stringContaining('of the first')] },
  ]);
});

defineSource({
  scheme: 'letters',
  unbounded: true,
  open: (name, context) => ({
    name,
    bounded: true,
    async *read() {
      const payloads = ['{"said":"good","campaign":"c1"}', '{"text":"great","campaign":"c2"}'];
      yield decodeRecords(
        payloads.map((payload) => ({ payload, source: name, deliveryId: payload, time: T0 })),
        context,
      );
    },
    close: async () => {},
  }),
});

test("reprocess maps a queue's dead letters, and leaves kept columns as they were", async () => {
  const store = workspace();
  await store.runGraph((root) => root.apply(read('letters:', { keep: 'campaign' })).apply(write([])));
  const reprocess = (...flags) => call(['reprocess', '--offline', ...flags], { cwd: store.folder });
  const retried = await reprocess('--dead-letters', '--columns', 'text=said', '--keep', 'campaign');
  expect(retried.stdout).toContain('1 resolved');
  expect((await reprocess('--unscored')).stdout).toContain('1 changed');
  expect(await store.table('SELECT text, campaign FROM messages ORDER BY 1')).toEqual([
    ['good', 'c1'],
    ['great', 'c2'],
  ]);
});
