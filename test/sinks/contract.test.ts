import '../support/fake-bigquery-transport.js';
import { existsSync, mkdtempSync, readFileSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createBigQuerySink } from '../../sinks/bigquery/index.js';
import { createJsonlSink } from '../../sinks/jsonl/index.js';
import { createParquetSink } from '../../sinks/parquet/index.js';
import { findSink } from '../../sinks/index.js';
import { startFakeBigQuery } from '../support/fake-bigquery.js';
import { startFakePubSub } from '../support/fake-pubsub.js';
import { readParquet } from '../support/parquet.js';
import { highestVersions, sinkContract } from '../support/sink-contract.js';

const context = { warn() {} };

/** A device on which every write finds the disk full. */
const FULL_DISK = '/dev/full';

sinkContract(
  'JSON lines',
  async () => {
    const folder = mkdtempSync(join(tmpdir(), 'chatbeam-'));
    const [messages, aside] = [join(folder, 'messages.jsonl'), join(folder, 'aside')];
    return {
      createSink: () => createJsonlSink(`jsonl:${folder}`, context),
      async read({ view }) {
        const lines = readFileSync(join(folder, `${view}.jsonl`), 'utf8').split('\n');
        return highestVersions(lines.slice(0, -1).map((line) => JSON.parse(line)));
      },
      setDown(down) {
        if (!down) return renameSync(aside, messages);
        renameSync(messages, aside);
        symlinkSync(FULL_DISK, messages);
      },
      close: () => rmSync(folder, { recursive: true }),
    };
  },
  { rejectsNothing: true, hasNoOutage: !existsSync(FULL_DISK) },
);

sinkContract(
  'Parquet',
  async () => {
    const folder = mkdtempSync(join(tmpdir(), 'chatbeam-'));
    return {
      createSink: () => createParquetSink(`parquet:${folder}`, context),
      async read({ view }) {
        // Through JSON, since DuckDB's client drops a byte order mark that begins a string.
        const rows = await readParquet(
          join(folder, view, '**/*.parquet'),
          'SELECT to_json(files) AS json FROM files',
        );
        return highestVersions(rows.map(({ json }) => JSON.parse(json)));
      },
      close: () => rmSync(folder, { recursive: true }),
    };
  },
  { rejectsNothing: true, hasNoOutage: true },
);

sinkContract(
  'A topic, on a fake of Pub/Sub,',
  async () => {
    const server = await startFakePubSub();
    Object.assign(process.env, server.env);
    const topic = server.createTopic();
    return {
      createSink: () => findSink(topic.url).create(topic.url),
      read: async () => highestVersions(topic.messages.map(({ data }) => JSON.parse(String(data)))),
      setDown: (down) => server.setDown(down),
      rejectedText: () => 'x'.repeat(10_000_000),
      close: () => server.close(),
    };
  },
  { isTopic: true },
);

sinkContract('BigQuery, on a fake,', async () => {
  const fake = await startFakeBigQuery();
  Object.assign(process.env, fake.env);
  fake.faults.refuse = ({ text }) => text === 'refused' && 'It is not wanted.';
  return {
    createSink: () => createBigQuerySink(fake.url, context, { pollInterval: 1 }),
    // A null is a field that was not sent.
    read: async ({ name, columns }) =>
      fake.latest(name).map((row) => ({
        ...Object.fromEntries(columns.map((column) => [column.name, column.type === 'string[]' ? [] : null])),
        ...row,
      })),
    setDown: (down) => (fake.faults.outage = down),
    rejectedText: () => 'refused',
    close: () => fake.close(),
  };
});
