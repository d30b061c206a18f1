// How a component declares its options: as a table, from which come its options type, its defaults and checks,
// and the command's flags, variables, config keys, help and reference. A table's file imports nothing heavy.
import { inspect } from 'node:util';
import { ChatbeamError } from './errors.js';
import { SWITCH, text, ValueError, type OptionType } from './option-types.js';

export interface Option<Value = unknown> {
  type: OptionType<Value>;
  /** For help. The default is added to it. */
  about: string;
  /** As it would be written in the config file, such as `'30s'`. */
  default?: string | number | boolean | readonly string[];
  /** The config key, where it is not the option's name in its table. Options with one key share a value. */
  key?: string;
  /** Where the flag is not the key in kebab case. The variable follows the flag. */
  flag?: string;
  /** Other flags that mean the same, such as earlier names. Each is a variable and a key too. */
  aliases?: readonly string[];
  /** Whether one flag takes all the words after it. */
  takesMany?: boolean;
  /** Whether the value is kept out of errors, and out of the graphs that other runners get. */
  secret?: boolean;
  /** Whether help and the reference leave it out. */
  hidden?: boolean;
}

/** A component's options by their names in the SDK. A nested table holds those of one of its parts. */
export interface OptionTable {
  readonly [name: string]: Option | OptionTable;
}

/** The object that a table describes, as a program gives it. Lengths of time are in milliseconds. */
export type OptionsOf<Table> = {
  -readonly [Name in keyof Table]?: Table[Name] extends Option<infer Value> ? Value : OptionsOf<Table[Name]>;
};

/** The options of a table that have a default. */
export type DefaultsOf<Table> = Required<
  OptionsOf<{ [Name in keyof Table as Table[Name] extends { default: unknown } ? Name : never]: Table[Name] }>
>;

/** An option with all its names on the command line worked out. */
export interface NamedOption extends Option {
  key: string;
  flag: string;
  aliases: readonly string[];
  /** The name of the nested table that holds it. */
  group: string;
}

// Options that components of several folders share.

export const OFFLINE = { type: SWITCH, about: 'Contact nothing but the inputs and outputs named.' } as const;

export const PROJECT = {
  type: text('PROJECT'),
  key: 'projectId',
  aliases: ['project'],
  about: 'The Google Cloud project that runs and pays.',
} as const;

function isOption(entry: Option | OptionTable): entry is Option {
  return typeof entry.about === 'string';
}

export function kebabCase(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

export function variableOf(flag: string): string {
  return `CHATBEAM_${flag.replaceAll('-', '_').toUpperCase()}`;
}

/** The options of a table and of those nested in it. Of several with one key, the first stands for all. */
export function listOptions(table: OptionTable, group = 'options'): NamedOption[] {
  const all = Object.entries(table).flatMap(([name, entry]) => {
    if (!isOption(entry)) return listOptions(entry, name);
    const { key = name, flag = kebabCase(key), aliases = [] } = entry;
    return { ...entry, key, flag, aliases, group };
  });
  return all.filter((option) => all.find(({ key }) => key === option.key) === option);
}

/** A component's options, out of the command's values, which go by config key. */
export function pickOptions<Table extends OptionTable>(table: Table, config: object): OptionsOf<Table> {
  const values = Object.entries(table).map(([name, entry]) => [
    name,
    isOption(entry) ? (config as Record<string, unknown>)[entry.key ?? name] : pickOptions(entry, config),
  ]);
  return Object.fromEntries(values.filter(([, value]) => value !== undefined)) as OptionsOf<Table>;
}

export function defaultOf<Value>(option: Option<Value> & { default: unknown }): Value {
  return option.type.parse(option.default);
}

/** Checks the options that a program gave to `component`, and fills in the defaults of its table. */
export function resolveOptions<Table extends OptionTable, Given extends object>(
  component: string,
  table: Table,
  given: Given,
): Given & DefaultsOf<Table> {
  const values = { ...given } as Record<string, unknown>;
  for (const [name, option] of Object.entries(table)) {
    if (!isOption(option)) continue;
    const value = values[name];
    try {
      if (value != null) option.type.check?.(value);
      else if (option.default !== undefined) values[name] = option.type.parse(option.default);
    } catch (error) {
      if (!(error instanceof ValueError)) throw error;
      const shown = option.secret || value == null ? '' : `, not ${inspect(value)}`;
      throw new ChatbeamError(`The option ${name} of ${component} needs ${error.message}${shown}.`);
    }
  }
  return values as Given & DefaultsOf<Table>;
}
