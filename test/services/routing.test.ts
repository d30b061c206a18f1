import { cpSync, existsSync, rmSync } from 'node:fs';
import { filter } from '../../beam/index.js';
import { defineStep } from '../../beam/step.js';
import { knownOutputs } from '../../ledger/index.js';
import { LATEST_FORMAT_VERSION } from '../../ledger/format.js';
import { writeTable } from '../../sinks/write-table.js';
import { write } from '../../sinks/write.js';
import { read } from '../../sources/read.js';
import { alerts } from '../../transforms/alerts/index.js';
import { dedup } from '../../transforms/dedup.js';
import { command, startCommand } from '../support/command.js';
import { startPrism } from '../support/prism.js';
import {
  BUSY,
  OVERLAP,
  overlapPipeline,
  review,
  routingSpace,
  SPLIT,
  splitPipeline,
} from '../support/routing.js';
import { runStock } from '../support/stock-runner.js';
import { eventually, record } from '../support/workspace.js';

const shout = defineStep({ name: 'shout', process: (one) => ({ ...one, text: one.text.toUpperCase() }) });

let prism;
beforeAll(async () => void (prism = await startPrism()));
afterAll(() => prism?.stop());

test.each([
  ['divides messages', splitPipeline, SPLIT],
  ['writes overlapping branches', overlapPipeline, OVERLAP],
])('Prism %s', async (_, pipeline, expected) => {
  const { input, out, has, runGraph } = routingSpace();
  const options = { runner: 'portable', jobEndpoint: prism.endpoint };
  expect(await runGraph(pipeline(input, out, out('all')), options)).toMatchObject(expected.summary);
  expect([has('public'), has('mods')]).toEqual([expected.public, expected.mods]);
});

test('an output that only a table names gets no message, and other outputs none of its rows', async () => {
  const pipeline =
    ({ input, out }, hasWrite) =>
    (root) => {
      const messages = root.apply(read(input)).apply(dedup());
      if (hasWrite) messages.apply(write(out('chat')));
      const columns = { id: 'string', reviewer: 'string' } as const;
      messages
        .apply(review())
        .apply(writeTable({ name: 'reviews', key: ['id'], columns, outputs: out('table') }));
    };
  for (const hasWrite of [true, false]) {
    const [direct, stock] = [routingSpace(), routingSpace()];
    await direct.runGraph(pipeline(direct, hasWrite));
    await direct.sync(hasWrite ? ['chat', 'table'] : ['table'], { resend: true });
    await runStock(pipeline(stock, hasWrite));
    for (const { has } of [direct, stock]) {
      const reviews = ['table', 'chat'].map((name) => has(name, { reviews: ['id'] }).reviews);
      expect(reviews).toEqual([['clean', 'rude', 'spam'], []]);
      expect(has('table').messages).toEqual([]);
      expect(has(hasWrite ? 'chat' : 'table').dead_letters).toEqual(['decode', 'review']);
    }
  }
});

test("a row that does not fit a branch's table is a dead letter of that branch alone", async () => {
  const { input, out, has, runGraph } = routingSpace();
  const running = runGraph((root) => {
    const messages = root.apply(read(input)).apply(dedup());
    const rude = messages.apply(filter(({ id }) => id === 'rude'));
    messages.apply(filter(({ id }) => id !== 'rude')).apply(write(out('public')));
    rude.apply(write(out('mods')));
    rude.apply(writeTable({ name: 'odd', key: ['id'], columns: { id: 'string', text: 'integer' } }));
  });
  await expect(running).rejects.toThrow('No row fitted the table "odd"');
  expect([has('public').dead_letters, has('mods').dead_letters]).toEqual([
    ['decode'],
    ['decode', 'writeTable(odd)'],
  ]);
});

