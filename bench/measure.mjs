import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { text } from 'node:stream/consumers';

export const LIMIT = { minutes: Number(process.env.BENCH_MINUTES ?? 20), megabytes: 12_000 };

const readOr = (read, otherwise) => {
  try {
    return read();
  } catch {
    return otherwise;
  }
};

/** The peak resident memory of a process and its descendants, in MB. Only Linux says; elsewhere it is zero. */
function peakOf(pid) {
  const status = readOr(() => readFileSync(`/proc/${pid}/status`, 'utf8'), '');
  const children = readOr(() => readdirSync(`/proc/${pid}/task`), []).flatMap(
    (task) =>
      readOr(() => readFileSync(`/proc/${pid}/task/${task}/children`, 'utf8'), '').match(/\d+/g) ?? [],
  );
  return children.reduce(
    (sum, child) => sum + peakOf(child),
    (Number(/VmHWM:\s*(\d+)/.exec(status)?.[1] ?? 0) * 1024) / 1e6,
  );
}

/** A pair of user and system times in a process's `stat`, in seconds over all its threads. Only Linux says. */
function cpuAt(pid, field) {
  const fields = readOr(() => readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1).split(' '), []);
  const [user = 0, system = 0] = fields.slice(field, field + 2).map(Number);
  return (user + system) / 100;
}

/** The CPU seconds of a running process. */
export const cpuOf = (pid) => cpuAt(pid, 11);

/** The CPU seconds of this process's children that have ended. */
const cpuOfChildren = () => cpuAt('self', 13);

/** Runs one program at a time under a cap on time and memory. Returns its times, peak memory and output. */
export async function measure([command, ...args], options = {}) {
  const start = performance.now();
  const cpuBefore = cpuOfChildren();
  const child = spawn(command, args, {
    ...options,
    stdio: ['ignore', 'pipe', 'pipe'],
    timeout: LIMIT.minutes * 60_000,
  });
  let megabytes = 0;
  const watching = globalThis.setInterval(() => {
    megabytes = Math.max(megabytes, peakOf(child.pid));
    if (megabytes > LIMIT.megabytes) child.kill('SIGKILL');
  }, 50);
  const [stdout, stderr, [status]] = await Promise.all([
    text(child.stdout),
    text(child.stderr),
    once(child, 'close'),
  ]).finally(() => globalThis.clearInterval(watching));
  if (status !== 0) throw new Error(`${command} ${args.join(' ')} failed:\n${stderr.slice(-2000)}`);
  return { seconds: (performance.now() - start) / 1000, cpu: cpuOfChildren() - cpuBefore, megabytes, stdout };
}
