import '../support/fake-bigquery-transport.js';
import { chmodSync } from 'node:fs';
import { IMAGE, PLACE, useFakeDataflow } from '../support/fake-dataflow.js';
import { status as grpc } from '@grpc/grpc-js';
import { smokeChat } from '../../runners/doctor/smoke-chat.js';
import { beginCall, call } from '../support/call-command.js';
import { startFakeBigQuery } from '../support/fake-bigquery.js';
import { FakeIam } from '../support/fake-iam.js';
import { until, useFakePubSub } from '../support/fake-pubsub.js';
import { workspace } from '../support/workspace.js';

const [google, pubsub, space] = [useFakeDataflow(), useFakePubSub(), workspace()];
const DATASET = 'bigquery:chatbeam-test.chat';
const HERE = ['pubsub:projects/chatbeam-test/subscriptions/chat', '--out', DATASET];
const DATAFLOW = [
  ...HERE,
  // Under Jest, the built-in steps look like a program's own, which need a module.
  `--plugin=${space.file('plugin.cjs', '')}`,
  ...['--runner=dataflow', `--project=${PLACE.project}`, `--region=${PLACE.region}`],
  ...[`--temp_location=${PLACE.tempLocation}`, `--sdk_container_image=${IMAGE}`],
];
const WORKER = '42-compute@developer.gserviceaccount.com';

let bigQuery, iam, env;
let logins = 0;

beforeEach(async () => {
  [bigQuery, iam] = [await startFakeBigQuery(), await new FakeIam().listen()];
  bigQuery.tables.set('message_rows', { numBytes: '5000' });
  bigQuery.estimate = (sql) => (sql.includes('day =') ? 10 : 5000);
  google.fake.cancels = true;
  // This kind of login names its own token service.
  const login = {
    type: 'external_account_authorized_user',
    client_id: 'a',
    client_secret: 'hunter2',
    refresh_token: 'hunter2',
  };
  const file = space.file(
    `login-${logins++}.json`,
    JSON.stringify({ ...login, token_url: `http://${iam.address}/token` }),
  );
  env = {
    ...bigQuery.env,
    IAM_EMULATOR_HOST: iam.address,
    LANGUAGE_EMULATOR_HOST: '127.0.0.1:1',
    GOOGLE_APPLICATION_CREDENTIALS: file,
    GCLOUD_PROJECT: 'chatbeam-test',
  };
});
afterEach(() => (iam.close(), bigQuery.close()));

const begin = (args, options = {}) =>
  beginCall(['doctor', ...args, '--offline', '--json'], { cwd: space.folder, env, ...options });

async function outcome({ ended }) {
  const { status, stdout, stderr } = await ended;
  expect(stdout + stderr).not.toMatch(/hunter2|fake-token/);
  const { findings } = JSON.parse(stdout || JSON.stringify({ findings: [{ name: stderr }] }));
  const lines = (wanted) =>
    findings.filter((one) => one.status === wanted).map(({ name, detail }) => `${name}: ${detail}`);
  return { status, stderr, passed: lines('passed'), failed: lines('failed'), unchecked: lines('unchecked') };
}

function fakeJava() {
  chmodSync(space.file('jdk/bin/java', `#!/bin/sh\necho 'version "17"' >&2\n`), 0o755);
  env.JAVA_HOME = space.path('jdk');
}

const doctor = (args, options = {}) => outcome(begin(args, options));
const saying = (...texts) => texts.map((text) => expect.stringContaining(text));
const denial = (message) => ({ error: { code: 403, message } });

test('a sound project passes every check, and nothing is changed', async () => {
  const { status, passed, failed, unchecked } = await doctor(DATAFLOW);
  expect({ status, failed, unchecked }).toEqual({ status: 0, failed: [], unchecked: [] });
  expect(passed).toEqual(
    expect.arrayContaining(saying('Credentials', 'API compute', 'Image', 'channel_stats 10 of 5000')),
  );
  expect(iam.tuples).toContainEqual({
    principal: WORKER,
    fullResourceName: '//pubsub.googleapis.com/projects/chatbeam-test/subscriptions/chat',
    permission: 'pubsub.subscriptions.consume',
  });
  expect([google.fake.writes, bigQuery.statements, pubsub.server.calls]).toEqual([
    [],
    [],
    { GetSubscription: 1 },
  ]);
});

