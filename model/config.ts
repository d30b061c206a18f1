import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { closest, distance } from 'fastest-levenshtein';
import { ChatbeamError, describeError } from './errors.js';
import { isMapping, looseKey, ValueError } from './option-types.js';
import { variableOf, type NamedOption } from './options.js';
import { readTextFile } from './text-file.js';
import { withoutSecrets } from './urls.js';

const DEFAULT_FILES = ['chatbeam.yaml', 'chatbeam.yml'];

type Environment = Record<string, string | undefined>;

export interface ConfigFile {
  path: string;
  document: Record<string, unknown>;
}

/** Where options come from, strongest first. */
export interface ConfigSources {
  /** By flag, without its dashes. */
  flags: Record<string, unknown>;
  environment: Environment;
  file?: ConfigFile;
}

/** Reads the file named, else that of `CHATBEAM_CONFIG`, else `chatbeam.yaml` if there is one. */
export async function readConfigFile(
  named: string | undefined,
  environment: Environment,
): Promise<ConfigFile | undefined> {
  const path = named ?? (environment.CHATBEAM_CONFIG || DEFAULT_FILES.find((name) => existsSync(name)));
  if (path === undefined) return undefined;
  const document = (await parseYaml(readTextFile(path, 'the config file'), path)) ?? {};
  if (!isMapping(document)) throw new ChatbeamError(`${path} must hold options, as in "pipeline: analyze".`);
  return { path, document: withTrackedPhrases(document) };
}

/** Reads and checks each of `options` that was given. The values go by config key. */
export async function loadConfig(
  options: readonly NamedOption[],
  { flags, environment, file }: ConfigSources,
): Promise<Record<string, unknown>> {
  const config: Record<string, unknown> = {};
  for (const [key, raw] of Object.entries(file?.document ?? {})) {
    const option = optionOfKey(options, key);
    if (option && raw !== null)
      config[option.key] = parse(option, raw, `${key} in ${file!.path}`, dirname(resolve(file!.path)));
  }
  const channelsInFile = config.channels;
  for (const option of options) {
    const { key, flag, aliases, type } = option;
    // Kubernetes sets CHATBEAM_PORT to tcp://... beside a service that is named chatbeam.
    const isSet = (name: string) => environment[name] && !environment[name].startsWith('tcp://');
    const variable = [flag, ...aliases].map(variableOf).find(isSet);
    if (flags[flag] !== undefined) {
      config[key] = parse(option, type.isList ? flags[flag] : [flags[flag]].flat().at(-1), `--${flag}`);
    } else if (variable) {
      const text = environment[variable]!;
      const isYaml = type.isList && text.startsWith('[');
      config[key] = parse(option, isYaml ? await parseYaml(text, variable) : text, variable);
    }
  }
  if (file && config.channels === channelsInFile) config.channelsFile = resolve(file.path);
  return config;
}

/** An option's own key wins over another's alias, as `phrases` does over the earlier name of `--track`. */
function optionOfKey(options: readonly NamedOption[], given: string): NamedOption | undefined {
  const isGiven = (name: string) => looseKey(name) === looseKey(given);
  return (
    options.find(({ key }) => isGiven(key)) ??
    options.find(({ flag, aliases }) => [flag, ...aliases].some(isGiven))
  );
}

export function refuseUnknownKeys(options: readonly NamedOption[], { path, document }: ConfigFile): void {
  const unknown = Object.keys(document).find((key) => !optionOfKey(options, key));
  if (unknown === undefined) return;
  const meant = nearestOption(options, unknown);
  const advice = meant ? `Did you mean "${meant.key}"?` : 'See chatbeam run --help.';
  throw new ChatbeamError(`${path} has the unknown option "${unknown}". ${advice}`);
}

/** The option that a mistyped flag or key is within two letters of, under any of its names. */
export function nearestOption(options: readonly NamedOption[], mistyped: string): NamedOption | undefined {
  const given = looseKey(mistyped);
  const names = options.flatMap(({ key, flag, aliases }) => [key, flag, ...aliases].map(looseKey));
  const nearest = closest(given, names);
  return distance(given, nearest) <= Math.min(2, given.length / 2)
    ? optionOfKey(options, nearest)
    : undefined;
}

/** Under `phrases`, plain text is a phrase to track, as after `--phrases`, and a mapping is a rule. */
function withTrackedPhrases(document: Record<string, unknown>): Record<string, unknown> {
  const phrases = [document.phrases ?? []].flat();
  const tracked = phrases.filter((phrase) => typeof phrase === 'string' && !phrase.includes('='));
  if (tracked.length === 0) return document;
  const rules = phrases.filter((phrase) => !tracked.includes(phrase));
  return { ...document, phrases: rules, track: [document.track ?? [], tracked].flat() };
}

async function parseYaml(text: string, where: string): Promise<unknown> {
  const yaml = await import('yaml');
  try {
    // Every scalar stays text, so that a phrase named 007 or a regex of 1e3 is not changed into a number.
    const document: unknown = yaml.parse(text, {
      schema: 'failsafe',
      customTags: ['null'],
      logLevel: 'error',
    });
    return document;
  } catch (error) {
    const cause = describeError(error).replace(/(at line \d+, column \d+):.*/, '$1');
    const hint = /escape/i.test(cause) ? 'Put a regex in single quotes.' : 'Fix its syntax.';
    throw new ChatbeamError(`${where} is not valid YAML: ${cause}. ${hint}`);
  }
}

function parse({ type, secret }: NamedOption, raw: unknown, where: string, folder?: string): unknown {
  try {
    return type.parse(raw, folder);
  } catch (error) {
    if (!(error instanceof ValueError)) throw error;
    const given = typeof raw === 'string' && !secret ? `, not "${withoutSecrets(raw)}"` : '';
    throw new ChatbeamError(`${where} needs ${error.message}${given}.`);
  }
}
