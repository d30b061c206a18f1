import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';

export const COMMAND = join(__dirname, '..', '..', 'dist', 'scripts', 'chatbeam.js');

const children = new Set<ReturnType<typeof spawn>>();
afterEach(() => {
  for (const child of children) child.kill('SIGKILL');
});

/** Starts the built command. `ended` gives its status and output. It is killed when the test ends. */
export function startCommand(args, { cwd, env = {}, input = undefined }) {
  const child = spawn(process.execPath, [COMMAND, ...args], { cwd, env: { ...process.env, ...env } });
  const output = { stdout: '', stderr: '' };
  children.add(child);
  child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
  child.stdin.on('error', () => {});
  if (input !== undefined) child.stdin.end(input);
  const ended = once(child, 'close').then(([status, signal]) => {
    children.delete(child);
    return { status, signal, ...output };
  });
  return { child, output, ended };
}

export function command(args, options) {
  return startCommand(args, { input: '', ...options }).ended;
}

/** Runs a command that must succeed, and parses what it prints. */
export async function commandJson(args, options) {
  const { status, stdout, stderr } = await command(args, options);
  if (status !== 0) throw new Error(`chatbeam ${args.join(' ')} ended with ${status}: ${stderr}`);
  return JSON.parse(stdout);
}

/** A loopback port that nothing listens on, for a command that must be told one. */
export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}
