import '../support/fake-bigquery-transport.js';
import { IMAGE, PLACE, useFakeDataflow } from '../support/fake-dataflow.js';
import '../../beam/sdk.js';
import { execFile, spawn } from 'node:child_process';
import { generateKeyPairSync } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { protos } from '@google-cloud/pubsub';
import { JobState_Enum as JobState } from 'apache-beam/proto/beam_job_api';
import { Pipeline, TestStreamPayload } from 'apache-beam/proto/beam_runner_api';
import { externalEnvironment } from '../../beam/portable/graph.js';
import { JobServer } from '../../beam/portable/job-server.js';
import { objectsOf } from '../../model/page.js';
import { createLayout } from '../../model/tables.js';
import { derivedViews } from '../../model/views.js';
import { querySql } from '../../sinks/index.js';
import { DUCKDB } from '../../ledger/index.js';
import { commandJson, freePort } from '../support/command.js';
import { createResources, EMULATORS } from '../support/emulators.js';
import { startFakePubSub } from '../support/fake-pubsub.js';
import { VISITS_PROGRAM } from '../support/graphs.js';
import { recordsOf, sessionsOf, windowedChat } from '../support/windowed-chat.js';
import { startPrism } from '../support/prism.js';
import { eventually, record, workspace } from '../support/workspace.js';

jest.setTimeout(600_000);

const { TEST_GO_SUBMIT_BINARY, TEST_DATAFLOW_SCHEMA } = process.env;
const ROOT = join(__dirname, '..', '..');
const PUBSUB_READ = 'beam:transform:pubsub_read:v1';
const PLACE_FLAGS = [
  `--project=${PLACE.project}`,
  `--region=${PLACE.region}`,
  `--temp_location=${PLACE.tempLocation}`,
  `--sdk_container_image=${IMAGE}`,
];
const TUNING = [
  ...[
    '--num_workers=2',
    '--max_num_workers=5',
    '--autoscaling_algorithm=THROUGHPUT_BASED',
    '--machine_type=e2-standard-2',
  ],
  ...[
    '--disk_size_gb=30',
    '--disk_type=pd-ssd',
    '--network=chat',
    '--subnetwork=regions/europe-west1/subnetworks/chat',
  ],
  ...['--no_use_public_ips', '--worker_zone=europe-west1-b', '--service_account_email=worker@example.test'],
  ...[
    '--experiments=one,two',
    '--labels={"team":"chat"}',
    '--dataflow_service_options=three',
    '--dataflow_kms_key=key',
  ],
  ...[
    '--number_of_worker_harness_threads=4',
    '--min_cpu_platform=AMD Milan',
    '--flexrs_goal=FLEXRS_COST_OPTIMIZED',
  ],
];

const [google, space] = [useFakeDataflow(), workspace()];
Object.assign(process.env, EMULATORS);

const optionsOf = (request) => request.environment.sdkPipelineOptions.options;
const graphOf = (request) => Pipeline.fromBinary(google.fake.objects.get(optionsOf(request).pipelineUrl));
const readOf = (graph) =>
  Object.values(graph.components.transforms).find(({ spec }) => spec?.urn === PUBSUB_READ);

async function submit(args) {
  await commandJson(['run', ...args, '--runner=dataflow', ...PLACE_FLAGS, '--json'], { cwd: space.folder });
  return google.fake.submitted.at(-1);
}

