import { Console } from 'node:console';
import { loadConfig } from '../model/config.js';
import { ChatbeamError, describeError } from '../model/errors.js';
import { parseArguments } from './arguments.js';
import { warn } from './output/terminal.js';

/** Carries out a command line. A failure is reported, and sets the exit status. */
export async function main(args: readonly string[]): Promise<void> {
  try {
    const invocation = parseArguments(args);
    if (!invocation) return;
    // Standard output holds results alone, whatever a library or a user's step logs.
    globalThis.console = new Console(process.stderr);
    const { command, words, flags, unknown } = invocation;
    const file = [flags.config].flat().at(-1) as string | undefined;
    const config = await loadConfig({ flags, environment: process.env, file });
    config.runnerOptions = { ...config.runnerOptions, ...unknown };
    const action = await command.load();
    await action(config, words);
  } catch (error) {
    report(error);
  }
}

export function report(error: unknown): void {
  process.exitCode = 1;
  const isExpected = error instanceof ChatbeamError;
  warn(
    isExpected
      ? error.message
      : `Unexpected error: ${describeError(error)}. Set CHATBEAM_DEBUG=1 to see where.`,
  );
  if (process.env.CHATBEAM_DEBUG) console.error(error);
}
