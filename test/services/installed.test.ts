import { execFile } from 'node:child_process';
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { queryRows, record, workspace } from '../support/workspace.js';

const { TEST_NEWEST_NODE, TEST_INSTALLED_FROM_PACK, TEST_INSTALLED_FROM_GIT } = process.env;
if (!TEST_NEWEST_NODE) throw new Error('This needs the installed package. Run `npm run test:services`.');

const ROOT = join(__dirname, '..', '..');
const NODES = [
  ['this Node', process.execPath],
  ['the newest Node', TEST_NEWEST_NODE],
];
const CHAT = [record(1, 'LETS GOOO #moon'), record(1, 'LETS GOOO #moon'), record(2, 'why?')];

const run = async (node, args, cwd) =>
  (await promisify(execFile)(node, args, { cwd, env: process.env })).stdout;

const TESTING = `
import { runOnArray } from 'chatbeam/testing';
import pipeline from './shouting.EXT';
void runOnArray([{ text: 'LETS GOOO' }, '{'], (messages) => pipeline(messages, {})).then(({ summary, rows }) =>
  console.log(summary.rejected, rows.messages[0].shouting),
);`;

describe.each([
  ['npm pack', TEST_INSTALLED_FROM_PACK],
  ['git', TEST_INSTALLED_FROM_GIT],
])('installed from %s', (_, project) => {
  test.each(NODES)('the command runs its main job on %s', async (_, node) => {
    const store = workspace();
    const chatbeam = (...args) =>
      run(node, [join(project, 'node_modules', '.bin', 'chatbeam'), ...args], store.folder);
    expect(
      JSON.parse(await chatbeam('run', store.file('chat.jsonl', CHAT), '--offline', '--json')),
    ).toMatchObject({ stored: 2 });
    expect(await chatbeam('query', 'SELECT messages FROM sentiment_stats', '--format', 'csv')).toBe(
      'messages\n2\n',
    );
    await chatbeam('report', '--output', 'report.html');
    expect(readFileSync(store.path('report.html'), 'utf8')).toContain('mira');
  });
});

describe("the examples and the README's program, compiled as strict TypeScript", () => {
  const project = TEST_INSTALLED_FROM_PACK;

  beforeAll(async () => {
    const examples = readdirSync(join(ROOT, 'examples')).filter((name) => name.endsWith('.ts'));
    const sources = Object.fromEntries(
      examples.map((name) => [name.slice(0, -3), readFileSync(join(ROOT, 'examples', name), 'utf8')]),
    );
    const files = Object.entries({ ...sources, testing: TESTING }).flatMap(([name, text]) =>
      ['m', 'c'].map((kind) => [`${name}.${kind}ts`, text.replace('EXT', `${kind}js`)]),
    );
    files.push(['readme.mts', /```ts\n(.*?)```/s.exec(readFileSync(join(ROOT, 'README.md'), 'utf8'))[1]]);
    // These say, line by line, what must compile and what must not.
    const types = join(ROOT, 'test', 'fixtures', 'types');
    for (const name of readdirSync(types)) files.push([name, readFileSync(join(types, name), 'utf8')]);
    for (const [name, text] of files) writeFileSync(join(project, name), text);
    const flags = ['--strict', '--module', 'nodenext', '--target', 'es2022', '--skipLibCheck'];
    await run(
      process.execPath,
      [require.resolve('typescript/bin/tsc'), ...flags, ...files.map(([name]) => name)],
      project,
    ).catch(({ stdout }) => Promise.reject(new Error(stdout)));
  }, 180_000);

  test.each([
    ['ESM', 'mjs', NODES[0][1]],
    ['CommonJS', 'cjs', NODES[1][1]],
  ])('run as %s', async (_, extension, node) => {
    const { folder, file, path } = workspace();
    const example = (name, ...args) => run(node, [join(project, `${name}.${extension}`), ...args], folder);
    expect(await example('plain-beam')).toMatch(/messages : 3\n.*emotes Kappa: 3\n/s);
    expect(await example('testing')).toBe('1 true\n');
    expect(await example('program', file('chat.jsonl', CHAT))).toBe('Stored 2 messages.\n');
    const hashtags = `SELECT item, "count" FROM tallies WHERE metric = 'hashtags'`;
    expect(await queryRows(path('hashtags.duckdb'), hashtags)).toEqual([{ item: 'moon', count: 1 }]);
  });

  test("the README's program stores its column and its table", async () => {
    const store = workspace();
    store.file('logs/chat.jsonl', CHAT);
    await run(process.execPath, [join(project, 'readme.mjs')], store.folder);
    expect(await store.table('SELECT is_question FROM messages')).toEqual([[false], [true]]);
    expect(await store.table('SELECT username, messages FROM visits')).toEqual([['mira', 2]]);
  });
});

describe('beside a second copy of apache-beam', () => {
  const own = join(TEST_INSTALLED_FROM_PACK, 'own');
  beforeAll(() => {
    const beam = join('node_modules', 'apache-beam');
    cpSync(join(TEST_INSTALLED_FROM_PACK, beam), join(own, beam), { recursive: true });
  });

  test.each([
    [
      "our transform in that copy's pipeline",
      `require('apache-beam/runners/runner').createRunner({ runner: 'direct' })
        .run((root) => root.apply(beam.create([1])).apply(ours.sentiment()))`,
    ],
    [
      "that copy's transform in our pipeline",
      `ours.runPipeline((root) => root.apply(ours.read('x')).apply(beam.groupBy('id')))`,
    ],
  ])('%s fails with the remedy', async (_, program) => {
    const script = `const ours = require('chatbeam'), beam = require('apache-beam');
      ${program}.catch((error) => console.log(error.message))`;
    expect(await run(process.execPath, ['-e', script], own)).toMatch(/Two copies .* from 'chatbeam\/beam'/);
  });
});
