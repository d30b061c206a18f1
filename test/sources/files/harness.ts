import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { openFiles } from '../../../sources/files/index.js';
import { decode } from '../formats/fixtures.js';

export let folder;
beforeEach(() => (folder = mkdtempSync(join(tmpdir(), 'chatbeam-files-'))));
afterEach(() => rmSync(folder, { recursive: true }));

export function save(content, name = 'chat.log') {
  const path = join(folder, name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
  return path;
}

export async function read(path, options = {}) {
  const [warnings, failures, chunks, told] = [[], [], [], []];
  const counters = {};
  const source = await openFiles(path, {
    options,
    batchSize: 10,
    keepPayloads: true,
    warn: (message) => warnings.push(message),
    inform: (message) => told.push(message),
    count: (name) => (counters[name] = (counters[name] ?? 0) + 1),
    fail: (message) => failures.push(message),
  });
  for await (const chunk of source.read(new AbortController().signal)) chunks.push(chunk);
  await source.close();
  expect(chunks.reduce((total, { progress }) => total + progress, 0)).toBe(source.size);
  const items = chunks.flatMap((chunk) => chunk.items);
  const outline = items.map((item) => item.id ?? item.reason ?? item.letter.reason);
  const texts = items.map((item) => item.text ?? item.reason ?? item.letter.reason);
  return { chunks, items, outline, texts, warnings, failures, told, counters };
}

/** Checks that the payloads that `publish` would send decode to what the file gave. */
export function expectToSurviveQueue({ chunks, items }) {
  const again = chunks
    .flatMap((chunk) => chunk.payloads)
    .flatMap((payload, index) => {
      const { id, ts, letter } = items[index];
      return decode(Buffer.from(payload), { id: id ?? letter?.key, time: ts });
    });
  const lasting = (item) => (item.letter ? [item.letter.key, item.letter.reason] : item);
  expect(again.map(lasting)).toEqual(items.map(lasting));
}