/** Every address that Google's Go clients could use is the stand-in's, and so is their proxy. */
async function submitWithGo(args) {
  const { address } = google.fake;
  const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const key = {
    type: 'service_account',
    client_email: 'test@example.test',
    private_key: privateKey.export({ type: 'pkcs8', format: 'pem' }),
    token_uri: `http://${address}/token`,
    universe_domain: 'googleapis.com',
  };
  const env = {
    GOOGLE_APPLICATION_CREDENTIALS: space.file('key.json', JSON.stringify(key)),
    ...Object.fromEntries(
      ['STORAGE_EMULATOR_HOST', 'GCE_METADATA_HOST', 'HTTP_PROXY', 'HTTPS_PROXY'].map((name) => [
        name,
        address,
      ]),
    ),
  };
  const own = [
    `--dataflow_endpoint=http://${address}/`,
    '--staging_location=gs://staging/go',
    `--worker_binary=${space.file('worker', 'x')}`,
  ];
  await promisify(execFile)(
    TEST_GO_SUBMIT_BINARY,
    [...args, ...PLACE_FLAGS, ...own, '--job_name=chatbeam', '--async'],
    { env },
  );
  return google.fake.submitted.at(-1);
}

/** Where a value departs from a schema of Google's discovery format. */
function violations(value, schema, schemas, path = '') {
  if (schema.$ref) return violations(value, schemas[schema.$ref], schemas, path);
  const type = Array.isArray(value) ? 'array' : Number.isInteger(value) ? 'integer' : typeof value;
  if (schema.type === 'any') return [];
  if (type !== schema.type || value === null) return [`${path} is not ${schema.type}`];
  if (schema.readOnly) return [`${path} is output only`];
  if (schema.enum && !schema.enum.includes(value)) return [`${path} cannot be ${value}`];
  if (typeof value !== 'object') return [];
  return Object.entries(value).flatMap(([key, item]) => {
    const inner = schema.items ?? schema.properties?.[key] ?? schema.additionalProperties;
    return inner ? violations(item, inner, schemas, `${path}.${key}`) : `${path}.${key} is unknown`;
  });
}

function differences(ours, theirs, path = '') {
  if (typeof ours !== 'object' || typeof theirs !== 'object' || path.endsWith('capabilities')) {
    return JSON.stringify(ours) === JSON.stringify(theirs) ? [] : [path];
  }
  const keys = new Set([...Object.keys(ours), ...Object.keys(theirs)]);
  return [...keys].flatMap((key) => differences(ours[key], theirs[key], path ? `${path}.${key}` : key));
}

const [OPTIONS, POOL] = ['environment.sdkPipelineOptions', 'environment.workerPools.0'];
const EXPLAINED = {
  clientRequestId: 'Ours makes a repeated request harmless. Go sends none.',
  'environment.userAgent.name': 'Each names its own SDK.',
  'environment.userAgent.version': 'Each names its own SDK.',
  'environment.debugOptions': 'Go sends an empty object.',
  [`${OPTIONS}.display_data`]: "Go repeats its options for the console's side panel.",
  [`${OPTIONS}.beam:option:go_options:v1`]: "They are for Go's workers.",
  [`${OPTIONS}.options.chatbeam_code_url`]: 'It is for our workers.',
  [`${OPTIONS}.options.pipelineUrl`]: 'Each stages its own graph.',
  [`${OPTIONS}.options.pipelineProtoHash`]: 'Each stages its own graph.',
  [`${OPTIONS}.options.diskProvisionedIops`]: 'Go always sends 0.',
  [`${OPTIONS}.options.diskProvisionedThroughputMibps`]: 'Go always sends 0.',
  [`${POOL}.packages`]: "Go stages its worker's binary, and ours is in the image.",
  [`${POOL}.sdkHarnessContainerImages.0.environmentId`]: "It is a name in each one's graph.",
  [`${POOL}.sdkHarnessContainerImages.0.capabilities`]: 'Each lists what its worker can do.',
  [`${POOL}.sdkHarnessContainerImages.0.useSingleCorePerContainer`]:
    'A Go worker uses every core, and Node one.',
};

