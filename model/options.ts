// How a component declares its options: as a table, from which come its options type, its defaults and checks,
// and the command's flags, variables, config keys, help and reference. A table's file imports nothing heavy.
import { inspect } from 'node:util';
import { ChatbeamError } from './errors.js';
import {
  duration,
  list,
  path,
  SWITCH,
  text,
  ValueError,
  wholeNumber,
  type OptionType,
} from './option-types.js';

/** The types that can be given by name, as a user's connector does. */
const NAMED_TYPES = {
  text: text('TEXT'),
  list: list(text('TEXT')),
  file: path('FILE'),
  integer: wholeNumber(0),
  duration: duration(),
  boolean: SWITCH,
};

export interface Option {
  type: OptionType<unknown> | keyof typeof NAMED_TYPES;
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

type ValueOf<Type> = Type extends keyof typeof NAMED_TYPES
  ? ValueOf<(typeof NAMED_TYPES)[Type]>
  : Type extends OptionType<infer Value>
    ? Value
    : never;

/** The object that a table describes, as a program gives it. Lengths of time are in milliseconds. */
export type OptionsOf<Table> = {
  -readonly [Name in keyof Table]?: Table[Name] extends Option
    ? ValueOf<Table[Name]['type']>
    : OptionsOf<Table[Name]>;
};

/** The options of a table that have a default. */
export type DefaultsOf<Table> = Required<
  OptionsOf<{ [Name in keyof Table as Table[Name] extends { default: unknown } ? Name : never]: Table[Name] }>
>;

/** An option with all its names on the command line worked out. */
export interface NamedOption extends Option {
  type: OptionType<unknown>;
  key: string;
  flag: string;
  aliases: readonly string[];
  /** The name of the nested table that holds it. */
  group: string;
}

// Options that components of several folders share.

export const OFFLINE = {
  type: SWITCH,
  about: 'Contact nothing but the inputs, outputs and stand-ins named.',
} as const;

export const PROJECT = {
  type: text('PROJECT'),
  key: 'projectId',
  aliases: ['project'],
  about: 'The Google Cloud project that runs and pays.',
} as const;

function isOption(entry: Option | OptionTable): entry is Option {
  return typeof entry.about === 'string';
}

function typeOf({ type }: Option): OptionType<unknown> {
  return typeof type === 'string' ? NAMED_TYPES[type] : type;
}

export function kebabCase(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

export function variableOf(flag: string): string {
  return `CHATBEAM_${flag.replaceAll('-', '_').toUpperCase()}`;
}

/** The options of some tables and of those nested in them. Of several with one key, the first stands for all. */
export function listOptions(...tables: OptionTable[]): NamedOption[] {
  const all = tables.flatMap((table) => flatten(table, 'options'));
  return all.filter((option) => all.find(({ key }) => key === option.key) === option);
}

function flatten(table: OptionTable, group: string): NamedOption[] {
  return Object.entries(table).flatMap(([name, entry]) => {
    if (!isOption(entry)) return flatten(entry, name);
    const { key = name, flag = kebabCase(key), aliases = [] } = entry;
    return { ...entry, type: typeOf(entry), key, flag, aliases, group };
  });
}

/** A component's options, out of the command's values, which go by config key. */
export function pickOptions<Table extends OptionTable>(table: Table, config: object): OptionsOf<Table> {
  const values = Object.entries(table).map(([name, entry]) => [
    name,
    isOption(entry) ? (config as Record<string, unknown>)[entry.key ?? name] : pickOptions(entry, config),
  ]);
  return Object.fromEntries(values.filter(([, value]) => value !== undefined)) as OptionsOf<Table>;
}

export function defaultOf<Value>(option: { type: OptionType<Value>; default: unknown }): Value {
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
      if (value != null) typeOf(option).check?.(value);
      else if (option.default !== undefined) values[name] = typeOf(option).parse(option.default);
    } catch (error) {
      if (!(error instanceof ValueError)) throw error;
      const shown = option.secret || value == null ? '' : `, not ${inspect(value)}`;
      throw new ChatbeamError(`The option ${name} of ${component} needs ${error.message}${shown}.`);
    }
  }
  return values as Given & DefaultsOf<Table>;
}

/** The names of connectors' secret options, by which they are found in a graph. */
export const SECRET_NAMES = new Set<string>();

/** Checks a connector's table, which may come from JavaScript, and notes its secrets. */
export function registerOptions(connector: string, table: Readonly<Record<string, Option>>): void {
  for (const [name, option] of Object.entries(table)) {
    if (!/^[a-z][a-zA-Z\d]*$/.test(name) || !option?.about || !typeOf(option)?.parse) {
      throw new ChatbeamError(
        `The option "${name}" of ${connector} needs a name in camel case, an \`about\`, and a \`type\`: ${Object.keys(NAMED_TYPES).join(', ')}.`,
      );
    }
    if (!option.secret) continue;
    if (option.type !== 'text' || option.default !== undefined)
      throw new ChatbeamError(
        `The option ${name} of ${connector} is a secret, so it is text with no default.`,
      );
    SECRET_NAMES.add(name);
  }
  resolveOptions(connector, table, {});
}
