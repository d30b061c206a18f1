import { homedir } from 'node:os';
import { join } from 'node:path';
import { parseArguments } from '../../scripts/arguments.js';
import { configure } from '../../scripts/configure.js';
import { fromPythonFlags } from '../../scripts/python-flags.js';
import { workspace } from '../support/workspace.js';

const { file, folder } = workspace();

async function configOf(line, { yaml = undefined, environment = {} } = {}) {
  const CHATBEAM_CONFIG = yaml === undefined ? undefined : file('config.yaml', yaml);
  const args = Array.isArray(line) ? line : line.split(' ');
  return (await configure(args, { ...environment, CHATBEAM_CONFIG })).config;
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
    flags: { offline: 'true', json: 'false', emotes: ['x', 'y'], track: ['b', 'c'] },
  });
});

test.each([
  ['run --phrases a b --track c', {}, { track: ['a', 'b', 'c'] }],
  ['run', { environment: { CHATBEAM_PHRASES: 'a' } }, { track: ['a'] }],
  ['run', { environment: { CHATBEAM_PHRASES: 'a', CHATBEAM_TRACK: 'b' } }, { track: ['b'] }],
  ['serve', { yaml: 'rules: postgres://db/chat' }, { rulesFrom: 'postgres://db/chat' }],
  ['forget', { environment: { CHATBEAM_STORE: 'jsonl:a' } }, { remoteStore: 'jsonl:a' }],
  ['report --output a.html', {}, { outputFile: 'a.html' }],
  ['run --sdk_container_image i --project p', {}, { workerImage: 'i', projectId: 'p' }],
])('%s %j works under an earlier name', async (line, sources, expected) => {
  expect(await configOf(line, sources)).toMatchObject(expected);
});

test.each([
  ['2026-01-05', '2026-01-06T00:00'],
  ['2026-01-05T18', '2026-01-05T19:00'],
  ['2026-01-05T18:30', '2026-01-05T18:30'],
])('--through %s ends at %s', async (time, end) => {
  expect(await configOf(`reprocess --through ${time}`)).toEqual({ through: Date.parse(`${end}Z`) });
});

test("Dataflow's own flags pass through, however like ours they look", async () => {
  const flags = ['zone', 'worker_zone', 'worker_region', 'template_location', 'network', 'labels', 'secrets'];
  const { runnerOptions } = await configOf([
    'run',
    '--runner=dataflow',
    ...flags.map((flag) => `--${flag}=x`),
  ]);
  expect(Object.keys(runnerOptions)).toEqual(flags);
});

test.each([
  ['run --batch-size 0', {}, '--batch-size needs a whole number from 1, not "0".'],
  ['run --window 1.5s', {}, '--window needs whole seconds'],
  ['run --runner samza', {}, '--runner needs direct'],
  ['run --offline=maybe', {}, '--offline needs true or false'],
  ['run --phrase hype', {}, '--phrase needs NAME=REGEX'],
  ['report --since 2026-02-30', {}, '--since needs a date or time'],
  ['run --colour red', {}, 'Unknown option --colour. See chatbeam run --help.'],
  ['run --batch-sise 5', {}, 'Unknown option --batch-sise. Did you mean --batch-size?'],
  ['run --max_num_workers 2 --runer dataflow', {}, /^Unknown option --runer. Did you mean --runner\?$/],
  [
    '--project_id p --subscripton_id s --bq_dataset d',
    {},
    /^Unknown option --subscripton-id. Did you mean --subscription-id\?$/,
  ],
  ['run --runner dataflow --dry-rnu', {}, 'Did you mean --dry-run? If not, give it to Dataflow'],
  ['query --out x', {}, '--out is not an option of query.'],
  ['run', { yaml: 'batch_sise: 5' }, 'unknown option "batch_sise". Did you mean "batchSize"?'],
  ['run --lateness 10ms', {}, '--lateness needs 1000 milliseconds or more, not "10ms".'],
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
