// Runs other programs: those that install a stand-in, and the stand-ins themselves.
import { spawn, spawnSync } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { chownSync, closeSync, mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';

export const LOOPBACK = '127.0.0.1';
export const EXE = process.platform === 'win32' ? '.exe' : '';

const START_TIMEOUT = 180_000;
const STOP_TIMEOUT = 5000;

/** A fault that the user can fix, printed without a stack trace. */
export class ServiceError extends Error {}

const running = new Set();
const scratch = [];
let stopping = false;

/** The first of `commands` that is installed in version `least` or later. */
export function findProgram({ name, commands, args, least, site }) {
  let found = '';
  for (const command of commands) {
    const { stdout } = spawnSync(command, args, { encoding: 'utf8' });
    const version = /\d+\.\d+/.exec(stdout ?? '')?.[0];
    if (!version) continue;
    if (version.localeCompare(least, 'en', { numeric: true }) >= 0) return command;
    found ||= version;
  }
  throw new ServiceError(
    `it needs ${name} ${least} or later, and ${found || 'none'} is on the PATH. ` +
      `Install it from ${site}, or leave this service out with --only.`,
  );
}

export function findGo() {
  return findProgram({
    name: 'Go',
    commands: ['go'],
    args: ['version'],
    // From this version on, Go fetches the newer toolchain that a module asks for.
    least: '1.21',
    site: 'https://go.dev/dl/',
  });
}

/** As `run`, but each call waits for the one before. */
export function runInTurn() {
  let last = Promise.resolve();
  return (...args) => {
    const start = () => run(...args);
    return (last = last.then(start, start));
  };
}

const runGo = runInTurn();

/**
 * Runs `go`, one build at a time and all alike, so that the packages they share are compiled once.
 * Optimising takes longer than it would save in a test.
 */
export function buildWithGo([verb, ...args], { env, optimise = false, ...options }) {
  const compiler = `-gcflags=all=-dwarf=false${optimise ? '' : ' -N -l'}`;
  const flags = ['-buildvcs=false', compiler, '-ldflags=-s -w'];
  return runGo(findGo(), [verb, ...flags, ...args], {
    ...options,
    env: { CGO_ENABLED: '0', GOGC: '400', GOWORK: 'off', ...env },
  });
}

/** Starts a program, with its output added to the file `log`. `ended` resolves with how it ended. */
function launch(command, args, { log, env, cwd, user }) {
  if (stopping) throw new ServiceError('it was interrupted.');
  const output = openSync(log, 'a');
  const child = spawn(command, args, {
    cwd,
    ...user,
    env: { ...process.env, ...env },
    stdio: ['ignore', output, output],
    // In a group of its own, it is stopped together with its children, and only by us.
    detached: process.platform !== 'win32',
  });
  closeSync(output);
  const ended = new Promise((resolve) => {
    child.once('error', (error) => resolve(error.message));
    child.once('exit', (status, signal) => resolve(signal ?? `exit status ${status}`));
  }).finally(() => running.delete(program));
  const program = { pid: child.pid, ended };
  running.add(program);
  return program;
}

function failure(problem, log) {
  const tail = readFileSync(log, 'utf8').trimEnd().split('\n').slice(-10).join('\n');
  return new ServiceError(`${problem}. The end of ${log}:\n${tail.slice(-2000)}`);
}

/** Runs a program to its end, and throws if it fails. */
export async function run(command, args, options) {
  const outcome = await launch(command, args, options).ended;
  if (outcome !== 'exit status 0') throw failure(`${command} failed (${outcome})`, options.log);
}

/** Starts a server, and returns once it listens on all of `options.ports` and is `options.isReady()`. */
export async function serve(command, args, options) {
  let outcome;
  const program = launch(command, args, options);
  program.ended.then((how) => (outcome = how));
  const deadline = Date.now() + START_TIMEOUT;
  const { ports, isReady = () => true } = options;
  while (!(await Promise.all(ports.map(isListening))).every(Boolean) || !(await isReady())) {
    if (outcome) throw failure(`it ended while starting (${outcome})`, options.log);
    if (Date.now() > deadline) throw failure('it did not start listening in time', options.log);
    await delay(100);
  }
  return program;
}

function isListening(port) {
  return new Promise((resolve) => {
    const socket = connect(port, LOOPBACK);
    socket.once('error', () => resolve(false));
    socket.once('connect', () => {
      socket.destroy();
      resolve(true);
    });
  });
}

/** A folder for a server's data, which is removed when this process ends. */
export function scratchFolder(name, user) {
  const folder = mkdtempSync(join(tmpdir(), `chatbeam-${name}-`));
  scratch.push(folder);
  if (user) chownSync(folder, user.uid, user.gid);
  return folder;
}

const handedOut = new Set();

/**
 * A port below those that systems hand out by themselves, so that no other listener or connection takes it
 * while its server starts or restarts.
 */
export async function freePort() {
  const port = randomInt(20_000, 32_768);
  if (handedOut.has(port)) return freePort();
  handedOut.add(port);
  const server = createServer().listen(port, LOOPBACK);
  try {
    await once(server, 'listening');
  } catch (error) {
    if (error.code === 'EADDRINUSE') return freePort();
    throw error;
  }
  await once(server.close(), 'close');
  return port;
}

function signalAll(signal) {
  for (const { pid } of running) {
    try {
      if (pid) process.kill(process.platform === 'win32' ? pid : -pid, signal);
    } catch {
      // It has just ended by itself.
    }
  }
}

/** Ends every program that was started here as a crash would. They may be started again. */
export async function killAll() {
  const ended = Promise.all([...running].map((program) => program.ended));
  signalAll('SIGKILL');
  await ended;
}

/** Stops every program that was started here, and lets no more start. */
export async function stopAll() {
  stopping = true;
  const ended = Promise.all([...running].map((program) => program.ended));
  signalAll('SIGTERM');
  const timer = setTimeout(() => signalAll('SIGKILL'), STOP_TIMEOUT);
  await ended;
  clearTimeout(timer);
}

// Covers an uncaught error too.
process.once('exit', () => {
  signalAll('SIGKILL');
  for (const folder of scratch) rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
});
