import { useFakeBigQuery } from './harness.js';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { signIn } from '../../../clients/google-cloud.js';
import { startDashboard } from '../../../dashboard/index.js';
import { BYTE_SIZE } from '../../../model/byte-size.js';
import { COMMANDS, optionsOf } from '../../../scripts/command.js';
import { call } from '../../support/call-command.js';

const world = useFakeBigQuery();
const cwd = mkdtempSync(join(tmpdir(), 'chatbeam-'));
afterAll(() => rmSync(cwd, { recursive: true }));

const REFUSAL = /exceeded limit for bytes billed.*Raise --max-bytes-billed above its cap of (\S+)/;

test('sizes are read in either unit, and anything else is refused', () => {
  expect(['5', '1.5kB', '20 GB', '1TiB', 7].map((size) => BYTE_SIZE.parse(size))).toEqual([
    5,
    1500,
    20e9,
    2 ** 40,
    7,
  ]);
  for (const size of ['', '0', '-1GB', '5G', '5Gb', '99999PB'])
    expect(() => BYTE_SIZE.parse(size)).toThrow('such as');
});

test.each([
  ['query', 'SELECT 1', '--from'],
  ['highlights', '--from'],
  ['forget', '--user', 'ann', '--remote-store'],
  ['run', '--offline', '--pipeline', 'chat-stats', '--input'],
])('%s stops at its limit, and names the flag', async (...args) => {
  await world.open();
  world.fake.bytesBilled = 2e9;
  const { status, stderr } = await call([...args, world.fake.url, '--max-bytes-billed', '1GB'], { cwd });
  expect([status, REFUSAL.exec(stderr)?.[1]]).toEqual([1, '1GB']);
});

test('every command takes the limit', () => {
  const lacks = (name) => !optionsOf(name).some(({ flag }) => flag === 'max-bytes-billed');
  expect(Object.keys(COMMANDS).filter(lacks)).toEqual([]);
});

test('the dashboard has a limit by default, and Health adds up what it billed', async () => {
  await world.open();
  const dashboard = await startDashboard({ from: world.fake.url, port: 0, warn() {} });
  const health = async () => (await fetch(`${dashboard.url}/api/health`)).json();
  try {
    world.fake.bytesBilled = 51e9;
    expect(REFUSAL.exec((await health()).error)?.[1]).toBe('50GB');
    world.fake.bytesBilled = 1000;
    const { billing } = await health();
    expect(billing).toMatchObject({ bytesBilled: 1000 * world.fake.statements.length, maxBytesBilled: 50e9 });
    expect(billing.bytesBilled).toBeGreaterThan(0);
    expect((await health()).billing).toEqual(billing);
  } finally {
    await dashboard.close();
  }
});

test('a process signs in once, and tries again after a failure', async () => {
  const file = join(cwd, 'login.json');
  // With a project named, the library does not ask `gcloud` for one.
  Object.assign(process.env, { GOOGLE_APPLICATION_CREDENTIALS: file, GCLOUD_PROJECT: 'test' });
  await expect(signIn('BigQuery')).rejects.toThrow('Cannot use the Google Cloud credentials');
  writeFileSync(
    file,
    JSON.stringify({ type: 'authorized_user', client_id: 'a', client_secret: 'b', refresh_token: 'c' }),
  );
  const [first, second] = await Promise.all([signIn('BigQuery'), signIn('Pub/Sub')]);
  expect(second.authClient).toBe(first.authClient);
});
