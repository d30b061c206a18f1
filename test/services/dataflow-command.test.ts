import { IMAGE, PLACE, useFakeDataflow } from '../support/fake-dataflow.js';
import '../../beam/sdk.js';
import { join } from 'node:path';
import { protos } from '@google-cloud/pubsub';
import { Pipeline, PubSubReadPayload } from 'apache-beam/proto/beam_runner_api';
import { defineStep } from '../../beam/step.js';
import { fetchStaged } from '../../runners/dataflow/worker.js';
import { runPipeline } from '../../runners/run-pipeline.js';
import { notify } from '../../sinks/announce.js';
import { write } from '../../sinks/write.js';
import { nativeDecoder } from '../../sources/pubsub/records.js';
import { read } from '../../sources/read.js';
import { alerts } from '../../transforms/alerts/index.js';
import { dedup } from '../../transforms/dedup.js';
import { sentiment } from '../../transforms/sentiment/index.js';
import { command, commandJson } from '../support/command.js';
import { COUNTING_PLUGIN } from '../support/counting-plugin.js';
import { startFakeBigQuery } from '../support/fake-bigquery.js';
import { useFakePubSub } from '../support/fake-pubsub.js';
import { T0, workspace } from '../support/workspace.js';

const SUBSCRIPTION = 'projects/chatbeam-test/subscriptions/chat';
const DATASET = 'bigquery:chatbeam-test.chat';
const POSTGRES = 'postgres://mira:hunter2@db.example/chat';

const [google, pubsub, space] = [useFakeDataflow(), useFakePubSub(), workspace()];
const modules = [space.file('steps.ts', 'export const marker = console.log("my own steps");')];
let bigQuery;
let warnings;
beforeAll(async () => Object.assign(process.env, (bigQuery = await startFakeBigQuery()).env));
afterAll(() => bigQuery.close());
beforeEach(() => void (warnings = []));

const paid = defineStep({ name: 'test.dataflow.paid', process: (message) => message });

function submit({
  input = `pubsub:${SUBSCRIPTION}`,
  out = [DATASET],
  targets = [],
  run = {},
  rulesFrom = undefined,
  apiKey = undefined,
  ...dataflow
} = {}) {
  const build = (root) => {
    const messages = root
      .apply(read(input))
      .apply(paid({ apiKey }))
      .apply(alerts({ rules: [{ name: 'busy', length: 60, count: 2 }], rulesFrom }));
    if (targets.length > 0) messages.apply(notify(targets));
    messages.apply(write(out));
  };
  const onWarning = (line) => warnings.push(line);
  return runPipeline(build, {
    runner: 'dataflow',
    modules,
    onWarning,
    dataflow: { ...PLACE, ...dataflow },
    ...run,
  });
}

const optionsOf = (request) => request.environment.sdkPipelineOptions.options;
const readerOf = (request) => (name) => optionsOf(request)[name];

function stagedRead(request) {
  const { components } = Pipeline.fromBinary(google.fake.objects.get(optionsOf(request).pipelineUrl));
  const { spec } = Object.values(components.transforms).find(({ spec }) => spec?.urn.includes('pubsub_read'));
  return PubSubReadPayload.fromBinary(spec.payload);
}