test.each<[string, string[], () => unknown, string]>([
  [
    'a missing key file',
    HERE,
    () => (env.GOOGLE_APPLICATION_CREDENTIALS += 'x'),
    'Point GOOGLE_APPLICATION_CREDENTIALS at',
  ],
  [
    'a revoked login',
    HERE,
    () => (iam.fault = [/token/, 400, { error: 'invalid_grant' }]),
    'gcloud auth application-default login',
  ],
  [
    'an API that is off',
    HERE,
    () => iam.disabled.add('bigquerystorage'),
    'gcloud services enable bigquerystorage.googleapis.com --project chatbeam-test',
  ],
  [
    "the sentiment API's being off",
    [...HERE, '--sentiment=google', '--project=chatbeam-test'],
    () => iam.disabled.add('language'),
    'enable language.googleapis.com',
  ],
  [
    'a missing subscription',
    HERE,
    () => pubsub.server.delete(pubsub.subscription),
    'subscriptions/chat does not exist',
  ],
  ['a missing dataset', [HERE[0], '--out', `${DATASET}2`], () => {}, 'bq mk --dataset chatbeam-test:chat2'],
  ['a missing file', ['lost.log'], () => {}, 'lost.log: it does not exist'],
  ['a glob with no match', ['gs://staging/*.log'], () => {}, 'No file matches'],
  [
    'an unknown output',
    [HERE[0], '--out', 'sqlite://mira:hunter2@127.0.0.1:1/chat'],
    () => {},
    'is not an output',
  ],
  [
    'a database that is down',
    [HERE[0], '--out', 'postgres://mira:hunter2@127.0.0.1:1/chat'],
    () => {},
    'ECONNREFUSED',
  ],
  [
    'a job server that is down',
    [DATASET, '--out', DATASET, '--runner=portable', '--job-endpoint=127.0.0.1:1'],
    () => {},
    'Start the job server',
  ],
  [
    'no Java',
    [DATASET, '--out', DATASET, '--runner=flink'],
    () => (env.JAVA_HOME = space.folder),
    'needs Java',
  ],
  [
    'checkpoints too far apart for Pub/Sub',
    [...HERE, '--runner=flink', '--checkpoint-interval=5m'],
    fakeJava,
    '--checkpoint-interval of 1m or less',
  ],
  ['a stream on Spark', [...HERE, '--runner=spark'], fakeJava, '--runner spark cannot read it'],
  [
    'no right to read the subscription',
    HERE,
    () => iam.lacking.add('pubsub.subscriptions.consume'),
    'gcloud pubsub subscriptions add-iam-policy-binding chat --project chatbeam-test --member user:$(gcloud config get account) --role roles/pubsub.subscriber',
  ],
  [
    'no right to write the dataset',
    HERE,
    () => iam.lacking.add('bigquery.tables.updateData'),
    '"GRANT \\`roles/bigquery.dataEditor\\` ON SCHEMA \\`chat\\` TO',
  ],
  [
    'views that do not prune',
    HERE,
    () => (bigQuery.estimate = (sql) => (/emote_stats|>=/.test(sql) ? 5000 : 0)),
    'one day of emote_stats would scan all 5000 bytes',
  ],
  ['missing options', DATAFLOW.slice(0, -1), () => {}, 'gcloud builds submit'],
  [
    'a missing bucket',
    DATAFLOW,
    () => google.fake.buckets.clear(),
    'gcloud storage buckets create gs://staging',
  ],
  [
    'a missing image',
    DATAFLOW,
    () => google.fake.fail(/manifests/, 404),
    'does not exist. To build the image',
  ],
  [
    "an image for a laptop's processor",
    DATAFLOW,
    () => (google.fake.image.architecture = 'arm64'),
    'is not built for amd64',
  ],
  [
    'an image of the command',
    DATAFLOW,
    () => (google.fake.image.config.Entrypoint = ['chatbeam']),
    'is no worker',
  ],
  [
    'a missing secret',
    [...DATAFLOW, '--notify', 'https://hooks.example/hunter2'],
    () => {},
    'gcloud secrets create chatbeam-secret-1',
  ],
  ['a name that is taken', DATAFLOW, () => google.fake.addJob({ name: 'chatbeam' }), 'Add --update'],
  [
    'no right to stage',
    DATAFLOW,
    () => iam.lacking.add('storage.objects.create'),
    'gcloud storage buckets add-iam-policy-binding gs://staging',
  ],
  [
    'no right to act as the workers',
    DATAFLOW,
    () => iam.lacking.add('iam.serviceAccounts.actAs'),
    `gcloud iam service-accounts add-iam-policy-binding ${WORKER}`,
  ],
  [
    'workers without their role',
    [...DATAFLOW, '--service_account_email=worker@example.test'],
    () => iam.verdicts.set('dataflow.workItems.lease', 'NOT_GRANTED'),
    'gcloud projects add-iam-policy-binding chatbeam-test --member serviceAccount:worker@example.test --role roles/dataflow.worker',
  ],
])('%s fails one check, which names the remedy', async (_, args, arrange, remedy) => {
  arrange();
  expect(await doctor(args)).toMatchObject({ status: 1, failed: saying(remedy) });
});

