import {
  appendFileSync,
  chmodSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { ChatbeamError } from '../../model/errors.js';
import { createLayout, MESSAGES } from '../../model/tables.js';
import { createJsonlSink } from '../../sinks/jsonl/index.js';
import { removeLines } from '../../sinks/jsonl/line-files.js';
import { failureOf, messageRow } from '../support/sink-contract.js';

let folder, path;
beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), 'chatbeam-'));
  path = join(folder, 'messages.jsonl');
});
afterEach(() => rmSync(folder, { recursive: true }));

async function open(writer?) {
  const sink = createJsonlSink(`jsonl:${folder}`, { writer, warn() {} });
  await sink.open(createLayout());
  return sink;
}
const write = async (rows, writer?) => (await open(writer)).write(MESSAGES, rows);
const erase = async (erasure) => (await open()).erase(erasure);
const stored = (file = path) =>
  readFileSync(file, 'utf8')
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));
const ids = (file = path) => stored(file).map(({ id }) => id);

test('a page sent again after a crash at any byte adds each row once, whatever became of its rows', async () => {
  const fates = fc.array(fc.constantFrom('kept', 'replaced', 'erased'), { minLength: 1, maxLength: 6 });
  const written = fc.oneof(fc.constant(1), fc.double({ min: 0, max: 1, noNaN: true }));
  const property = fc.asyncProperty(fates, written, fc.boolean(), async (fate, share, erasesFirst) => {
    rmSync(path, { force: true });
    const earlier = messageRow('earlier');
    await write([earlier]);
    const start = statSync(path).size;
    const page = fate.map((_, id) => messageRow(id, { text: 'é🦦' }));
    await write(page);
    truncateSync(path, start + Math.round(share * (statSync(path).size - start)));

    const those = (wanted) => page.filter((_, index) => fate[index] === wanted);
    const again = [...those('kept'), ...those('replaced').map(({ id }) => messageRow(id)), messageRow('new')];
    const erasure = { keys: those('erased').map(({ key }) => key) };
    if (erasesFirst) await erase(erasure);
    await write(again);
    if (!erasesFirst) await erase(erasure);

    const outdated = those('replaced').map(({ version }) => version);
    const versions = stored().map(({ version }) => version);
    expect(new Set(versions).size).toBe(versions.length);
    expect(versions.filter((version) => !outdated.includes(version))).toEqual(
      [earlier, ...again].map(({ version }) => version),
    );
  });
  await fc.assert(property, { seed: 1, numRuns: 40 });
});

test("another ledger's newer rows neither hide a row nor double it", async () => {
  const [a, b, other] = ['a', 'b', 'other'].map((id) => messageRow(id));
  for (const rows of [[a], [other], [a, b]]) await write(rows);
  expect(ids()).toEqual(['a', 'other', 'b']);
});

test('lines longer than a block are found again, and erased', async () => {
  const rows = ['a', 'b', 'c'].map((id) => messageRow(id, { text: id.repeat(600_000) }));
  await write(rows);
  await write(rows);
  await erase({ keys: ['twitch:b'] });
  expect(stored().map(({ text }) => text)).toEqual([rows[0].text, rows[2].text]);
});

test("erasing covers every writer's file, and keeps a file's mode and the lines of others", async () => {
  await write([messageRow('a', { username: 'ann' }), messageRow('b')], 'w1');
  await write([messageRow('c', { username: 'ann' })]);
  const foreign = 'not JSON \xff\r\n\nnull\n{"username":"ann"}\n';
  appendFileSync(path, `${foreign}{"username":"ann","text":"cut sh`, 'latin1');
  chmodSync(path, 0o660);
  const mode = statSync(path).mode;
  await erase({ users: ['ann'] });
  expect(readFileSync(path, 'latin1')).toBe(foreign);
  expect(statSync(path).mode).toBe(mode);
  expect(ids(join(folder, 'messages-w1.jsonl'))).toEqual(['b']);
  expect(readdirSync(folder).sort()).toEqual(['messages-w1.jsonl', 'messages.jsonl']);
});

test('a file with nothing to erase is not replaced', async () => {
  await write([messageRow('a')]);
  const { ino } = statSync(path);
  await erase({ users: ['ann'], keys: ['twitch:b'] });
  expect(statSync(path).ino).toBe(ino);
});

test('a file that grows while it is rewritten is left as it is', async () => {
  writeFileSync(path, 'a\n');
  const removal = removeLines(path, (line) => {
    if (String(line) === 'a\n') appendFileSync(path, 'b\n');
    return true;
  });
  await expect(removal).rejects.toThrow(/Another process is writing/);
  expect(readFileSync(path, 'utf8')).toMatch(/^a\nb\n/);
  expect(readdirSync(folder)).toEqual(['messages.jsonl']);
});

test('a folder that cannot be made is a final error', async () => {
  writeFileSync(path, '');
  const sink = createJsonlSink(`jsonl:${path}`, { warn() {} });
  const error = await failureOf(() => sink.open(createLayout()));
  expect(error).toBeInstanceOf(ChatbeamError);
  expect(error.message).toMatch(/a file has that name/);
});
