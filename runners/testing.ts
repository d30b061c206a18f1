import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { withName, type PCollection } from '../beam/sdk.js';
import type { Message } from '../model/message.js';
import { objectsOf } from '../model/page.js';
import { DUCKDB, queryLedger } from '../ledger/index.js';
import { write } from '../sinks/write.js';
import { read } from '../sources/read.js';
import { runPipeline } from './run-pipeline.js';
import type { Summary } from './summary.js';

export type { ContractCase } from './contract.js';
export { sinkContract, type SinkFixture } from './sink-contract.js';
export { sourceContract, type SourceFixture } from './source-contract.js';

export interface ArrayRun {
  summary: Summary;
  /** By view, as `chatbeam query --format json` gives them. */
  rows: Record<string, Record<string, unknown>[]>;
}

/**
 * Runs a pipeline on the direct runner, in a temporary ledger. `records` are what a file would hold: our own
 * records as objects, or lines such as raw IRC.
 */
export async function runOnArray(
  records: readonly (object | string)[],
  pipeline: (messages: PCollection<Message>) => PCollection<Message>,
  { views = ['messages', 'dead_letters'] }: { views?: readonly string[] } = {},
): Promise<ArrayRun> {
  const folder = await mkdtemp(join(tmpdir(), 'chatbeam-'));
  const [input, db] = [join(folder, 'records.jsonl'), join(folder, 'store.duckdb')];
  try {
    await writeFile(
      input,
      records.map((one) => `${typeof one === 'string' ? one : JSON.stringify(one)}\n`).join(''),
    );
    const named = withName('pipeline', (messages: PCollection<Message>) => pipeline(messages));
    const summary = await runPipeline((root) => root.apply(read(input)).apply(named).apply(write()), {
      db,
      maxRejected: '100%',
    });
    const rows: ArrayRun['rows'] = {};
    for (const view of views) {
      rows[view] = [];
      for await (const page of queryLedger(db, `FROM ${DUCKDB.relation(view)}`))
        rows[view].push(...objectsOf(page));
    }
    return { summary, rows };
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