test.each<[string, string[], () => unknown, RegExp]>([
  ['the state of APIs is hidden', HERE, () => (iam.fault = [/services/, 403, denial('No.')]), /^API /],
  ['the answers are an outage', HERE, () => (iam.fault = [/testIam/, 503, denial('Later.')]), /^Your /],
  [
    'the services are stand-ins',
    HERE,
    () => (env.IAM_EMULATOR_HOST = env.GOOGLE_APPLICATION_CREDENTIALS = ''),
    /^(Credentials|API |Your )/,
  ],
  ['the subscription is hidden', HERE, () => pubsub.server.denied.add('GetSubscription'), /^Input /],
  ['the input is live chat', ['twitch:otter'], () => {}, /^Input /],
  ['no run has made the views', HERE, () => bigQuery.tables.clear(), /prunes/],
  [
    'all rows are in the streaming buffer',
    HERE,
    () => bigQuery.tables.set('message_rows', { numBytes: '0' }),
    /prunes/,
  ],
  [
    'only the dataset itself could grant the role',
    HERE,
    () => ((iam.fault = [/tables/, 404, denial('No table.')]), iam.lacking.add('bigquery.tables.updateData')),
    /dataEditor/,
  ],
  [
    'Policy Troubleshooter is off',
    DATAFLOW,
    () => (iam.fault = [/troubleshoot/, 403, denial('It is disabled.')]),
    /^The workers'/,
  ],
  [
    'a policy is hidden',
    DATAFLOW,
    () => iam.verdicts.set('bigquery.jobs.create', 'UNKNOWN_INFO_DENIED'),
    /jobUser/,
  ],
  [
    'the image has its own start-up',
    DATAFLOW,
    () => (google.fake.image.config.Entrypoint = ['/start.sh']),
    /^Image/,
  ],
])('when %s, the report says what it did not check', async (_, args, arrange, names) => {
  arrange();
  const { status, passed, failed, unchecked } = await doctor(args);
  expect({ status, failed }).toEqual({ status: 0, failed: [] });
  expect(unchecked.length).toBeGreaterThan(0);
  expect([unchecked.filter((line) => !names.test(line)), passed.filter((line) => names.test(line))]).toEqual([
    [],
    [],
  ]);
});