test.each([
  ['a stream', true, []],
  ['a stream with every option', true, TUNING],
  ['a batch', false, []],
])("%s fits Google's schema, and differs from Go's request only as explained", async (_, isStream, flags) => {
  const { name, subscription, dataset } = await createResources();
  const theirs = await submitWithGo([
    ...(isStream ? [`--subscription=${name}`, '--number_of_worker_harness_threads=12'] : []),
    ...flags,
  ]);
  expect(google.fake.calls.filter((call) => !/^\w+ \/(token|(upload\/)?storage|v1b3)/.test(call))).toEqual(
    [],
  );
  google.fake.jobs.length = 0;
  google.fake.states = [isStream ? 'RUNNING' : 'DONE'];
  const ours = await submit([isStream ? subscription : dataset, '--out', dataset, '--offline', ...flags]);

  const { schemas } = JSON.parse(readFileSync(TEST_DATAFLOW_SCHEMA, 'utf8'));
  expect(violations(ours, schemas.Job, schemas)).toEqual([]);
  expect(
    violations({ type: 'STREAM', name: 1, environment: { workerPool: [] } }, schemas.Job, schemas),
  ).toHaveLength(3);
  expect(differences(ours, theirs).sort()).toEqual(Object.keys(EXPLAINED).sort());

  const [ourGraph, theirGraph] = [ours, theirs].map(graphOf);
  const { environmentId } = ours.environment.workerPools[0].sdkHarnessContainerImages[0];
  const { urn, payload } = Object.values(theirGraph.components.environments)[0];
  expect(ourGraph.components.environments).toEqual({
    [environmentId]: expect.objectContaining({ urn, payload }),
  });
  const names = Object.values(ourGraph.components.transforms).map(({ uniqueName }) => uniqueName);
  expect(new Set(names).size).toBe(names.length);
  if (!isStream) return;
  const shape = (graph) => {
    const { spec, inputs, outputs } = readOf(graph);
    const { coderId, isBounded } = graph.components.pcollections[Object.values(outputs)[0]];
    return { spec, inputs, isBounded, coder: graph.components.coders[coderId].spec.urn };
  };
  expect(shape(ourGraph)).toEqual(shape(theirGraph));
});

/** Beam's TestStream, which emits each list of messages a minute after the last, and then ends. */
function replaceRead(graph, portions) {
  const read = readOf(graph);
  const timestamp = BigInt(Date.now());
  const minute = { oneofKind: 'processingTimeEvent', processingTimeEvent: { advanceDuration: 60_000n } };
  const events = portions.flatMap((messages) => {
    const elements = messages.map((message) => {
      const encodedElement = protos.google.pubsub.v1.PubsubMessage.encode(message).finish();
      return { encodedElement, timestamp };
    });
    return [{ event: { oneofKind: 'elementEvent', elementEvent: { elements, tag: '' } } }, { event: minute }];
  });
  const { coderId } = graph.components.pcollections[read.outputs.main];
  read.spec = {
    urn: 'beam:transform:teststream:v1',
    payload: TestStreamPayload.toBinary({ coderId, events }),
  };
}

async function runOnPrism(graph, options) {
  const [prism, address] = [await startPrism(), `127.0.0.1:${await freePort()}`];
  const pool = spawn(
    process.execPath,
    [join(ROOT, 'dist', 'runners', 'worker.js'), '--worker_pool', address],
    { env: process.env },
  );
  const server = new JobServer(prism.endpoint);
  let log = '';
  pool.stderr.on('data', (text) => (log += text));
  try {
    await eventually(() => expect(log).toContain('Serving'), 120_000);
    // The tests need no Docker engine, so the image's entry point runs as a process.
    for (const environment of Object.values(graph.components.environments))
      Object.assign(environment, externalEnvironment(address));
    const end = await server.follow(
      await server.run(await server.prepare(graph, 'staged', options)),
      () => {},
    );
    expect({ ...end, log }).toMatchObject({ state: JobState.DONE, error: undefined });
    return await server.counters(end.jobId);
  } finally {
    server.close();
    pool.kill();
    await prism.stop();
  }
}

