import '../../beam/sdk.js';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect, createServer, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import {
  BeamFnControl,
  BeamFnLogging,
  InstructionRequest,
  LogEntry_Severity_Enum,
} from 'apache-beam/proto/beam_fn_api';
import { GetProvisionInfoResponse, ProvisionService } from 'apache-beam/proto/beam_provision_api';
import { Struct } from 'apache-beam/proto/google/protobuf/struct';
import { describeCode } from '../../runners/worker-code.js';
import { serve, until } from '../support/fake-fn-runner.js';
import { workspace } from '../support/workspace.js';

const WORKER = join(__dirname, '..', '..', 'dist', 'runners', 'worker.js');

const cleanups = [];
afterEach(() => cleanups.splice(0).forEach((cleanup) => cleanup()));

function startWorker(args) {
  const child = spawn(process.execPath, [WORKER, ...args]);
  let stderr = '';
  child.stderr.on('data', (text) => (stderr += text));
  cleanups.push(() => child.kill('SIGKILL'));
  return once(child, 'close').then(([status]) => ({ status, stderr }));
}

/** An address that drops its first two connections, as a service does that has yet to start. */
async function lateAddress(address) {
  let tries = 0;
  const proxy = createServer((socket) => {
    if (tries++ < 2) return void socket.destroy();
    const onward = connect(Number(address.split(':')[1]), '127.0.0.1');
    socket
      .on('error', () => {})
      .pipe(onward.on('error', () => {}))
      .pipe(socket);
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  cleanups.push(() => proxy.close());
  return `127.0.0.1:${(proxy.address() as AddressInfo).port}`;
}

/** Boots the built worker against a runner that provisions `options`, and notes what each worker id does. */
async function boot(options, siblingWorkerIds = [], addressOf = async (address) => address) {
  const [controls, logs] = [new Map(), []];
  const idOf = (call) => call.metadata.get('worker_id')[0];
  const GetProvisionInfo = (call, respond) => {
    const info = {
      siblingWorkerIds,
      controlEndpoint: { url: control },
      loggingEndpoint: { url: logging },
      pipelineOptions: Struct.fromJson(options),
    };
    respond(
      idOf(call) === 'main' ? null : new Error('unknown id'),
      GetProvisionInfoResponse.create({ info }),
    );
  };
  const Logging = (call) =>
    call
      .on('data', ({ logEntries: [{ severity, message }] }) =>
        logs.push(`${idOf(call)} ${LogEntry_Severity_Enum[severity]} ${message}`),
      )
      .on('end', () => call.end());
  const server = await serve(
    [ProvisionService, { GetProvisionInfo }],
    [BeamFnLogging, { Logging }],
    [
      BeamFnControl,
      {
        Control: (call) => controls.set(idOf(call), call),
        GetProcessBundleDescriptor: (_, respond) =>
          respond(null, {
            id: 'd',
            transforms: {},
            pcollections: {},
            windowingStrategies: {},
            coders: {},
            environments: {},
          }),
      },
    ],
  );
  cleanups.push(server.stop);
  const [provision, control, logging] = await Promise.all([0, 1, 2].map(() => addressOf(server.address)));
  const ended = startWorker([
    '--id=main',
    '--provision_endpoint',
    provision,
    '--semi_persist_dir=/none',
    '--new_flag=1',
  ]);
  return { controls, logs, ended };
}

test("each sibling waits for its runner and gets a worker with the user's code, and all end when the runner lets them go", async () => {
  const space = workspace();
  space.file('word.ts', "export const word: string = 'loaded';");
  const file = space.file('mine.ts', "import { word } from './word.js'; console.log(word);");
  const code = await describeCode([file], { sharesDisk: false });
  space.file('word.ts', 'throw new Error("read from disk");');

  const { controls, logs, ended } = await boot({ options: { chatbeam_code: code } }, ['second'], lateAddress);
  await until(() => controls.size === 2 && logs.length === 2);
  expect([...controls.keys()].sort()).toEqual(['main', 'second']);
  expect(logs.sort()).toEqual(['main INFO loaded', 'second INFO loaded']);
  for (const call of controls.values()) call.end();
  expect(await ended).toEqual({ status: 0, stderr: '' });
});

test("another version's job fails its bundles, and the runner's log says why", async () => {
  const code = Buffer.from(JSON.stringify({ version: '0.0.0', ours: [] })).toString('base64');
  const { controls, logs } = await boot({ 'beam:option:chatbeam_code:v1': code });
  await until(() => controls.size === 1 && logs.length > 0);
  expect(logs[0]).toMatch(/^main ERROR The job is from chatbeam 0\.0\.0/);
  const request = { oneofKind: 'processBundle', processBundle: { processBundleDescriptorId: 'd' } };
  controls.get('main').write(InstructionRequest.create({ instructionId: 'b', request }));
  const [{ error }] = await once(controls.get('main'), 'data');
  expect(error).toMatch(/Use one version for both\.$/);
});

test('a worker whose control stream is refused says so, and exits with a failure', async () => {
  const info = {};
  const GetProvisionInfo = (_, respond) => respond(null, GetProvisionInfoResponse.create({ info }));
  const { address, stop } = await serve([ProvisionService, { GetProvisionInfo }]);
  cleanups.push(stop);
  expect(
    await startWorker(['--id=a', `--provision_endpoint=${address}`, `--control_endpoint=${address}`]),
  ).toEqual({
    status: 1,
    stderr: expect.stringContaining(`No control service answers at ${address}`),
  });
});

test('run by hand, it says what it is for', async () => {
  expect(await startWorker([])).toEqual({
    status: 1,
    stderr: expect.stringMatching(/^A Beam runner starts this program.*\n$/),
  });
});
