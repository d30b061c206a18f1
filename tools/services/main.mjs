// Installs and starts the stand-ins for outside services, and stops them again.
//
//   main.mjs test [--only NAME,...] [JEST ARGUMENTS]   runs test/services against them
//   main.mjs up [--only NAME,...]                      leaves them up until Ctrl-C
import { spawn } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { availableParallelism, constants } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { CACHE, ensureInstalled } from './install.mjs';
import { ServiceError, stopAll } from './programs.mjs';
import { SERVICES } from './list.mjs';

const root = fileURLToPath(new URL('../..', import.meta.url));

/** Takes `--only` out of the arguments. */
function parse(args) {
  const at = args.findIndex((arg) => /^--only(=|$)/.test(arg));
  if (at < 0) return { rest: args };
  const joined = args[at].includes('=');
  const names = (joined ? args[at].slice('--only='.length) : (args[at + 1] ?? '')).split(',');
  const known = SERVICES.map(({ name }) => name);
  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined) {
    throw new ServiceError(`There is no service "${unknown}". Give --only some of ${known.join(',')}.`);
  }
  return {
    only: SERVICES.filter(({ name }) => names.includes(name)),
    rest: args.toSpliced(at, joined ? 1 : 2),
  };
}

/** Does something for all the services at once. A failure waits for the others, whose installs then last. */
async function forEach(services, action) {
  const results = await Promise.allSettled(services.map(action));
  const problems = results.flatMap(({ status, reason }, index) =>
    status === 'rejected' ? `Cannot set up ${services[index].title}: ${reason.message}` : [],
  );
  if (problems.length > 0) throw new ServiceError(problems.join('\n'));
  return results.map(({ value }) => value);
}

async function startAll(services, logs) {
  const variables = await forEach(services, async (service) => {
    const log = join(logs, `${service.name}.log`);
    return service.start({ folder: await ensureInstalled(service, log), log });
  });
  return Object.assign({}, ...variables);
}

function runTests(variables, args, signal) {
  const jest = createRequire(import.meta.url).resolve('jest/bin/jest');
  // These tests often wait for a server, so there are more workers than cores. Each may start a JVM.
  const workers = Math.min(availableParallelism() + 1, 5);
  const order = fileURLToPath(new URL('longest-first.mjs', import.meta.url));
  const flags = [`--maxWorkers=${workers}`, `--testSequencer=${order}`, '--selectProjects=services'];
  // Jest would take a path that came after --selectProjects for another project's name.
  const child = spawn(process.execPath, [jest, ...args, ...flags], {
    cwd: root,
    env: { ...process.env, ...variables },
    stdio: 'inherit',
  });
  signal.addEventListener('abort', () => child.kill(signal.reason));
  return new Promise((resolve, reject) => {
    child.once('error', reject).once('exit', (status) => resolve(status ?? 1));
  });
}

async function stayUp(services, variables, signal) {
  const furnished = await forEach(services, async (service) => (await service.furnish?.(variables)) ?? {});
  const all = (field) => furnished.flatMap((service) => service[field] ?? []);
  const [[topic], [input = 'FILE']] = [all('topic'), all('input')];
  const lines = [
    ...Object.entries(Object.assign({}, ...all('env'), variables)).map(
      ([name, value]) => `export ${name}='${value.replaceAll("'", "'\\''")}'`,
    ),
    '',
    ...(topic ? [`npx chatbeam publish FILE --to ${topic}`] : []),
    ['npx chatbeam run', input, ...all('output').map((url) => `--out ${url}`)].join(' '),
  ];
  console.log(`The stand-ins are up until Ctrl-C. In another terminal:\n\n${lines.join('\n')}`);
  // Waiting for a signal does not by itself keep Node running.
  while (!signal.aborted) await new Promise((resolve) => setTimeout(resolve, 100));
  return 0;
}

async function main([mode, ...args], signal) {
  const { only, rest } = parse(args);
  if (mode !== 'test' && (mode !== 'up' || rest.length > 0)) {
    throw new ServiceError('Usage: npm run services -- [--only NAME,...]');
  }
  const services = only ?? SERVICES.filter((service) => mode === 'test' || service.furnish);
  mkdirSync(CACHE, { recursive: true });
  const logs = mkdtempSync(join(CACHE, 'logs-'));
  const variables = await startAll(services, logs);
  signal.throwIfAborted();
  const status = await (mode === 'test'
    ? runTests(variables, rest, signal)
    : stayUp(services, variables, signal));
  if (mode === 'test' && !signal.aborted) for (const service of services) await service.check?.(variables);
  await stopAll();
  if (status === 0) rmSync(logs, { recursive: true, force: true });
  else console.error(`The stand-ins' logs are in ${logs}.`);
  return status;
}

const interruption = new globalThis.AbortController();
for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
  process.on(name, () => {
    interruption.abort(name);
    stopAll();
  });
}

try {
  process.exitCode = await main(process.argv.slice(2), interruption.signal);
} catch (error) {
  const { aborted, reason } = interruption.signal;
  if (!aborted) console.error(error instanceof ServiceError ? error.message : error);
  process.exitCode = aborted ? 128 + constants.signals[reason] : 1;
} finally {
  await stopAll();
}
