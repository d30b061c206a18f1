import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { connect, createServer, type AddressInfo } from 'node:net';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import { sleep } from '../../model/backoff.js';
import { ChatbeamError } from '../../model/errors.js';

export const LOOPBACK = '127.0.0.1';

const LEAST_VERSION = 17;
const START_MILLISECONDS = 300_000;
/** The parts of the JDK that Flink and Spark reach into. */
const OPENED = [
  'lang',
  'lang.invoke',
  'lang.reflect',
  'io',
  'net',
  'nio',
  'text',
  'time',
  'util',
  'util.concurrent',
  'util.concurrent.atomic',
  'util.concurrent.locks',
];

/** Runs a command until its own standard input closes, which happens however its parent ends. */
const GUARD = `
  const [command, ...args] = process.argv.slice(1);
  const child = require('node:child_process').spawn(command, args, { stdio: ['ignore', 1, 2] });
  child.on('exit', (status) => process.exit(status ?? 1));
  process.stdin.on('close', () => child.kill('SIGKILL')).resume();`;

/** The `java` of `JAVA_HOME`, or else of the PATH. An error says that `engine` needs it. */
export async function findJava(engine: string, env = process.env): Promise<string> {
  const java = env.JAVA_HOME ? join(env.JAVA_HOME, 'bin', 'java') : 'java';
  const { stderr } = await promisify(execFile)(java, ['-version'], { env }).catch(() => ({ stderr: '' }));
  const version = /version "(?:1\.)?(\d+)/.exec(stderr)?.[1];
  if (Number(version) >= LEAST_VERSION) return java;
  throw new ChatbeamError(
    `${engine} needs Java ${LEAST_VERSION}, and ${env.JAVA_HOME ? 'JAVA_HOME' : 'the PATH'} has ${version ? `Java ${version}` : 'none'}. ` +
      'Install it from https://adoptium.net/, or set JAVA_HOME.',
  );
}

export interface Jvm {
  java: string;
  jars: string[];
  /** Holds its logs and temporary files. */
  folder: string;
  env?: Record<string, string>;
}

export interface JavaServer {
  log: string;
  stop(): Promise<void>;
}

export interface JavaProgram {
  mainClass: string;
  args: string[];
  /** It has started once it listens on this. */
  port: number;
  flags?: string[];
}

/** Starts a Java server, which never outlives this process. */
export async function startJava(jvm: Jvm, program: JavaProgram, signal?: AbortSignal): Promise<JavaServer> {
  const name = program.mainClass.split('.').at(-1)!;
  const log = join(jvm.folder, `${name}.log`);
  const flags = [
    ...OPENED.map((part) => `--add-opens=java.base/java.${part}=ALL-UNNAMED`),
    '--add-opens=java.base/sun.nio.ch=ALL-UNNAMED',
    '-XX:+ExitOnOutOfMemoryError',
    `-Djava.io.tmpdir=${jvm.folder}`,
    '-Dorg.slf4j.simpleLogger.showDateTime=true',
    ...(program.flags ?? []),
    ...(process.env.CHATBEAM_JAVA_OPTIONS?.match(/\S+/g) ?? []),
  ];
  const output = openSync(log, 'a');
  const guard = spawn(
    process.execPath,
    ['-e', GUARD, '--', jvm.java, ...flags, program.mainClass, ...program.args],
    {
      // Beam carries Google's libraries, which would otherwise look for a cloud's metadata server.
      env: { ...process.env, NO_GCE_CHECK: 'true', ...jvm.env, CLASSPATH: jvm.jars.join(delimiter) },
      stdio: ['pipe', output, output],
      // Ctrl-C must reach only us, so that the job is cancelled first.
      detached: process.platform !== 'win32',
    },
  );
  closeSync(output);
  const exited = once(guard, 'exit');
  const stop = async (): Promise<void> => {
    guard.stdin!.destroy();
    await exited;
  };
  for (
    const deadline = Date.now() + START_MILLISECONDS;
    !(await isListening(program.port));
    await sleep(100)
  ) {
    if (guard.exitCode === null && !signal?.aborted && Date.now() < deadline) continue;
    await stop();
    signal?.throwIfAborted();
    const reason = /^.*(?:Error|Exception|Unrecognized|Invalid).*$/m.exec(readFileSync(log, 'utf8'))?.[0];
    throw new ChatbeamError(
      `Java's ${name} did not start (${reason?.slice(0, 300) ?? 'it gave no reason'}).`,
    );
  }
  return { log, stop };
}

function isListening(port: number): Promise<boolean> {
  const socket = connect(port, LOOPBACK);
  return once(socket, 'connect')
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy());
}

/** Different ports that are free now. Left to pick its own, Beam would listen on every network. */
export async function freePorts(count: number): Promise<number[]> {
  const servers = Array.from({ length: count }, () => createServer().listen(0, LOOPBACK));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}
