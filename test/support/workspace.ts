import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { objectsOf } from '../../model/page.js';
import { queryLedger } from '../../ledger/index.js';
import { runPipeline } from '../../runners/run-pipeline.js';
import { write } from '../../sinks/write.js';
import { read } from '../../sources/read.js';

/** A whole minute, in epoch milliseconds. */
export const T0 = Date.UTC(2025, 0, 6, 12);

export const jsonLines = (records) =>
  records.map((record) => `${typeof record === 'string' ? record : JSON.stringify(record)}\n`).join('');

/** One of our own records, in #otter. */
export const record = (id, text = 'hi', fields = {}) => {
  return { platform: 'twitch', id: String(id), ts: T0, channel: 'otter', user: 'mira', text, ...fields };
};

export async function queryRows(db, sql) {
  const rows = [];
  for await (const page of queryLedger(db, sql)) rows.push(...objectsOf(page));
  return rows;
}

/** Waits until `check` stops throwing, and fails with its last error if it never does. */
export async function eventually(check, milliseconds = 45_000) {
  for (const deadline = Date.now() + milliseconds; ; await sleep(25)) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}

const folders = [];
afterAll(() => {
  for (const folder of folders) rmSync(folder, { recursive: true, force: true });
});

/** A temporary folder with a store in it, and short ways to fill and query that. */
export function workspace() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'chatbeam-test-')));
  folders.push(folder);
  const db = join(folder, 'chatbeam.duckdb');
  const warnings = [];
  let files = 0;
  const self = {
    folder,
    db,
    warnings,
    path: (name) => join(folder, name),
    file(name, content) {
      const path = join(folder, name);
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, Array.isArray(content) ? jsonLines(content) : content);
      return path;
    },
    lines: (name) =>
      readFileSync(join(folder, name), 'utf8')
        .split('\n')
        .slice(0, -1)
        .map((line) => JSON.parse(line)),
    /** Runs any graph on the direct runner. */
    runGraph: (build, options = {}) =>
      runPipeline(build, { db, onWarning: (line) => warnings.push(line), ...options }),
    /** Runs a list of records, or an input, through `transform`. */
    run(input, transform = (messages) => messages, { out = [], windowSeconds = undefined, ...options } = {}) {
      const source = Array.isArray(input) ? self.file(`input-${files++}.jsonl`, input) : input;
      return self.runGraph(
        (root) => transform(root.apply(read(source))).apply(write(out, { windowSeconds })),
        options,
      );
    },
    query: (sql) => queryRows(db, sql),
    /** A query's rows, as lists. */
    table: async (sql) => (await self.query(sql)).map((row) => Object.values(row)),
    count: async (view) => (await self.table(`SELECT count(*) FROM ${view}`))[0][0],
  };
  return self;
}