test("the staged stream runs on Prism, and BigQuery's views equal the direct runner's", async () => {
  const [{ subscription, dataset }, queue] = [await createResources(), await startFakePubSub()];
  const topic = queue.createTopic();
  queue.createSubscription(topic, subscription.split('/').at(-1));
  const start = Date.now() - 600_000;
  const texts = ['LETS GOOO', 'I hate this #speedrun', 'what a shit show', 'Kappa Kappa 🦦 größe'];
  const chat = Array.from({ length: 240 }, (_, n) =>
    record(n, texts[n % 4], {
      ts: start + ((n * 7919) % 180_000),
      user: `user${n % 7}`,
      channel: n % 3 ? 'otter' : 'heron',
    }),
  );
  const publish = (content, attributes = {}) => {
    const data = Buffer.from(typeof content === 'string' ? content : JSON.stringify(content));
    const time = start + 1000;
    const publishTime = { seconds: Math.floor(time / 1000), nanos: (time % 1000) * 1e6 };
    return { data, attributes, publishTime, messageId: topic.publish(data, attributes, time) };
  };
  const portions = [
    chat.slice(0, 140).map((message) => publish(message, { id: message.id })),
    [...chat.slice(100), '{"cut', { text: 'no id' }, { text: 'no id' }].map((message) => publish(message)),
    [publish({ text: 'named by its attribute' }, { id: 'a', ts: String(start) }), publish(chat[0])],
  ];
  const config = {
    phrases: [{ name: 'hype', regex: 'le+ts ?go+', logMessage: true }],
    alerts: [{ name: 'busy', groupBy: ['channel'], length: 120, slide: 60, count: 20 }],
  };
  const flags = [
    ...[subscription, '--offline', '--config', space.file('config.yaml', JSON.stringify(config))],
    ...['--pipeline', space.file('mine.ts', readFileSync(join(ROOT, 'examples', 'shouting.ts')))],
    ...['--emotes', space.file('emotes.txt', 'Kappa\n')],
  ];
  const direct = await commandJson(['run', ...flags, '--until-idle=3s', '--json'], {
    cwd: space.folder,
    env: queue.env,
  }).finally(() => queue.close());
  expect(direct).toMatchObject({ read: 285, stored: 243, duplicates: 41, rejected: 1 });

  google.fake.secrets.set('word', 'from Secret Manager');
  const withSecret = `${readFileSync(space.path('mine.ts'))}\nif (process.argv[1].endsWith('worker.js') && process.env.WORD !== 'from Secret Manager') throw new Error('no secret');`;
  space.file('mine.ts', withSecret);
  const request = await submit([...flags, '--out', dataset, '--secrets=WORD=word']);
  for (const name of ['mine.ts', 'emotes.txt'])
    space.file(name, 'throw new Error("Workers have no such file.");');
  const graph = graphOf(request);
  replaceRead(graph, portions);
  const { chatbeam_code_url, chatbeam_secrets } = optionsOf(request);
  // Prism can lose the rest of a slow bundle of groups when it splits one.
  const experiments = ['prism_disable_sdf_split'];
  const counters = await runOnPrism(graph, { chatbeam_code_url, chatbeam_secrets, experiments });
  // Of bundles that first report a counter at the same moment, Prism keeps one's amount. The rows below are exact.
  for (const name of ['read', 'stored', 'duplicates']) {
    expect(counters.get(name)).toBeGreaterThan(0);
    expect(counters.get(name)).toBeLessThanOrEqual(direct[name]);
  }

  const sorted = (rows) => rows.map((row) => JSON.stringify(row)).sort();
  const queries = [
    ...derivedViews(createLayout(), DUCKDB).map(({ name }) => `SELECT * FROM ${name}`),
    'SELECT * FROM messages',
    'SELECT payload, reason, source FROM dead_letters',
    'SELECT alert_name, group_key, window_start, window_end, messages FROM alerts',
  ];
  const empty = [];
  for (const sql of queries) {
    const [expected, actual] = [await space.query(sql), []];
    actual.push(...objectsOf(await querySql(dataset, sql)));
    expect([sql, sorted(actual)]).toEqual([sql, sorted(expected)]);
    if (expected.length === 0) empty.push(sql);
  }
  expect(empty.filter((sql) => !sql.includes('topic'))).toEqual([]);
  expect(await space.count('messages WHERE shouting')).toBe(60);
});