test('the report is plain text with a total', async () => {
  iam.disabled.add('pubsub');
  bigQuery.tables.clear();
  const { stdout } = await call(['doctor', ...HERE, '--offline'], { cwd: space.folder, env });
  expect(stdout).toMatch(
    /^chatbeam \d.*runner direct\n\nok {11}Pipeline[^]*\nFAILED {7}API pubsub in chatbeam-test\n {13}It is off/,
  );
  expect(stdout).toMatch(/\nnot checked {2}A filter on day[^]*\n\n9 passed, 1 failed, 1 not checked\.\n$/);
});

// The fakes run no job and no SQL. test/services/doctor.test.ts has the messages go through for real.
describe('--smoke', () => {
  const SMOKE = [...DATAFLOW, '--smoke', '--yes'];
  const { truths, distinct } = smokeChat(0);
  const left = () =>
    [
      ...pubsub.server.topics.keys(),
      ...pubsub.server.subscriptions.keys(),
      ...bigQuery.datasets.keys(),
      ...google.fake.objects.keys(),
    ].filter((name) => name.includes('smoke'));
  const count = (n) => ({ fields: [{ name: 'n', type: 'INTEGER' }], rows: [[String(n)]] });

  function answerWith(stored, change = (_view, total) => total) {
    bigQuery.answer = (sql) => {
      const truth = truths.find((one) => one.sql === sql);
      if (!truth) return count(stored);
      const fields = [
        { name: 'name', type: 'STRING' },
        { name: 'total', type: 'INTEGER' },
      ];
      return {
        fields,
        rows: [...truth.counts].map(([name, total]) => [name, String(change(truth.view, total))]),
      };
    };
  }

  /** The job's state at the moment that the dataset was deleted. */
  let stateAtDeletion;
  beforeEach(() => {
    answerWith(0);
    stateAtDeletion = undefined;
    bigQuery.faults.silent = (request) => {
      if (request.startsWith('DELETE')) stateAtDeletion = google.fake.jobs.at(-1)?.currentState;
      return false;
    };
  });

  test.each([
    ['with no terminal and no --yes', undefined, 1],
    ['when the answer is no', 'no\n', 0],
    ['when there is no answer', '', 0],
  ])('makes nothing %s', async (_, typed, status) => {
    const result = await begin([...DATAFLOW, '--smoke'], { typed }).ended;
    expect(result.status).toBe(status);
    expect(result.stderr).toMatch(
      typed === undefined ? /Add --yes/ : /one worker.*about \$0\.14\.\nGo ahead\?/,
    );
    expect([pubsub.server.calls.CreateTopic, bigQuery.datasets.size, google.fake.writes]).toEqual([
      undefined,
      0,
      [],
    ]);
  });

  test('makes nothing if a check failed', async () => {
    iam.disabled.add('dataflow');
    expect(await doctor(SMOKE)).toMatchObject({ status: 1, unchecked: saying('Nothing was made') });
    expect(pubsub.server.calls.CreateTopic).toBeUndefined();
  });

  test("runs a small job of its own beside the user's, lets its workers in, and removes it first", async () => {
    const own = google.fake.addJob({ name: 'chatbeam' });
    google.fake.objects.set('gs://staging/tmp/chatbeam/graph', Buffer.from('kept'));
    bigQuery.faults.lostResponses = 1;
    let access, published;
    answerWith(distinct);
    const answer = bigQuery.answer;
    bigQuery.answer = (sql) => {
      [{ access }] = bigQuery.datasets.values();
      published = [...pubsub.server.topics.values()].at(-1).messages;
      return answer(sql);
    };
    const flags = ['--smoke', '--update', '--num_workers=5', '--max_num_workers=9', '--subnetwork=chat'];
    const result = await doctor([...DATAFLOW, ...flags], { typed: 'y\n' });
    expect(result).toMatchObject({ status: 0, failed: [], unchecked: [] });
    expect(result.stderr).toMatch(/killed.*chatbeam job cancel chatbeam-smoke-/);
    expect([published.length, new Set(published.map(({ data }) => String(data))).size]).toEqual([1000, 800]);
    expect(google.fake.submitted).toMatchObject([
      {
        environment: {
          workerPools: [{ numWorkers: 1, autoscalingSettings: { maxNumWorkers: 1 }, subnetwork: 'chat' }],
        },
      },
    ]);
    expect(access).toMatchObject([{ role: 'OWNER' }, { role: 'WRITER', userByEmail: WORKER }]);
    expect(iam.policies[0].bindings[0]).toEqual({
      role: 'roles/pubsub.subscriber',
      members: [`serviceAccount:${WORKER}`],
    });
    expect([left(), stateAtDeletion]).toEqual([[], 'JOB_STATE_CANCELLED']);
    expect([own.currentState, own.requestedState, google.fake.objects.size]).toEqual([
      'JOB_STATE_RUNNING',
      undefined,
      1,
    ]);
  });

  test.each<[string, () => unknown, string]>([
    [
      'the topic is refused',
      () => pubsub.server.denied.add('CreateTopic').add('DeleteTopic'),
      'roles/pubsub.editor',
    ],
    [
      'the subscription meets an outage',
      () =>
        pubsub.server.failNext(
          'CreateSubscription',
          ...Array(4).fill({ code: grpc.UNAVAILABLE, details: 'Down.' }),
        ),
      'Cannot reach',
    ],
    ['the dataset is refused', () => (bigQuery.faults.permissionDenied = true), 'roles/bigquery.user'],
    ['a query is over its cap', () => (bigQuery.bytesBilled = 1e9), '--max-bytes-billed'],
    ['publishing is refused', () => pubsub.server.denied.add('Publish'), 'roles/pubsub.publisher'],
    [
      'the job is refused',
      () => google.fake.fail(/^POST .*jobs/, 400, { message: 'Unknown SDK.' }),
      'Unknown SDK',
    ],
    [
      "the submission's answer is lost",
      () => google.fake.fail(/^POST .*jobs/, 503, { afterwards: true }),
      'Cannot submit the job',
    ],
    [
      'the job fails',
      () => Object.assign(google.fake, { states: ['FAILED'], errors: ['Out of quota'] }),
      'The job is failed (Out of quota)',
    ],
    [
      'the messages never arrive',
      () => (google.fake.errors = ['Workers are down']),
      '0 of 800 messages are stored. The job last said: Workers are down',
    ],
    [
      'a view is wrong',
      () => answerWith(distinct, (view, total) => total + Number(view === 'emote_stats')),
      'emote_stats has 601 for "Kappa", not 600',
    ],
  ])('fails, and leaves nothing, when %s', async (_, arrange, problem) => {
    arrange();
    expect(await doctor([...SMOKE, '--smoke-timeout=100ms'])).toMatchObject({
      status: 1,
      failed: saying(problem),
    });
    expect([left(), google.fake.jobs.filter((job) => !/FAILED|CANCELLED/.test(job.currentState))]).toEqual([
      [],
      [],
    ]);
  });

  test('cancels the job and removes the rest after Ctrl-C', async () => {
    const running = begin(SMOKE);
    await until(() => running.output.stderr.includes('wait for the messages'));
    running.interrupt();
    const { status, failed, unchecked } = await outcome(running);
    expect({ status, failed }).toEqual({ status: 130, failed: [] });
    expect(unchecked).toEqual(saying('wait for', 'compare the views', 'prunes'));
    expect([left(), stateAtDeletion]).toEqual([[], 'JOB_STATE_CANCELLED']);
  });

  test('gives the command for what it cannot remove, and removes the rest', async () => {
    answerWith(distinct);
    google.fake.fail(/^PUT /, 403);
    pubsub.server.denied.add('DeleteSubscription');
    const failed = saying(
      'To remove it: chatbeam job cancel chatbeam-smoke-',
      'To remove it: gcloud pubsub subscriptions delete chatbeam_smoke_',
    );
    expect(await doctor(SMOKE)).toMatchObject({ status: 1, failed });
    expect(left()).toEqual(saying('subscriptions/'));
  });
});
