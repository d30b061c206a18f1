import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { ChatbeamError, describeError } from './errors.js';
import { isMapping, looseKey, ValueError } from './option-types.js';
import { flagOf, OPTIONS, variableOf, type Config, type OptionName } from './options.js';
import { readTextFile } from './text-file.js';
import { withoutSecrets } from './urls.js';

const DEFAULT_FILES = ['chatbeam.yaml', 'chatbeam.yml'];
const NAMES = Object.keys(OPTIONS) as OptionName[];

/** Where options come from, strongest first. */
export interface ConfigSources {
  /** By flag, without its dashes. */
  flags: Record<string, unknown>;
  environment: Record<string, string | undefined>;
  /** Without it, `CHATBEAM_CONFIG`, or `chatbeam.yaml` if there is one. */
  file?: string;
}

/** Reads and checks every option that was given. */
export async function loadConfig({ flags, environment, file }: ConfigSources): Promise<Config> {
  const path = file ?? (environment.CHATBEAM_CONFIG || DEFAULT_FILES.find((name) => existsSync(name)));
  const config: Record<string, unknown> = path === undefined ? {} : await readConfigFile(path);
  const channelsInFile = config.channels;
  for (const name of NAMES) {
    const flag = flags[flagOf(name)];
    const variable = environment[variableOf(name)];
    const { isList } = OPTIONS[name].type;
    if (flag !== undefined) {
      config[name] = parse(name, isList ? flag : [flag].flat().at(-1), `--${flagOf(name)}`);
      // Kubernetes sets CHATBEAM_PORT to tcp://... beside a service that is named chatbeam.
    } else if (variable && !variable.startsWith('tcp://')) {
      const isYaml = isList && variable.startsWith('[');
      config[name] = parse(
        name,
        isYaml ? await parseYaml(variable, variableOf(name)) : variable,
        variableOf(name),
      );
    }
  }
  if (path !== undefined && config.channels === channelsInFile) config.channelsFile = resolve(path);
  return config;
}

async function readConfigFile(path: string): Promise<Record<string, unknown>> {
  const document = (await parseYaml(readTextFile(path, 'the config file'), path)) ?? {};
  if (!isMapping(document)) throw new ChatbeamError(`${path} must hold options, as in "pipeline: analyze".`);
  const config: Record<string, unknown> = {};
  for (const [key, raw] of Object.entries(withTrackedPhrases(document))) {
    const name = NAMES.find((name) => [name, flagOf(name)].map(looseKey).includes(looseKey(key)));
    if (!name) throw new ChatbeamError(`${path} has the unknown option "${key}". See chatbeam run --help.`);
    if (raw !== null) config[name] = parse(name, raw, `${key} in ${path}`, dirname(resolve(path)));
  }
  return config;
}

/** Under `phrases`, plain text means what it does after `--phrases`, and a mapping is a rule. */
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
    const hint = /escape/i.test(cause) ? 'Put a regex in single quotes.' : 'Mend its syntax.';
    throw new ChatbeamError(`${where} is not valid YAML: ${cause}. ${hint}`);
  }
}

function parse(name: OptionName, raw: unknown, where: string, folder?: string): unknown {
  try {
    return OPTIONS[name].type.parse(raw, folder);
  } catch (error) {
    if (!(error instanceof ValueError)) throw error;
    const given = typeof raw === 'string' ? `, not "${withoutSecrets(raw)}"` : '';
    throw new ChatbeamError(`${where} needs ${error.message}${given}.`);
  }
}
