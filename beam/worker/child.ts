import { fork } from 'node:child_process';
import type { StartWorkerRequest } from 'apache-beam/proto/beam_fn_api';
import { ChatbeamError, describeError } from '../../model/errors.js';
import type { Secrets } from '../secrets.js';
import type { RunningWorker } from './pool.js';
import type { WorkerEvents } from './worker.js';

/** How long a worker that was told to stop has for its steps' teardowns. */
const STOP_MILLISECONDS = 15_000;

/** A worker died before it reached its runner, which would wait for it for ever. */
export class StartFailure extends ChatbeamError {}

type Failure = { message: string; isOurs: boolean };
type Report =
  | { warn: string }
  | { busy: boolean }
  | { counted: [string, number][] }
  | { failed: Failure }
  | { teardown: Failure };

function failureOf(error: unknown): Failure {
  return { message: describeError(error), isOurs: error instanceof ChatbeamError };
}

function errorOf({ message, isOurs }: Failure): Error {
  return isOurs ? new ChatbeamError(message) : new Error(message);
}

function report(news: Report): Promise<void> {
  return new Promise((resolve) => (process.connected ? process.send!(news, () => resolve()) : resolve()));
}

/** What a worker in a child process tells its parent. Without a parent, these do nothing. */
export const TO_PARENT = {
  warn: (warn: string): Promise<void> => report({ warn }),
  busy: (busy: boolean): Promise<void> => report({ busy }),
  counted: (counters: ReadonlyMap<string, number>): Promise<void> => report({ counted: [...counters] }),
  failed: (error: unknown): Promise<void> => report({ failed: failureOf(error) }),
  teardownFailed: (error: unknown): Promise<void> => report({ teardown: failureOf(error) }),
};

/** Runs the script `entry` with a runner's boot arguments. It ends when this process does. */
export function forkWorker(
  entry: string,
  args: string[],
  events: WorkerEvents,
  secrets: Secrets = {},
): RunningWorker & { exited: Promise<number | null> } {
  const child = fork(entry, args, {
    env: { ...process.env, ...secrets },
    execArgv: process.execArgv.filter((flag) => flag.startsWith('--max-old-space-size=')),
    stdio: ['ignore', 2, 2, 'ipc'],
    // Detached, so that Ctrl-C reaches only the parent, which cancels the job before its workers exit.
    detached: process.platform !== 'win32',
  });
  let [isStopping, teardownError]: [boolean, Error?] = [false];
  let hasStarted = false;
  child.on('message', (news: Report) => {
    hasStarted = true;
    if ('warn' in news) events.warn(news.warn);
    else if ('busy' in news) events.busy?.(news.busy);
    else if ('counted' in news) events.counted?.(new Map(news.counted));
    else if ('failed' in news) events.failed?.(errorOf(news.failed));
    else teardownError = errorOf(news.teardown);
  });
  const exited = new Promise<number | null>((resolve) => {
    const end = (status: number | null, how: string): void => {
      const error = hasStarted
        ? new Error(`a worker died (${how}).`)
        : new StartFailure(`A worker could not start (${how}). Fix what it printed above, and run again.`);
      if (status !== 0 && !isStopping && !teardownError) events.failed?.(error);
      events.busy?.(false);
      resolve(status);
    };
    child.once('close', (status, signal) => end(status, signal ?? `exit status ${status}`));
    child.on('error', (error) => child.pid === undefined && end(null, describeError(error)));
  });
  const stopped = exited.then(() => (teardownError ? Promise.reject(teardownError) : undefined));
  stopped.catch(() => {});
  function stop(): Promise<void> {
    if (!isStopping) {
      isStopping = true;
      if (child.connected) child.send('stop', () => {});
      const timer = setTimeout(() => child.kill('SIGKILL'), STOP_MILLISECONDS);
      void exited.then(() => clearTimeout(timer));
    }
    return stopped;
  }
  return { stop, stopped, exited };
}

/** Starts the worker that a runner asks a pool for, in a process of its own. */
export function startChildWorker(
  entry: string,
  request: StartWorkerRequest,
  events: WorkerEvents,
  secrets?: Secrets,
): RunningWorker {
  const endpoints = (['provision', 'control', 'logging'] as const).flatMap((service) => {
    const url = request[`${service}Endpoint`]?.url;
    return url ? `--${service}_endpoint=${url}` : [];
  });
  return forkWorker(entry, [`--id=${request.workerId}`, ...endpoints], events, secrets);
}
