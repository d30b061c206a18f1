import { parseArgs } from 'node:util';
import { loadConfig, readConfigFile, refuseUnknownKeys, type ConfigSources } from '../model/config.js';
import { listOptions } from '../model/options.js';
import { asksForHelp, parseArguments } from './arguments.js';
import { optionsOf, PLUGIN_OPTIONS, refuseNameClashes, type CommandName, type Config } from './command.js';

/** The command to carry out, with its options from flags, variables and the config file. Nothing for help. */
export async function configure(
  args: readonly string[],
  environment: ConfigSources['environment'],
): Promise<{ name: CommandName; words: string[]; config: Config } | undefined> {
  // Plugins add flags and keys, so the flags that lead to plugins are read before any is checked.
  const many = { type: 'string', multiple: true } as const;
  const { values: early } = parseArgs({
    args,
    strict: false,
    options: { config: many, plugin: many, plugins: many },
  });
  const path = early.config?.findLast((value) => typeof value === 'string');
  const file = asksForHelp(args) ? undefined : await readConfigFile(path, environment);
  const plugin = early.plugins ? [...(early.plugin ?? []), ...early.plugins] : early.plugin;
  await loadPlugins({ flags: { plugin }, environment, file });

  const invocation = parseArguments(args);
  if (!invocation) return undefined;
  const { name, words, flags, unknown } = invocation;
  if (file) refuseUnknownKeys(optionsOf(), file);
  const config: Config = await loadConfig(optionsOf(), { flags, environment, file });
  if (Object.keys(unknown).length > 0) config.runnerOptions = { ...config.runnerOptions, ...unknown };
  return { name, words, config };
}

async function loadPlugins(sources: ConfigSources): Promise<void> {
  const { plugins = [] }: Config = await loadConfig(listOptions(PLUGIN_OPTIONS), sources);
  if (plugins.length === 0) return;
  const { importDefault } = await import('../runners/load-pipeline.js');
  for (const plugin of plugins) await importDefault(plugin);
  refuseNameClashes();
}
