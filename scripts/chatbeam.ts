#!/usr/bin/env node
import { Console } from 'node:console';
import { loadConfig } from '../model/config.js';
import { ChatbeamError, describeError, errorCode } from '../model/errors.js';
import { parseArguments } from './arguments.js';
import { warn } from './output/terminal.js';

async function main(): Promise<void> {
  const invocation = parseArguments(process.argv.slice(2));
  if (!invocation) return;
  // Standard output holds results alone, whatever a library or a user's step logs.
  globalThis.console = new Console(process.stderr);
  const { command, words, flags, unknown } = invocation;
  const file = [flags.config].flat().at(-1) as string | undefined;
  const config = await loadConfig({ flags, environment: process.env, file });
  config.runnerOptions = { ...config.runnerOptions, ...unknown };
  await (
    await command.load()
  )(config, words);
}

function report(error: unknown): void {
  process.exitCode = 1;
  const isExpected = error instanceof ChatbeamError;
  warn(
    isExpected
      ? error.message
      : `Unexpected error: ${describeError(error)}. Set CHATBEAM_DEBUG=1 to see where.`,
  );
  if (process.env.CHATBEAM_DEBUG) console.error(error);
}

process.stdout.on('error', (error) => {
  // A reader such as `head` has all that it wants.
  if (errorCode(error) !== 'EPIPE') report(error);
  process.exit();
});
process.stderr.on('error', () => undefined);
process.on('uncaughtException', (error) => {
  report(error);
  process.exit();
});

// Node would otherwise exit with success, in silence, if all that is left is a promise that nothing settles.
process.once('beforeExit', () =>
  report(new Error('the work stopped short, waiting for something that cannot happen')),
);

void main()
  .catch(report)
  // Ends once the output is flushed, even if a user's step has left a timer or socket open.
  .then(() => process.stdout.write('', () => process.stderr.write('', () => process.exit())));