describe('a submission', () => {
  test.each(['<h1>Please sign in</h1>', ''])(
    'stops if a proxy answers an upload with "%s"',
    async (message) => {
      google.fake.fail(/^POST \/upload/, 200, { message });
      await expect(submit()).rejects.toThrow(/Cannot write gs:.*the answer is not Google's/);
      expect(google.fake.submitted).toEqual([]);
    },
  );

  test('stages a graph that reads Pub/Sub natively, takes no message, and waits until it runs', async () => {
    google.fake.states = ['QUEUED', 'PENDING', 'RUNNING'];
    const { dataflow } = await submit();
    expect(dataflow.job).toMatchObject({ id: google.fake.jobs[0].id, name: 'chatbeam', state: 'running' });
    expect(optionsOf(dataflow.request).numberOfWorkerHarnessThreads).toBe(12);
    expect(google.fake.submitted).toEqual([dataflow.request]);
    expect(dataflow.request).toMatchObject({ type: 'JOB_TYPE_STREAMING' });
    const read = {
      subscription: SUBSCRIPTION,
      idAttribute: 'id',
      withAttributes: true,
      timestampAttribute: '',
    };
    expect(stagedRead(dataflow.request)).toMatchObject(read);
    expect(pubsub.server.calls).toEqual({ GetSubscription: 1 });
    expect(warnings).toEqual([]);
  });

  test('fails if the job fails to start, unless told to return at once', async () => {
    Object.assign(google.fake, { states: ['PENDING', 'FAILED'], errors: ['Unsupported SDK'] });
    await expect(submit()).rejects.toThrow('The job failed (Unsupported SDK). See https://');
    google.fake.states = ['FAILED'];
    expect((await submit({ async: true })).dataflow.job.state).toBe('pending');
  });

  test.each([
    [false, 'was cancelled as it started', 'JOB_STATE_CANCELLED'],
    [true, 'The job goes on', undefined],
  ])(
    'that is stopped while it waits cancels a new job, and no update (%s)',
    async (update, message, state) => {
      if (update) google.fake.addJob({ name: 'chatbeam' });
      const stopping = new AbortController();
      const run = { signal: stopping.signal, onInfo: () => stopping.abort() };
      await expect(submit({ update, run })).rejects.toThrow(message);
      expect(google.fake.jobs.at(-1).requestedState).toBe(state);
    },
  );

  test.each([
    [undefined, IMAGE.replace(/1$/, 'latest')],
    [`${IMAGE}0`, `${IMAGE}0`],
  ])('without the image %s gives the commands that build it', async (image, built) => {
    const { message } = await submit({ image }).catch((error) => error);
    expect(message.match(/(?<=`)gcloud[^`]*/g)).toEqual([
      `gcloud builds submit --project chatbeam-test --config deploy/cloudbuild.yaml --ignore-file deploy/Dockerfile.dockerignore --substitutions _IMAGE=${built} .`,
      'gcloud artifacts repositories create chatbeam --repository-format docker --location europe-west1 --project chatbeam-test',
    ]);
  });

  test.each([
    ['google', undefined, 30_000],
    ['google', 2000, 2000],
    ['local', undefined, 1000],
  ] as const)(
    'with %s sentiment and the interval %s gathers for %d ms',
    async (provider, batchInterval, expected) => {
      const build = (root) =>
        root
          .apply(read(`pubsub:${SUBSCRIPTION}`))
          .apply(dedup())
          .apply(sentiment({ provider }))
          .apply(write(DATASET));
      const { dataflow } = await runPipeline(build, {
        runner: 'dataflow',
        modules,
        batchInterval,
        onWarning() {},
        dataflow: PLACE,
      });
      const { components } = Pipeline.fromBinary(
        google.fake.objects.get(optionsOf(dataflow.request).pipelineUrl),
      );
      const triggers = JSON.stringify(components.windowingStrategies, (_, value) =>
        typeof value === 'bigint' ? Number(value) : value,
      );
      expect(triggers.match(/(?<="delayMillis":)\d+/g)).toEqual([String(expected)]);
    },
  );

  test('can leave all deduplication to the pipeline', async () => {
    const { dataflow } = await submit({ passThrough: { id_attribute: 'none' } });
    expect(stagedRead(dataflow.request).idAttribute).toBe('');
  });

  test('names everything that is missing at once, and changes nothing', async () => {
    const failure = await submit({
      input: 'pubsub:projects/chatbeam-test/subscriptions/lost',
      out: ['bigquery:chatbeam-test.lost', 'pubsub:projects/chatbeam-test/topics/lost', POSTGRES],
      tempLocation: 'gs://lost/tmp',
      passThrough: { staging_location: 'gs://gone/code' },
      rulesFrom: 'bigquery:chatbeam-test.rules',
      apiKey: 'hunter2',
      image: `${IMAGE}0`,
      update: true,
    }).catch((error) => error);
    const missing = [
      'subscriptions/lost',
      'topics/lost',
      'dataset chatbeam-test.lost',
      'dataset chatbeam-test.rules',
      'bucket lost',
      'bucket gone',
      `${IMAGE}0`,
      'secret-1/versions/latest',
      'secret-2/versions/latest',
    ];
    for (const name of missing) expect(failure.message).toContain(`${name} does not exist`);
    expect(failure.message).toMatch(/^Nothing was submitted\..*none to update\. Drop --update\.$/);
    expect(failure.message).not.toContain('hunter2');
    expect(google.fake.writes).toEqual([]);
  });

  test('goes on when only the workers may see something, or the image is elsewhere', async () => {
    pubsub.server.denied.add('GetSubscription');
    google.fake.fail(/:access/, 403);
    await submit({ image: 'registry.example/chatbeam:1', out: [POSTGRES] });
    expect(warnings).toEqual(
      ['pubsub.viewer', 'not in Artifact Registry', 'secretAccessor'].map((text) =>
        expect.stringMatching(`^Not checked: .*${text}`),
      ),
    );
    expect(google.fake.calls.filter((call) => call.includes('/v2/'))).toEqual([]);
    expect(google.fake.jobs).toHaveLength(1);
  });

  test('as a dry run gives the same request, reports problems, and changes nothing', async () => {
    google.fake.buckets.clear();
    const { dataflow } = await submit({ dryRun: true });
    expect(dataflow).toEqual({
      url: expect.stringMatching(/locations\/europe-west1\/jobs$/),
      request: expect.anything(),
    });
    expect(warnings).toEqual([expect.stringContaining('bucket staging does not exist')]);
    expect(google.fake.writes).toEqual([]);
    google.fake.buckets.add('staging');
    await submit();
    const plain = (request) =>
      JSON.stringify({ ...request, clientRequestId: '' }).replace(/[\da-f]{64}|_[\da-f]{8}_/g, '');
    expect(plain(google.fake.submitted[0])).toBe(plain(dataflow.request));
  });

  test('makes one job when an answer is lost', async () => {
    google.fake.fail(/^POST .*jobs$/, 503, { times: 1, afterwards: true });
    google.fake.fail(/^POST \/upload/, 429, { times: 2 });
    expect((await submit()).dataflow.job.id).toBe(google.fake.jobs[0].id);
    expect(google.fake.jobs).toHaveLength(1);
  });

  test.each([
    [403, 'Dataflow API has not been used', /gcloud services enable dataflow\.googleapis\.com/],
    [403, 'Denied.', /submit the job chatbeam \(Denied\)\. Grant your account roles\/dataflow\.developer/],
    [401, 'Expired', /gcloud auth application-default login/],
    [500, 'Broken', /\(Broken\)\. Check that the emulator of DATAFLOW_EMULATOR_HOST/],
  ])('explains the answer %d %s', async (status, message, expected) => {
    google.fake.fail(/^POST .*jobs$/, status, { message });
    await expect(submit()).rejects.toThrow(expected);
  });

  test('replaces a running job only when asked to', async () => {
    google.fake.addJob({ name: 'other' });
    const { id } = google.fake.addJob({ name: 'chatbeam' });
    await expect(submit()).rejects.toThrow(`is running (${id}). Add --update`);
    const { dataflow } = await submit({
      update: true,
      passThrough: { transform_name_mapping: '{"a,b":"c"}' },
    });
    expect(dataflow.request).toMatchObject({ replaceJobId: id, transformNameMapping: { 'a,b': 'c' } });
  });

  test('passes an unknown option on, and says so', async () => {
    const { dataflow } = await submit({ passThrough: { newFeature: 'on', labels: 'team=chat,free' } });
    expect(optionsOf(dataflow.request).new_feature).toBe('on');
    expect(dataflow.request).toMatchObject({ labels: { team: 'chat', free: '' } });
    expect(warnings).toEqual([expect.stringContaining('--new_feature')]);
  });

  test.each([
    [
      { input: __filename },
      /cannot read .*dataflow-command\.test\.ts, which is on this machine.*chatbeam publish/,
    ],
    [{ input: '-', out: ['jsonl:out'] }, /cannot read standard input.*cannot write jsonl:out/],
    [{ input: 'kafka://broker/chat' }, /cannot read kafka:\/\/broker\/chat/],
    [{ input: 'twitch:otter' }, /cannot read twitch:otter/],
    [{ input: 'pubsub:projects/chatbeam-test/topics/chat' }, /names a topic, where a subscription is needed/],
    [{ out: [] }, /no DuckDB store/],
    [{ out: ['postgres://mira:hunter2@localhost/chat'] }, /cannot reach postgres:\/\/localhost\/chat/],
    [{ rulesFrom: 'postgres://localhost/rules' }, /cannot reach postgres:\/\/localhost\/rules/],
    [{ run: { untilIdle: 1000 } }, /--until-idle cannot watch/],
    [{ region: undefined, image: undefined }, /Give --region REGION, --sdk_container_image IMAGE\. To build/],
    [{ region: 'europe-west1-b' }, /is not a region/],
    [{ project: '../other' }, /is not a project's id/],
    [{ tempLocation: '/tmp' }, /is not in Cloud Storage/],
    [{ jobName: 'My Job' }, /cannot name a job/],
    [{ image: 'not an image' }, /does not name an image/],
    [{ input: DATASET, update: true }, /Only a stream can be updated/],
    [{ passThrough: { max_num_workers: 'many' } }, /whole number/],
    [{ passThrough: { num_workers: '3', max_num_workers: '2' } }, /over --max_num_workers/],
    [{ passThrough: { autoscaling_algorithm: 'fast' } }, /NONE or THROUGHPUT_BASED/],
    [{ passThrough: { labels: '{"a": 1}' } }, /not a JSON object of strings/],
    [{ passThrough: { experiments: 'disable_runner_v2' } }, /Drop the experiment/],
    [{ passThrough: { pipelineUrl: 'gs://other/graph' } }, /sets the job's option pipeline_url itself/],
    [{ passThrough: { db_password: 'hunter2' } }, /^--db_password looks like a secret/],
    [{ passThrough: { awsSecretKey: 'hunter2' } }, /^--aws_secret_key looks like a secret/],
    [{ passThrough: { store: POSTGRES } }, /^--store looks like a secret/],
    [{ passThrough: { secrets: `HOOK=${POSTGRES}` } }, /never their values/],
  ])('refuses %j', async (options, expected) => {
    const { name, message } = await submit(options).catch((error) => error);
    expect([name, message]).toEqual(['ChatbeamError', expect.stringMatching(expected)]);
    expect(message).not.toMatch(/hunter2|\n/);
    expect(google.fake.writes).toEqual([]);
  });
});

describe('a batch', () => {
  const metric = (name, scalar, context = {}) => ({
    name: { name, context: { namespace: 'chatbeam', ...context } },
    scalar,
  });

  test('is followed to its end, and gives its committed counts', async () => {
    google.fake.states = ['RUNNING', 'DONE'];
    const others = [metric('read', 50, { tentative: 'true' }), metric('read', 70, { namespace: 'other' })];
    google.fake.metrics = [metric('read', 3), metric('read', 4), metric('stored', 7), ...others];
    const summary = await submit({ input: DATASET });
    expect(summary).toMatchObject({
      read: 7,
      stored: 7,
      dataflow: { job: { state: 'done' }, request: { type: 'JOB_TYPE_BATCH' } },
    });
  });

  test('reads files in a bucket, and fails if a worker left one unread', async () => {
    const input = 'gs://staging/logs/*.log';
    await expect(submit({ input })).rejects.toThrow(`Nothing was submitted. No file matches ${input}.`);
    google.fake.fail(/o\/logs/, 403);
    Object.assign(google.fake, { states: ['DONE'], metrics: [metric('unread inputs', 2)] });
    await expect(submit({ input })).rejects.toThrow('2 of the inputs could not be read.');
    expect(warnings[0]).toMatch(/^Not checked: .*objectViewer/);
    expect(google.fake.submitted).toMatchObject([{ type: 'JOB_TYPE_BATCH' }]);
  });

  test('that fails gives the reason', async () => {
    Object.assign(google.fake, { states: ['FAILED'], errors: ['First.', 'Out of quota\n  at somewhere'] });
    await expect(submit({ input: DATASET })).rejects.toThrow('The job failed (Out of quota). See https://');
  });

  test('is cancelled when the run is stopped', async () => {
    const stopping = new AbortController();
    const run = { signal: stopping.signal, onWarning: () => stopping.abort() };
    await expect(submit({ input: DATASET, run })).rejects.toThrow('was cancelled');
    expect(google.fake.jobs[0].requestedState).toBe('JOB_STATE_CANCELLED');
  });
});

describe('a worker', () => {
  const HOOK = 'https://hooks.example/hunter2';

  test('reads from Secret Manager what the graph and the request leave out', async () => {
    const secrets = { 'chatbeam-secret-1': `${POSTGRES}\n`, HOOK, twitch: 'hunter2' };
    for (const [id, value] of Object.entries(secrets)) google.fake.secrets.set(id, value);
    const passThrough = { secrets: 'MY_SECRET=twitch/versions/3' };
    const { dataflow } = await submit({ out: [POSTGRES], targets: ['slack:env:HOOK'], passThrough });
    expect([JSON.stringify(dataflow), ...google.fake.objects.values(), ...warnings].join()).not.toContain(
      'hunter2',
    );
    expect(optionsOf(dataflow.request).chatbeam_secrets).toContain('secrets/twitch/versions/3');

    await fetchStaged(readerOf(dataflow.request));
    expect(process.env).toMatchObject({ CHATBEAM_SECRET_1: POSTGRES, HOOK, MY_SECRET: 'hunter2' });
  });

  test("reads a step's key from there too", async () => {
    google.fake.secrets.set('chatbeam-secret-1', 'hunter2');
    const { dataflow } = await submit({ apiKey: 'hunter2' });
    expect([JSON.stringify(dataflow), ...google.fake.objects.values()].join()).not.toContain('hunter2');
    await fetchStaged(readerOf(dataflow.request));
    expect(process.env.CHATBEAM_SECRET_1_apiKey).toBe('hunter2');
  });

  test("is not started with another address in a URL's secret", async () => {
    google.fake.secrets.set('chatbeam-secret-1', POSTGRES.replace('hunter2', 'old'));
    await expect(submit({ out: [POSTGRES] })).rejects.toThrow(
      /holds something else\. Pipe the whole URL of postgres:\/\/db\.example\/chat /,
    );
  });

  test('waits out an outage for the staged code, and refuses code that has changed', async () => {
    const { request } = (await submit()).dataflow;
    const url = optionsOf(request).chatbeam_code_url;
    const logged = jest.spyOn(console, 'error').mockImplementation(() => {});
    google.fake.fail(/alt=media/, 503, { times: 4 });
    expect(await fetchStaged(readerOf(request))).toBe(google.fake.objects.get(url).toString());
    expect(logged.mock.calls).toEqual([[expect.stringContaining('waiting to start')]]);
    logged.mockRestore();
    google.fake.objects.set(url, Buffer.from('other'));
    await expect(fetchStaged(readerOf(request))).rejects.toThrow('has changed');
  });

  test('gives a message without attributes an id and a time that a retry repeats', async () => {
    const decode = nativeDecoder({ source: 'chat' });
    const one = (fields, text = '{"text": "hi"}') =>
      decode(
        protos.google.pubsub.v1.PubsubMessage.encode({ data: Buffer.from(text), ...fields }).finish(),
      )[0];
    const published = { messageId: '17', publishTime: { seconds: T0 / 1000, nanos: 5e6 } };
    expect(one({ ...published, attributes: { id: 'a', ts: '1000' } })).toMatchObject({ id: 'a', ts: 1000 });
    expect(one(published)).toMatchObject({ id: '17', ts: T0 + 5 });
    expect(one({}).id).toBe(one({}).id);
    expect(one({}).id).not.toBe(one({}, '{"text": "ho"}').id);
    expect(one(published, '{"cut')).toMatchObject({ letter: { payload: '{"cut' } });
  });
});

describe('the command', () => {
  const place = ['--project', PLACE.project, '--region', PLACE.region];
  const options = { cwd: space.folder };

  test("takes a Python job's flags, and prints a dry run's request", async () => {
    const request = await commandJson(
      [
        ...[
          '--runner',
          'DataflowRunner',
          ...place,
          '--temp_location',
          PLACE.tempLocation,
          '--sdk_container_image',
          IMAGE,
        ],
        ...[
          '--subscription_id',
          'chat',
          '--bq_dataset',
          'chat',
          '--max_num_workers',
          '3',
          '--no_use_public_ips',
          '--dry-run',
        ],
        ...[
          '--experiments',
          'a',
          '--experiments',
          'b',
          '--pipeline',
          join(__dirname, '..', '..', 'examples', 'shouting.ts'),
        ],
      ],
      options,
    );
    const pool = {
      autoscalingSettings: { maxNumWorkers: 3 },
      ipConfiguration: 'WORKER_IP_PRIVATE',
      workerHarnessContainerImage: IMAGE,
    };
    expect(request.environment).toMatchObject({
      workerPools: [pool],
      experiments: expect.arrayContaining(['a', 'b']),
    });
    expect(google.fake.writes).toEqual([]);
  });

  test("keeps a plugin's secret options out of all that it sends, and needs only those in use", async () => {
    google.fake.secrets.set('chatbeam-secret-1', 'hunter2');
    const job = [
      '--runner=dataflow',
      ...place,
      '--temp_location',
      PLACE.tempLocation,
      '--worker-image',
      IMAGE,
    ];
    const mine = [
      '--plugin',
      space.file('mine.ts', COUNTING_PLUGIN),
      '--notes-pin=hunter2',
      '--count-password=hunter3',
    ];
    const ends = [`pubsub:${SUBSCRIPTION}`, '--out=notes:a', '--offline', '--json'];
    const { status, stdout, stderr } = await command(['run', ...ends, ...job, ...mine], options);
    expect(status).toBe(0);
    expect(optionsOf(google.fake.submitted[0]).chatbeam_secrets).toMatch(
      /^CHATBEAM_SECRET_1_notesPin=[^,]*$/,
    );
    const sent = [JSON.stringify(google.fake.submitted), ...google.fake.objects.values(), stdout, stderr];
    expect(sent.join()).not.toMatch(/hunter\d/);
  });

  test('shows, drains and cancels a job, by its name or id', async () => {
    const { fake } = google;
    const job = (...words) => commandJson(['job', ...words, ...place, '--json'], options);
    for (const currentState of ['JOB_STATE_FAILED', 'JOB_STATE_DRAINED'])
      fake.addJob({ name: 'old', currentState });
    const [batch, stream] = [
      fake.addJob({ name: 'batch', type: 'JOB_TYPE_BATCH' }),
      fake.addJob({ name: 'live' }),
    ];
    fake.metrics = [{ name: { name: 'read', context: { namespace: 'chatbeam' } }, scalar: 5 }];
    const [status, ended, drained, cancelled, ...refused] = await Promise.all([
      job('status', 'live'),
      job('cancel', 'old'),
      job('drain', 'live'),
      job('cancel', batch.id),
      ...[
        ['drain', 'batch'],
        ['status', 'lost'],
      ].map((words) => command(['job', ...words, ...place], options)),
    ]);
    expect(status).toMatchObject({ id: stream.id, state: 'running', counters: { read: 5 } });
    expect([ended, drained, cancelled].map(({ state }) => state)).toEqual([
      'drained',
      'draining',
      'cancelling',
    ]);
    expect(fake.jobs.map((each) => each.requestedState)).toEqual([
      undefined,
      undefined,
      'JOB_STATE_CANCELLED',
      'JOB_STATE_DRAINING',
    ]);
    expect(refused).toMatchObject(
      [/only a stream drains/, /no Dataflow job "lost"/].map((text) => ({
        status: 1,
        stderr: expect.stringMatching(text),
      })),
    );
  });
});
