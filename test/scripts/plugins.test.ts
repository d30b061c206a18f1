import { readFileSync } from 'node:fs';
import { defineSink } from '../../sinks/sink.js';
import { write } from '../../sinks/write.js';
import { runPipeline } from '../../runners/run-pipeline.js';
import { read } from '../../sources/read.js';
import { defineSource } from '../../sources/source.js';
import { command, commandJson } from '../support/command.js';
import { COUNTING_PLUGIN } from '../support/counting-plugin.js';
import { workspace } from '../support/workspace.js';

test("a plugin's connectors take their options from flags, variables and the config file, in run and sync", async () => {
  const store = workspace();
  store.file('mine.ts', COUNTING_PLUGIN);
  store.file('chatbeam.yaml', 'plugins: [mine.ts]\ncountTo: 9\nnotes_prefix: "> "\npipeline: chat-stats');
  const options = { cwd: store.folder, env: { CHATBEAM_COUNT_PASSWORD: 'hunter2' } };
  const args = 'run --count-loud count: --count-to 2 --out notes:a.txt --offline --json';
  expect(await commandJson(args.split(' '), options)).toMatchObject({ stored: 2 });
  expect(readFileSync(store.path('a.txt'), 'utf8')).toBe('> SHEEP 1\n> SHEEP 2\n');

  await commandJson(['sync', '--out', 'notes:b.txt', '--notes-prefix', '+', '--json'], options);
  expect(readFileSync(store.path('b.txt'), 'utf8')).toBe('+SHEEP 1\n+SHEEP 2\n');
});

test("help shows a plugin's options, and a plugin's mistakes are named", async () => {
  const { file, folder } = workspace();
  file('mine.ts', COUNTING_PLUGIN);
  file('clash.js', COUNTING_PLUGIN.replace('countPassword:', 'token:'));
  const run = (line, env = {}) => command(line.split(' '), { cwd: folder, env });
  const [help, clash, missing] = await Promise.all([
    run('publish --help', { CHATBEAM_PLUGINS: 'mine.ts' }),
    run('run count: --offline --plugin clash.js'),
    run('run count: --offline --plugin=lost.ts'),
  ]);
  expect(help.stdout).toMatch(/\nCount:\n +--count-to +N: Where to stop. Default: 3\./);
  expect(clash).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('token of count: has the name of another'),
  });
  expect(missing).toMatchObject({ status: 1, stderr: expect.stringContaining('lost.ts: it does not exist') });
});

test('help loads neither Beam nor a driver nor a word list', async () => {
  const { file, folder, path } = workspace();
  file(
    'spy.cjs',
    `process.on('exit', () => require('fs').writeFileSync('loaded', Object.keys(require.cache).join()))`,
  );
  await command(['run', '--help'], { cwd: folder, env: { NODE_OPTIONS: '--require ./spy.cjs' } });
  const loaded = readFileSync(path('loaded'), 'utf8');
  expect(loaded).toContain('yargs');
  expect(loaded).not.toMatch(/node_modules.(apache-beam|@|pg|mongodb|fastify|luxon|afinn|naughty)|weights/);
});

test("a program gives a connector's options to read and write, which check them", async () => {
  const seen = [];
  const options = {
    spyWait: { type: 'duration', default: '2s', about: 'Wait.' },
    spyTag: { type: 'text', about: 'Tag.' },
  } as const;
  defineSource({
    scheme: 'spy',
    options,
    open(_, context) {
      seen.push(context.options);
      return { name: 'spy', bounded: true, async *read() {}, async close() {} };
    },
  });
  defineSink({
    scheme: 'spy',
    options,
    create(_, context) {
      seen.push(context.options);
      return { name: 'spy', async open() {}, write: async () => [], async close() {} };
    },
  });
  const run = (reading, writing) =>
    runPipeline(
      (root) =>
        root
          .apply(read('spy:', { connectorOptions: reading }))
          .apply(write('spy:', { connectorOptions: writing })),
      { db: ':memory:' },
    );
  await run({ spyTag: 'in' }, { spyWait: 5 });
  expect(seen).toEqual(
    expect.arrayContaining([expect.objectContaining({ spyWait: 2000, spyTag: 'in' }), { spyWait: 5 }]),
  );
  await expect(run({ spyWait: '5s' }, {})).rejects.toThrow(
    "spyWait of spy: needs 0 milliseconds or more, not '5s'",
  );
});

test.each([
  [{ size: { type: 'float', about: 'Size.' } }, /"size" of bad: needs .* text, list, file, integer/],
  [{ size: { type: 'integer' } }, /an `about`/],
  [{ size: { type: 'integer', about: 'Size.', default: 'ten' } }, /size of bad: needs a whole number/],
  [{ pin: { type: 'integer', about: 'PIN.', secret: true } }, /is a secret, so it is text/],
])('the declaration %j is refused', (options, problem) => {
  expect(() => defineSource({ scheme: 'bad', options, open: () => undefined })).toThrow(problem);
});