describe('a ledger whose pipeline divides its messages', () => {
  const space = routingSpace();
  const { input, out, has } = space;
  const outputs = ['public', 'mods'].map(out);
  const expectOnlyOwnBranches = async (expected = SPLIT) => {
    expect([has('public'), has('mods')]).toEqual([expected.public, expected.mods]);
    await space.expectVerified(...outputs);
  };

  test('gives each output its branch, and nothing from before it routed', async () => {
    await space.run([record('old', 'darn', { channel: 'earlier' }), '{"old']);
    await space.runGraph(splitPipeline(input, out));
    await expectOnlyOwnBranches();
    expect(await space.table('SELECT id FROM messages ORDER BY id')).toEqual([['clean'], ['old'], ['rude']]);
    // An earlier release reads only the first format, and so refuses to sync this ledger.
    const format = await space.table(`SELECT value FROM ledger_settings WHERE name = 'format_version'`);
    expect(format).toEqual([[String(LATEST_FORMAT_VERSION)]]);
  });

  test('refills an output with its branch alone, after a run that wrote elsewhere', async () => {
    await space.run([record('later', 'darn', { channel: 'later' })]);
    expect((await knownOutputs(space.db)).map(({ pending }) => pending)).toEqual([0, 0]);
    for (const name of ['public', 'mods']) rmSync(space.path(name), { recursive: true });
    await space.sync(['public', 'mods'], { resend: true });
    await expectOnlyOwnBranches();
  });

  test('keeps routes through reprocess, and refuses to retry dead letters', async () => {
    await space.reprocess((messages) => messages.apply(shout()), { outputs });
    await expectOnlyOwnBranches({
      ...SPLIT,
      public: { ...SPLIT.public, messages: ['clean ana HELLO null'] },
      mods: { ...SPLIT.mods, messages: ['rude bo DARN IT mod'] },
    });
    const retry = space.reprocess((messages) => messages, { outputs, subject: 'dead letters' });
    await expect(retry).rejects.toThrow(/could not tell which outputs/);
  });

  test('takes a forgotten user out of an alert, though the message was never stored', async () => {
    await space.forget(['ed'], { outputs });
    expect(has('public').alerts).toEqual(['busy 4']);
    await space.expectVerified(...outputs);
  });

  test('has verify find a message that strayed', async () => {
    cpSync(space.path('mods/messages.jsonl'), space.path('public/messages.jsonl'));
    const { differences } = await space.verify(out('public'));
    const faults = differences.map(({ fault, example }) => `${fault} ${example}`);
    expect(faults).toEqual(['extra twitch:rude', 'missing twitch:clean']);
  });
});

test('each output keeps its own version of a message, until its author is forgotten', async () => {
  const space = routingSpace();
  const { input, out, has } = space;
  const outputs = ['public', 'mods'].map(out);
  await space.runGraph(overlapPipeline(input, out));
  expect(await space.table(`SELECT username, text FROM messages WHERE id = 'rude'`)).toEqual([
    ['bo', 'darn it'],
  ]);

  await space.reprocess((messages) => messages.apply(shout()), { outputs });
  expect([has('public'), has('mods').messages]).toEqual([OVERLAP.public, ['rude bo DARN IT']]);
  await space.forget(['bo'], { outputs });
  expect(has('public').messages).toEqual(['dull someone **** meh', 'spam someone buy now']);
  expect(has('mods').messages).toEqual([]);
  await space.expectVerified(...outputs);
});

test('a message that a step fails on after alerts counts once, also when a later run stores it', async () => {
  const space = routingSpace();
  const tagged = (messages) => messages.apply(dedup()).apply(alerts(BUSY));
  for (const pipeline of [(messages) => tagged(messages).apply(review()), tagged]) {
    await space.run(space.input, pipeline);
    expect(await space.table('SELECT messages FROM alerts')).toEqual([[5]]);
  }
  await space.expectVerified();
});

test("a pipeline file's result goes to --out and its own write elsewhere, through a kill", async () => {
  const { file, folder, has, out, path } = routingSpace();
  const records = Array.from({ length: 600 }, (_, id) => record(id, id % 3 ? 'hello' : 'darn'));
  file(
    'routes.ts',
    `import { dedup, write } from 'chatbeam';
     import { filter } from 'chatbeam/beam';
     export default (input) => {
       const messages = input.apply(dedup());
       messages.apply(filter(({ text }) => text === 'darn')).apply(write('jsonl:mods'));
       return messages.apply(filter(({ text }) => text !== 'darn'));
     };`,
  );
  const args = [
    'run',
    '-',
    '--pipeline',
    './routes.ts',
    '--out',
    out('public'),
    '--batch-size',
    '50',
    '--offline',
  ];
  const lines = records.map((one) => `${JSON.stringify(one)}\n`);
  const first = startCommand(args, { cwd: folder });
  first.child.stdin.write(lines.slice(0, 400).join(''));
  await eventually(() => expect(existsSync(path('mods/messages.jsonl'))).toBe(true), 120_000);
  first.child.kill('SIGKILL');
  await first.ended;
  expect(await command(args, { cwd: folder, input: lines.join('') })).toMatchObject({ status: 0 });
  const having = (text) =>
    records.flatMap((one) => (one.text === text ? `${one.id} mira ${text}` : [])).sort();
  expect([has('public').messages, has('mods').messages]).toEqual([having('hello'), having('darn')]);
});
