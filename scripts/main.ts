import { Console } from 'node:console';
import { ChatbeamError, describeError } from '../model/errors.js';
import { configureSinks } from '../sinks/index.js';
import type { Config } from './command.js';
import { configure } from './configure.js';
import { warn } from './output/terminal.js';

type Action = (config: Config, words: string[]) => Promise<void>;

/** Carries out a command line. A failure is reported, and sets the exit status. */
export async function main(args: readonly string[]): Promise<void> {
  try {
    // Standard output holds results alone, whatever a library or a user's step logs.
    globalThis.console = new Console(process.stderr);
    const invocation = await configure(args, process.env);
    if (!invocation) return;
    const { name, words, config } = invocation;
    configureSinks(config);
    const actions = (await import(`./commands/${name}.js`)) as Record<string, Action>;
    await actions[name](config, words);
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
