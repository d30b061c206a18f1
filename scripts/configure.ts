import { loadConfig, readConfigFile, refuseUnknownKeys } from '../model/config.js';
import { parseArguments } from './arguments.js';
import { optionsOf, type CommandName, type Config } from './command.js';

/** The command to carry out, with its options from flags, variables and the config file. Nothing for help. */
export async function configure(
  args: readonly string[],
  environment: Record<string, string | undefined>,
): Promise<{ name: CommandName; words: string[]; config: Config } | undefined> {
  const invocation = parseArguments(args);
  if (!invocation) return undefined;
  const { name, words, flags, unknown } = invocation;
  const file = await readConfigFile([flags.config].flat().at(-1) as string | undefined, environment);
  if (file) refuseUnknownKeys(optionsOf(), file);
  const config: Config = await loadConfig(optionsOf(), { flags, environment, file });
  if (Object.keys(unknown).length > 0) config.runnerOptions = { ...config.runnerOptions, ...unknown };
  return { name, words, config };
}
