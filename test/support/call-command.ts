import { PassThrough } from 'node:stream';
import { main } from '../../scripts/main.js';

// The command's own code inside the test's process, which loads each library once. One call at a time.

let current;
afterEach(async () => {
  current?.interrupt();
  await current?.ended;
});

/** Begins a command line. `ended` gives its status and output, and `interrupt` is Ctrl-C. `typed` is a terminal's input. */
export function beginCall(args, { cwd, env = {}, isTTY = false, typed = undefined }) {
  const output = { stdout: '', stderr: '' };
  const streams = { stdout: Object.assign(new PassThrough(), { isTTY }), stderr: new PassThrough() };
  const before = {
    cwd: process.cwd(),
    console: globalThis.console,
    properties: ['stdout', 'stderr', 'exitCode', 'env', 'on', ...(typed === undefined ? [] : ['stdin'])].map(
      (name) => [name, Object.getOwnPropertyDescriptor(process, name)],
    ),
  };
  const handlers = {};
  const standIns = {
    ...streams,
    ...(typed !== undefined && { stdin: Object.assign(new PassThrough().end(typed), { isTTY: true }) }),
    exitCode: 0,
    env: { ...process.env, ...env },
    on: (event, handler) => ((handlers[event] = handler), process),
  };
  // Jest gives each test file a copy of `process`, so this reaches nothing else.
  for (const [name, value] of Object.entries(standIns))
    Object.defineProperty(process, name, { value, writable: true, configurable: true });
  for (const [name, stream] of Object.entries(streams))
    stream.setEncoding('utf8').on('data', (text) => (output[name] += text));
  process.chdir(cwd);

  const ended = main(args).then(async () => {
    await new Promise(setImmediate);
    const status = process.exitCode;
    for (const [name, descriptor] of before.properties) {
      if (descriptor) Object.defineProperty(process, name, descriptor);
      else delete process[name];
    }
    globalThis.console = before.console;
    process.chdir(before.cwd);
    current = undefined;
    return { status, ...output };
  });
  const interrupt = () => {
    handlers.SIGINT?.();
    delete handlers.SIGINT;
  };
  return (current = { output, stdout: streams.stdout, ended, interrupt });
}

export const call = (args, options) => beginCall(args, options).ended;