test('a program with sessions is submitted, and its staged stream gives them on Prism', async () => {
  const [{ subscription, dataset }, chat] = [await createResources(), windowedChat(120)];
  await VISITS_PROGRAM.run(
    { input: subscription, out: dataset, runner: 'dataflow', dataflow: PLACE },
    space.folder,
  );
  const request = google.fake.submitted.at(-1);
  const { schemas } = JSON.parse(readFileSync(TEST_DATAFLOW_SCHEMA, 'utf8'));
  expect(violations(request, schemas.Job, schemas)).toEqual([]);

  const graph = graphOf(request);
  const messages = recordsOf(chat).map((one) => ({
    data: Buffer.from(JSON.stringify(one)),
    messageId: one.id,
  }));
  replaceRead(graph, [messages.slice(0, 80), messages.slice(60)]);
  const { chatbeam_code_url } = optionsOf(request);
  await runOnPrism(graph, { chatbeam_code_url, experiments: ['prism_disable_sdf_split'] });
  const visits = objectsOf(await querySql(dataset, 'SELECT * FROM visits')).map((row) =>
    [row.username, Date.parse(row.window_start), Date.parse(row.window_end), row.messages].join(),
  );
  expect(visits.sort()).toEqual(sessionsOf(chat).map(String).sort());
});

test('a staged backfill from a bucket runs on Prism, with the ids of the same files on disk', async () => {
  const { dataset } = await createResources();
  const files = {
    'otter-2023-11-14.log': '[22:13:20] mira: hi\n[22:13:20] mira: hi\n[22:13:25] bo: yo\n',
    'tweets.parquet': readFileSync(join(ROOT, 'test/fixtures/cases/tweets.parquet')),
  };
  for (const [name, content] of Object.entries(files)) {
    google.fake.objects.set(`gs://staging/logs/${name}`, Buffer.from(content));
    space.file(`logs/${name}`, content);
  }
  const local = workspace();
  const { stored } = await local.run(space.path('logs'));
  expect(stored).toBeGreaterThan(3);

  google.fake.states = ['DONE'];
  const request = await submit([
    'gs://staging/logs/*',
    '--out',
    dataset,
    '--offline',
    '--pipeline=chat-stats',
  ]);
  const { chatbeam_code_url } = optionsOf(request);
  google.fake.cuts = 2;
  await runOnPrism(graphOf(request), { chatbeam_code_url, experiments: ['prism_disable_sdf_split'] });
  const sql = 'SELECT id, channel, text FROM messages ORDER BY id';
  expect((await querySql(dataset, sql)).rows).toEqual(await local.table(sql));
});

test('the portable runner reads a bucket, and checks it before it submits', async () => {
  const prism = await startPrism();
  const run = (input) =>
    space.run(input, undefined, {
      runner: 'portable',
      jobEndpoint: prism.endpoint,
      out: [`jsonl:${space.path('portable')}`],
    });
  try {
    await expect(run('gs://lost/chat')).rejects.toThrow('The bucket lost does not exist.');
    for (const id of ['a', 'b'])
      google.fake.objects.set(`gs://staging/${id}.jsonl`, Buffer.from(JSON.stringify(record(id))));
    await run('gs://staging/?.jsonl');
    const written = readdirSync(space.path('portable')).filter((name) => name.startsWith('messages'));
    expect(
      written
        .flatMap((name) => space.lines(`portable/${name}`))
        .map(({ id }) => id)
        .sort(),
    ).toEqual(['a', 'b']);
  } finally {
    await prism.stop();
  }
});
