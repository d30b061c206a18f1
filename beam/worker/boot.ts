import '../sdk.js';
import { format, parseArgs } from 'node:util';
import {
  ProvisionService,
  type GetProvisionInfoResponse,
  type ProvisionInfo,
} from 'apache-beam/proto/beam_provision_api';
import { Struct } from 'apache-beam/proto/google/protobuf/struct';
import { ChatbeamError, describeError } from '../../model/errors.js';
import { forkWorker, startChildWorker, TO_PARENT } from './child.js';
import { RunnerLog } from './log.js';
import { startWorkerPool } from './pool.js';
import { Connection } from './rpc.js';
import { Worker } from './worker.js';

export interface Boot {
  /** The script that calls `boot`, which sibling and pooled workers run too. */
  entry: string;
  /** Loads the steps. `option` reads one of the job's options, by its name in snake case. */
  load(option: (name: string) => unknown): Promise<void>;
}

const FLAGS = [
  'id',
  'provision_endpoint',
  'control_endpoint',
  'logging_endpoint',
  'sibling',
  'worker_pool',
] as const;
type Flags = Partial<Record<(typeof FLAGS)[number], string>>;

/**
 * Follows Beam's container contract: runs the workers that `args` and the provisioning service name, until
 * the runner lets them go. With `--worker_pool HOST:PORT` it serves a pool of them. Returns an exit status.
 */
export async function boot(args: string[], setup: Boot): Promise<number> {
  const options = Object.fromEntries(FLAGS.map((flag) => [flag, { type: 'string' as const }]));
  // Runners pass flags that we have no use for, and add more over time.
  const flags = parseArgs({ args, options, strict: false }).values as Flags;
  const told = new Promise<void>((resolve) => {
    for (const event of ['SIGTERM', 'SIGINT', 'message', 'disconnect']) process.once(event, () => resolve());
  });
  if (typeof flags.worker_pool === 'string') return servePool(flags.worker_pool, setup, told);
  if (typeof flags.id !== 'string' || typeof flags.provision_endpoint !== 'string') {
    throw new ChatbeamError(
      'A Beam runner starts this program, with --id and --provision_endpoint. To serve one, give --worker_pool HOST:PORT.',
    );
  }
  const info = await Promise.race([provision(flags.provision_endpoint, flags.id), told]);
  if (!info) return 0;
  const control = info.controlEndpoint?.url || flags.control_endpoint;
  if (!control) throw new ChatbeamError('The runner named no control endpoint. Give --control_endpoint.');

  const id = flags.sibling ?? flags.id;
  const log = new RunnerLog(info.loggingEndpoint?.url || flags.logging_endpoint, id);
  // A pool prints its workers' output. Without one, only the runner's log is sure to be kept, so log there.
  if (flags.sibling || !process.connected)
    console.log = console.info = (...parts) => log.write('INFO', format(...parts));
  const worker = startWorker(id, control, log, setup.load(optionReader(info)));
  // This tells a pool that we have started.
  void TO_PARENT.busy(false);
  // Node computes on one thread, so each sibling gets a process.
  const siblings = (flags.sibling ? [] : info.siblingWorkerIds).map((sibling) =>
    forkWorker(setup.entry, [...args, `--sibling=${sibling}`], { warn() {} }),
  );
  // A runner restarts failed containers, never single workers, so one dead sibling must end them all.
  const oneDied = new Promise<number>((resolve) => {
    worker.stopped.then(() => worker.startFailure && resolve(1)).catch(() => {});
    for (const { exited } of siblings) void exited.then((status) => status === 0 || resolve(1));
  });
  const allEnded = Promise.allSettled([worker, ...siblings].map(({ stopped }) => stopped));
  let status = (await Promise.race([oneDied, told, allEnded.then(() => 0)])) ?? 0;
  try {
    await Promise.all([worker, ...siblings].map((each) => each.stop()));
  } catch (error) {
    log.write('ERROR', `A step's teardown failed: ${describeError(error)}`);
    await TO_PARENT.teardownFailed(error);
    status = 1;
  }
  await log.close();
  return status;
}

async function provision(address: string, id: string): Promise<ProvisionInfo> {
  const connection = new Connection(ProvisionService, address, id);
  try {
    await connection.ready();
    return (await connection.unary<GetProvisionInfoResponse>('GetProvisionInfo', {})).info!;
  } catch (cause) {
    const problem = `No provisioning service answers at ${address} (${describeError(cause)}).`;
    throw new ChatbeamError(`${problem} The worker must share the runner's network.`, { cause });
  } finally {
    connection.close();
  }
}

/** The Job API spells an option as a URN. Dataflow keeps the plain names, under `options`. */
function optionReader({ pipelineOptions }: ProvisionInfo): (name: string) => unknown {
  const all = (pipelineOptions ? Struct.toJson(pipelineOptions) : {}) as Record<
    string,
    Record<string, unknown>
  >;
  return (name) => all[`beam:option:${name}:v1`] ?? all.options?.[name];
}

function startWorker(id: string, control: string, log: RunnerLog, loading: Promise<void>): Worker {
  loading.catch((error: unknown) => log.write('ERROR', describeError(error)));
  const warn = (message: string): void => {
    log.write('WARN', message);
    void TO_PARENT.warn(message);
  };
  const failed = (error: unknown): void => {
    log.write('ERROR', describeError(error));
    void TO_PARENT.failed(error);
  };
  return new Worker(
    id,
    control,
    { warn, failed, counted: TO_PARENT.counted, busy: TO_PARENT.busy },
    { loading },
  );
}

async function servePool(address: string, { entry }: Boot, told: Promise<void>): Promise<number> {
  const events = { warn: console.error, failed: (error: unknown) => console.error(describeError(error)) };
  const pool = await startWorkerPool((request) => startChildWorker(entry, request, events), address).catch(
    (cause: unknown) => {
      throw new ChatbeamError(
        `Cannot serve workers at ${address}: ${describeError(cause)}. Give a free HOST:PORT.`,
      );
    },
  );
  console.error(`Serving workers at ${pool.address}.`);
  await told;
  await pool.close();
  return 0;
}
