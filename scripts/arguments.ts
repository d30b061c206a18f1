import yargs, { type Argv } from 'yargs';
import { ChatbeamError } from '../model/errors.js';
import { readManifest } from '../model/manifest.js';
import { flagOf, OPTIONS, type Option, type OptionName } from '../model/options.js';
import { COMMANDS, type Command } from './command.js';

export interface Invocation {
  command: Command;
  /** The arguments after the command. */
  words: string[];
  flags: Record<string, unknown>;
  /** Flags that are not ours, in snake case. They are an error, unless they are for Dataflow. */
  unknown: Record<string, string>;
}

const SWITCHES = new Set(
  (Object.keys(OPTIONS) as OptionName[]).filter((name) => !OPTIONS[name].type.placeholder).map(flagOf),
);

/** What Beam's other SDKs call some of our flags. */
const SPELLINGS = new Map([
  ['project', 'project-id'],
  ['sdk_container_image', 'worker-image'],
  ['sdk-container-image', 'worker-image'],
]);

/** Parses a command line. It returns nothing if that only asked for help or the version, and got it. */
export function parseArguments(args: readonly string[]): Invocation | undefined {
  const words = respell(args);
  words.unshift(...impliedCommand(words));
  const passesThrough = /(^| )--runner[= ]dataflow/i.test(words.join(' '));
  const parser = yargs(words.length > 0 ? words : ['--help'])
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
    .strictOptions(!passesThrough)
    .exitProcess(false)
    .wrap(Math.min(110, process.stdout.columns || 110))
    .fail((message) => {
      const help = Object.hasOwn(COMMANDS, words[0]) ? `chatbeam ${words[0]} --help` : 'chatbeam --help';
      throw new ChatbeamError(`${message.replace('argument', 'option')}. See ${help}.`);
    });
  const wantsHelp = words.some((word) => /^(-h|--help|help)(=|$)/.test(word));
  for (const [name, command] of Object.entries(COMMANDS)) {
    parser.command(name, command.about, (builder) => declare(builder, command, wantsHelp));
  }
  if (/^[^-]/.test(words[0] ?? '') && words[0] !== 'help') commandNamed(words[0]);

  const { _: positional, ...flags } = parser.parseSync();
  if (flags.help || flags.version || words[0] === 'help') return undefined;
  const [name = '', ...rest] = positional.map(String);
  return { command: commandNamed(name), words: rest, flags, unknown: unknownFlags(flags) };
}

/** A Python job's command line has flags and no command. */
function impliedCommand(words: readonly string[]): string[] {
  if (!words[0]?.startsWith('-') || words.some((word) => Object.hasOwn(COMMANDS, word))) return [];
  const has = (flag: string): boolean => words.some((word) => word.startsWith(flag));
  return has('--subscription-id') ? ['run'] : has('--topic-id') ? ['publish'] : [];
}

function unknownFlags(flags: Record<string, unknown>): Record<string, string> {
  const ours = new Set(['$0', 'config', ...(Object.keys(OPTIONS) as OptionName[]).map(flagOf)]);
  const others = Object.entries(flags).filter(([flag]) => !ours.has(flag));
  return Object.fromEntries(others.map(([flag, value]) => [flag.replaceAll('-', '_'), String(value)]));
}

function commandNamed(name: string): Command {
  if (Object.hasOwn(COMMANDS, name)) return COMMANDS[name];
  throw new ChatbeamError(`There is no command "${name}". Use ${Object.keys(COMMANDS).join(', ')}.`);
}

function declare(parser: Argv, { usage, about, options, examples }: Command, wantsHelp: boolean): Argv {
  parser.usage(`Usage: chatbeam ${usage} [OPTIONS]\n\n${about}.`);
  for (const [heading, names] of Object.entries(options)) {
    for (const name of names) {
      const { type, about, takesMany }: Option = OPTIONS[name];
      const describe = type.placeholder ? `${type.placeholder}${type.isList ? '...' : ''}: ${about}` : about;
      parser.option(flagOf(name), {
        describe,
        // yargs lays out its help on every parse, which is slow.
        hidden: !wantsHelp,
        group: `${heading}:`,
        requiresArg: Boolean(type.placeholder),
        array: takesMany,
      });
    }
  }
  parser.option('config', {
    describe: 'FILE: The config file (chatbeam.yaml).',
    group: 'Options:',
    requiresArg: true,
  });
  return parser.epilogue(`Examples:\n${examples.map((example) => `  chatbeam ${example}`).join('\n')}`);
}

export function usualSpelling(flag: string): string {
  return SPELLINGS.get(flag) ?? flag.replaceAll('_', '-');
}

/** Takes `--bq_table` for `--bq-table`, and gives each switch its value, so that it never takes an input's place. */
function respell(args: readonly string[]): string[] {
  const words: string[] = [];
  for (let index = 0; index < args.length; index++) {
    if (args[index] === '--') return [...words, ...args.slice(index)];
    const [, name, value = ''] = /^--([\w-]+)(=.*)?$/s.exec(args[index]) ?? [];
    const flag = name && usualSpelling(name);
    // SQL can begin with a comment, which is no flag.
    if (!flag) words.push(/^--[^=]*\s/.test(args[index]) ? ` ${args[index]}` : args[index]);
    else if (value || !SWITCHES.has(flag)) words.push(`--${flag}${value}`);
    else words.push(`--${flag}=${/^(true|false)$/i.test(args[index + 1] ?? '') ? args[++index] : true}`);
  }
  return words;
}
