import { execFile } from 'node:child_process';
import { cpSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { parseArguments } from '../../scripts/arguments.js';
import { startFakeBigQuery } from '../support/fake-bigquery.js';
import { useFakeDataflow } from '../support/fake-dataflow.js';
import { useFakePubSub } from '../support/fake-pubsub.js';
import { workspace } from '../support/workspace.js';

jest.setTimeout(300_000);

const { TEST_TERRAFORM, TEST_TERRAFORM_PROVIDER, TEST_COMPOSE } = process.env;
const ROOT = join(__dirname, '..', '..');
const space = workspace();
const textOf = (path) => readFileSync(join(ROOT, path), 'utf8');

async function output(program, args, options) {
  const { stdout } = await promisify(execFile)(program, args, { maxBuffer: 2 ** 28, ...options }).catch(
    (error) => {
      throw new Error(`${error.message}\n${error.stdout.slice(-3000)}`);
    },
  );
  return stdout;
}

describe('Terraform', () => {
  const [google] = [useFakeDataflow(), useFakePubSub()];
  const env = { HOME: space.folder, TF_DATA_DIR: space.path('terraform'), CHECKPOINT_DISABLE: '1' };
  const terraform = (...args) => output(TEST_TERRAFORM, args, { cwd: space.path('deploy/terraform'), env });
  let plan;
  const planned = (type) =>
    plan.resource_changes.filter((each) => each.type === type).map(({ change }) => change.after);

  beforeAll(async () => {
    // In the checkout, `init` would leave a lock file that holds the hash of this build of the provider.
    const filter = (path) => !/\.(terraform|tfstate|tfvars|env)/.test(path.slice(ROOT.length));
    cpSync(join(ROOT, 'deploy'), space.path('deploy'), { recursive: true, filter });
    for (const name of ['dist', 'index.ts', 'package.json', 'package-lock.json'])
      symlinkSync(join(ROOT, name), space.path(name));
    await terraform('init', '-backend=false', `-plugin-dir=${join(TEST_TERRAFORM_PROVIDER, 'plugins')}`);
    const events = (await terraform('test', '-json', '-verbose'))
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(events.at(-1).test_summary).toMatchObject({ status: 'pass', passed: 3 });
    plan = events.find((event) => event.test_plan && event['@testrun'] === 'everything').test_plan;
  });

  test('is formatted and valid', async () => {
    expect(await terraform('fmt', '-check', '-diff')).toBe('');
    expect(JSON.parse(await terraform('validate', '-json'))).toMatchObject({ valid: true, warning_count: 0 });
  });

  test('plans no secret into its state, and no broad role', () => {
    expect(planned('google_secret_manager_secret_version')).toHaveLength(2);
    expect(JSON.stringify([plan.resource_changes, plan.output_changes])).not.toContain('hunter2');
    expect(
      planned('google_project_iam_member')
        .map(({ role }) => role.slice('roles/'.length))
        .sort(),
    ).toEqual([
      'bigquery.jobUser',
      'dataflow.worker',
      'logging.logWriter',
      'serviceusage.serviceUsageConsumer',
    ]);
  });

  test("gives the publisher chatbeam's own flags", () => {
    const [{ args }] = planned('google_cloud_run_v2_worker_pool')[0].template[0].containers;
    const to = 'pubsub:projects/chatbeam-test/topics/chat';
    expect(parseArguments(args)).toMatchObject({ words: ['twitch:otter,heron'], flags: { to } });
  });

  test('has a command that submits a job to what it plans, updates that job, and fails if that fails', async () => {
    const { fake } = google;
    const bigQuery = await startFakeBigQuery({ dataset: planned('google_bigquery_dataset')[0].dataset_id });
    fake.buckets.add(planned('google_storage_bucket')[0].name);
    fake.imageName = plan.output_changes.image.after;
    for (const { secret_id } of planned('google_secret_manager_secret')) fake.secrets.set(secret_id, 'x');
    const [program, ...args] = plan.output_changes.submit_command.after;
    const submit = () =>
      output(program, [...args, '--runner=dataflow'], {
        cwd: space.folder,
        env: { ...process.env, ...bigQuery.env },
      });
    try {
      await submit();
      Object.assign(fake, { states: ['PENDING', 'FAILED'], errors: ['The new job is not compatible.'] });
      await expect(submit()).rejects.toThrow('The job failed (The new job is not compatible.)');
    } finally {
      await bigQuery.close();
    }
    const environment = { serviceAccountEmail: 'chat-worker@chatbeam-test.iam.gserviceaccount.com' };
    expect(fake.submitted).toMatchObject([{ name: 'chat', environment }, { replaceJobId: fake.jobs[0].id }]);
  });
});

describe('Compose', () => {
  const env = {
    HOME: space.folder,
    POSTGRES_PASSWORD: 'hunter2',
    CHATBEAM_TOKEN: 'sixteen-or-more-letters',
    CHANNELS: 'otter,heron',
  };
  const config = (env) =>
    output(
      TEST_COMPOSE,
      ['--env-file', space.file('empty.env', ''), '-f', 'deploy/compose.yaml', 'config', '--format=json'],
      { cwd: ROOT, env },
    );

  test("is valid, uses chatbeam's own flags and image stages, and opens one port, on loopback", async () => {
    const services = Object.values(JSON.parse(await config(env)).services);
    const ours = services.filter(({ build }) => build);
    expect(ours.map(({ command }) => command[0]).sort()).toEqual(['publish', 'run', 'serve']);
    for (const { command, build } of ours) {
      expect(parseArguments(command).unknown).toEqual({});
      expect(command.join()).not.toContain('hunter2');
      expect(textOf(build.dockerfile)).toContain(` AS ${build.target}\n`);
    }
    expect(services.flatMap(({ ports = [] }) => ports)).toMatchObject([
      { host_ip: '127.0.0.1', target: 8080 },
    ]);
  });

  test.each(['POSTGRES_PASSWORD', 'CHATBEAM_TOKEN', 'CHANNELS'])('has no default for %s', async (name) => {
    await expect(config({ ...env, [name]: '' })).rejects.toThrow(`required variable ${name}`);
  });
});

test("the image's build is sent every source folder, and its entry points are in the package", async () => {
  const folders = JSON.parse(textOf('tsconfig.json')).include;
  const sent = textOf('deploy/Dockerfile.dockerignore').split('\n');
  expect(folders.filter((folder) => !sent.includes(`!/${folder}`))).toEqual([]);
  expect(folders.filter((folder) => !textOf('deploy/terraform/image.tf').includes(folder))).toEqual([]);

  const [{ files }] = JSON.parse(
    await output('npm', ['pack', '--dry-run', '--json', '--ignore-scripts', '--offline'], {
      cwd: ROOT,
      env: process.env,
    }),
  );
  const entries = textOf('deploy/Dockerfile').match(/(?<=\/opt\/chatbeam\/)[\w/.]+/g);
  expect(entries).toEqual(['dist/scripts/chatbeam.js', 'dist/runners/worker.js']);
  expect(textOf('deploy/Dockerfile')).toMatch(
    /worker\.js (\/opt\/apache\/beam\/boot) [^]*ENTRYPOINT \["\1"\]\n$/,
  );
  expect(textOf('dist/runners/worker.js')).toMatch(/^#!\/usr\/bin\/env node\n/);
  expect(files.map(({ path }) => path)).toEqual(expect.arrayContaining(entries));
});
