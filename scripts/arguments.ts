import yargs, { type Argv } from 'yargs';
import { nearestOption } from '../model/config.js';
import { ChatbeamError } from '../model/errors.js';
import { readManifest } from '../model/manifest.js';
import { kebabCase, listOptions, variableOf, type NamedOption } from '../model/options.js';
import { text } from '../model/option-types.js';
import { COMMANDS, optionsOf, type CommandName } from './command.js';

export interface Invocation {
  name: CommandName;
  /** The arguments after the command. */
  words: string[];
  flags: Record<string, unknown>;
  /** The flags that are not ours, in snake case. Only a run on Dataflow has any. */
  unknown: Record<string, string>;
}

/** A flag of every command, and no key of the file that it names. */
const [CONFIG] = listOptions({ config: { type: text('FILE'), about: 'The config file (chatbeam.yaml).' } });

/** Parses a command line. It returns nothing if that only asked for help or the version, and got it. */
export function parseArguments(args: readonly string[]): Invocation | undefined {
  const words = normalize(args);
  words.unshift(...impliedCommand(words));
  const parser = yargs()
    .scriptName('chatbeam')
    .usage('Usage: chatbeam COMMAND [OPTIONS]')
    .locale('en')
    .version(readManifest().version)
    .alias('help', 'h')
    .parserConfiguration({
      'camel-case-expansion': false,
      'dot-notation': false,
      'parse-numbers': false,
      'parse-positional-numbers': false,
    })
    .exitProcess(false)
    .wrap(Math.min(110, process.stdout.columns || 110))
    .fail((message) => {
      throw new ChatbeamError(`${message}. ${seeHelp(words[0])}`);
    });
  const wantsHelp = asksForHelp(words) || words.at(-1) === 'help';
  for (const name of Object.keys(COMMANDS) as CommandName[]) {
    parser.command(name, COMMANDS[name].about, (builder) => declare(builder, name, wantsHelp));
  }
  if (/^[^-]/.test(words[0] ?? '') && words[0] !== 'help' && !isCommand(words[0])) throw noCommand(words[0]);

  let help = '';
  const parsed = parser.parseSync(
    words.length > 0 ? words : ['--help'],
    {},
    (_error, _flags, output) => void (help = output),
  );
  if (help) return void process.stdout.write(`${help}\n`);
  const { _: positional, $0: _script, ...flags } = parsed;
  const [name = '', ...rest] = positional.map(String);
  const unknown = unknownFlags(flags, isCommand(name) ? name : undefined);
  if (!isCommand(name)) throw noCommand(name);
  return { name, words: rest, flags, unknown };
}

export function asksForHelp(words: readonly string[]): boolean {
  return (
    words.length === 0 || words[0] === 'help' || words.some((word) => /^(-h|--help|--version)$/.test(word))
  );
}

function isCommand(word: string): word is CommandName {
  return Object.hasOwn(COMMANDS, word);
}

function noCommand(word: string): ChatbeamError {
  return new ChatbeamError(`There is no command "${word}". Use ${Object.keys(COMMANDS).join(', ')}.`);
}

function seeHelp(word = ''): string {
  return `See chatbeam ${isCommand(word) ? `${word} ` : ''}--help.`;
}

/** A Python job's command line has flags and no command. */
function impliedCommand(words: readonly string[]): string[] {
  if (!words[0]?.startsWith('-') || words.some(isCommand)) return [];
  const has = (flag: string): boolean => words.some((word) => word.startsWith(flag));
  return has('--subscription-id') ? ['run'] : has('--topic-id') ? ['publish'] : [];
}

/**
 * Dataflow takes any flag as its own option, but not one that looks like a typo: a mistyped `--dry-run`
 * would start a job that bills. Only one flag is named, since a typo can make valid ones look unknown.
 */
function unknownFlags(flags: Record<string, unknown>, name: CommandName | undefined): Record<string, string> {
  const options = [...optionsOf(name), CONFIG];
  const others = Object.keys(flags).filter((given) => !options.some(({ flag }) => flag === given));
  const isDataflow = /^dataflow/i.test(String([flags.runner].flat().at(-1)));
  for (const flag of others) {
    if (name && optionsOf().some((option) => option.flag === flag))
      throw new ChatbeamError(`--${flag} is not an option of ${name}. ${seeHelp(name)}`);
    const meant = nearestOption(options, flag);
    if (!meant) continue;
    const otherwise = isDataflow ? ' If not, give it to Dataflow with --runner-options.' : '';
    throw new ChatbeamError(`Unknown option --${flag}. Did you mean --${meant.flag}?${otherwise}`);
  }
  if (others.length > 0 && !isDataflow)
    throw new ChatbeamError(`Unknown option --${others[0]}. ${seeHelp(name)}`);
  return Object.fromEntries(others.map((flag) => [flag.replaceAll('-', '_'), String(flags[flag])]));
}

/** What stands for an option's value, its meaning, and its heading, as help and the reference show them. */
export function describeOption(option: NamedOption): { value: string; meaning: string; heading: string } {
  const { type, about, flag, group } = option;
  const notes = [
    ...(option.default ? [`Default: ${String(option.default)}.`] : []),
    ...(option.secret
      ? [`A secret: prefer ${variableOf(flag)} to the flag, which other users can see.`]
      : []),
  ];
  const heading = group.includes(' ') ? group : kebabCase(group).replaceAll('-', ' ');
  return {
    value: type.placeholder ? type.placeholder + (type.isList ? '...' : '') : '',
    meaning: [about, ...notes].join(' '),
    heading: heading[0].toUpperCase() + heading.slice(1),
  };
}

function declare(parser: Argv, name: CommandName, wantsHelp: boolean): Argv {
  const { usage, about, examples } = COMMANDS[name];
  parser.usage(`Usage: chatbeam ${usage} [OPTIONS]\n\n${about}.`);
  for (const option of [...optionsOf(name), CONFIG]) {
    const { value, meaning, heading } = describeOption(option);
    parser.option(option.flag, {
      describe: value ? `${value}: ${meaning}` : meaning,
      // yargs lays out its help on every parse, which is slow.
      hidden: option.hidden || !wantsHelp,
      group: `${heading}:`,
      requiresArg: Boolean(value),
      array: option.takesMany,
    });
  }
  return parser.epilogue(`Examples:\n${examples.map((example) => `  chatbeam ${example}`).join('\n')}`);
}

/** Replaces aliases and underscores in flags, and gives each switch its value, so that it never takes an input for one. */
function normalize(args: readonly string[]): string[] {
  const options = optionsOf();
  const words: string[] = [];
  for (let index = 0; index < args.length; index++) {
    if (args[index] === '--') return [...words, ...args.slice(index)];
    const [, typed, value = ''] = /^--([\w-]+)(=.*)?$/s.exec(args[index]) ?? [];
    const given = typed?.replaceAll('_', '-');
    const option = options.find(({ flag, aliases }) => [flag, ...aliases].includes(given));
    // SQL can begin with a comment, which is no flag.
    if (!given) words.push(/^--[^=]*\s/.test(args[index]) ? ` ${args[index]}` : args[index]);
    else if (value || !option || option.type.placeholder) words.push(`--${option?.flag ?? given}${value}`);
    else
      words.push(`--${option.flag}=${/^(true|false)$/i.test(args[index + 1] ?? '') ? args[++index] : true}`);
  }
  return words;
}
