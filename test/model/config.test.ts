import { homedir } from 'node:os';
import { join } from 'node:path';
import { loadConfig } from '../../model/config.js';
import { parseArguments } from '../../scripts/arguments.js';
import { fromPythonFlags } from '../../scripts/python-flags.js';
import { workspace } from '../support/workspace.js';

const { file, folder } = workspace();

function configOf(line, { yaml = undefined, environment = {} } = {}) {
  const { flags } = parseArguments(Array.isArray(line) ? line : line.split(' '));
  return loadConfig({ flags, environment, file: yaml === undefined ? undefined : file('config.yaml', yaml) });
}

test('a flag beats a variable, which beats the file', async () => {
  const yaml = 'batchSize: 1\nbatch-interval: 2s\nuntil_idle: 1m\n';
  const environment = { CHATBEAM_BATCH_SIZE: '2', CHATBEAM_BATCH_INTERVAL: '500ms' };
  expect(await configOf('run --batch-size 3', { yaml, environment })).toMatchObject({
    batchSize: 3,
    batchInterval: 500,
    untilIdle: 60_000,
  });
});

test("a file's paths start from its folder, and its text stays text", async () => {
  const yaml = `
db: store.duckdb
out: [jsonl:out, bigquery:p.d]
emotes: otter=emotes.txt
phrases: [{ name: 007, regex: 1e3, log_message: yes }, solar eclipse]`;
  expect(await configOf('run', { yaml })).toMatchObject({
    db: join(folder, 'store.duckdb'),
    out: [`jsonl:${join(folder, 'out')}`, 'bigquery:p.d'],
    emotes: [`otter=${join(folder, 'emotes.txt')}`],
    phrases: [{ name: '007', regex: '1e3', logMessage: true }],
    track: ['solar eclipse'],
  });
});

test('a file saved with a byte-order mark, CRLF or UTF-16 is the same', async () => {
  for (const encoding of ['utf8', 'utf16le']) {
    const yaml = Buffer.from('\ufeffwindow: 5m\r\nchannels: Otter, héron\r\n', encoding);
    expect(await configOf('run', { yaml })).toMatchObject({ window: 300, channels: ['Otter', 'héron'] });
  }
});

test("a tilde is the home folder, a SQL comment is no flag, and Kubernetes' variable is no option", async () => {
  const config = await configOf('run --out jsonl:~/out', {
    environment: { CHATBEAM_PORT: 'tcp://10.0.0.1:80' },
  });
  expect(config).toEqual({ out: [`jsonl:${homedir()}/out`] });
  expect(parseArguments(['query', '-- note\nFROM messages']).words).toEqual([' -- note\nFROM messages']);
});

test('a switch never takes an input for its value, and a list takes each flag', () => {
  const line = 'run --offline a.log --json false 007 --emotes x --emotes y --phrases b c';
  expect(parseArguments(line.split(' '))).toMatchObject({
    words: ['a.log', '007'],
    flags: { offline: 'true', json: 'false', emotes: ['x', 'y'], phrases: ['b', 'c'] },
  });
});

test.each([
  ['run --batch-size 0', {}, '--batch-size needs a whole number from 1 to 1000000, not "0".'],
  ['run --window 1.5s', {}, '--window needs whole seconds'],
  ['run --runner spark', {}, '--runner needs direct'],
  ['run --offline=maybe', {}, '--offline needs true or false'],
  ['run --phrase hype', {}, '--phrase needs NAME=REGEX'],
  ['report --since 2026-02-30', {}, '--since needs a date or time'],
  ['run --colour red', {}, 'Unknown option: colour. See chatbeam run --help.'],
  ['run --db', {}, 'db'],
  ['rnu', {}, 'There is no command "rnu"'],
  ['run', { environment: { CHATBEAM_TIME: 'now' } }, 'CHATBEAM_TIME needs event or processing'],
  ['run', { yaml: 'colour: red' }, 'unknown option "colour"'],
  ['run', { yaml: 'phrases: [{ name: a }]' }, 'needs a value for regex in "a"'],
  ['run', { yaml: 'phrases: [{ name: a, regex: "\\d" }]' }, 'Put a regex in single quotes'],
  [
    'run',
    { yaml: 'alerts:\n- name: a\n  length: 1\n  count: 1\n  filter:\n    hashtag: #rocket' },
    'if it starts with #) for hashtag',
  ],
  ['run --db postgres://me:hush@db/chat', {}, 'take URLs), not "postgres://db/chat"'],
  ['run', { yaml: '- a' }, 'must hold options'],
])('%s %j is refused', async (line, sources, message) => {
  await expect(async () => configOf(line, sources)).rejects.toThrow(message);
});

describe("a Python job's flags", () => {
  const JOB =
    '--project_id p --subscription_id s --bq_dataset d --bq_table t --fixed_window_size 2 --runner DirectRunner';

  test('mean unbatched Google sentiment from Pub/Sub to BigQuery', async () => {
    expect(fromPythonFlags(await configOf(JOB))).toMatchObject({
      inputs: ['pubsub:projects/p/subscriptions/s'],
      out: ['bigquery:p.d?table=t'],
      pipeline: 'sentiment',
      sentiment: 'google',
      sentimentBatching: false,
      window: 120,
      runner: 'direct',
    });
  });

  test.each([
    ['--nlp_batching', { sentimentBatching: true }],
    ['--nlp_batching True', { sentimentBatching: true }],
    ['--nlp_batching false', { sentimentBatching: false }],
    ['--sentiment local', { sentiment: 'local' }],
    ['--bq_table other:data.scores', { out: ['bigquery:other.data?table=scores'] }],
  ])('with %s', async (more, expected) => {
    expect(fromPythonFlags(await configOf(`run ${JOB} ${more}`))).toMatchObject(expected);
  });

  test('a dataset alone does not turn on a service that bills', async () => {
    expect(fromPythonFlags(await configOf('run --project_id p --bq_dataset d')).sentiment).toBeUndefined();
  });

  test('what is missing is named', async () => {
    const config = await configOf('run --subscription_id s');
    expect(() => fromPythonFlags(config)).toThrow('Add --project_id');
  });
});
