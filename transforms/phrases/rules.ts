import { RE2JS } from 're2js';
import { ChatbeamError, describeError } from '../../model/errors.js';
import type { PhraseRule } from '../../model/rules.js';
import { removeInvisible } from '../text/normalise.js';
import { compileProgram, readsCharacter, type Program } from './program.js';

export interface CheckedRule {
  name: string;
  program: Program;
  channel: RE2JS | undefined;
  logMessage: boolean;
}

const LONGEST_PATTERN = 10_000;
const MAX_INSTRUCTIONS = 20_000;
const FIELDS = ['name', 'regex', 'channel', 'logMessage'];

/** Compiles each rule, or throws an error that names the first bad one. */
export function checkRules(rules: readonly PhraseRule[]): CheckedRule[] {
  if (!Array.isArray(rules)) {
    throw new ChatbeamError(
      'The phrases are not a list. Give a list of rules, each with a name and a regex.',
    );
  }
  const names = new Set<string>();
  return rules.map((rule: PhraseRule, index) => {
    if (typeof rule?.name !== 'string' || rule.name.trim() === '') {
      throw new ChatbeamError(`Phrase number ${index + 1} has no name. Give it one, as text.`);
    }
    if (names.has(rule.name)) throw ruleError(rule, 'is defined twice. Give each phrase its own name');
    names.add(rule.name);
    return checkRule(rule);
  });
}

function checkRule(rule: PhraseRule): CheckedRule {
  const unknown = Object.keys(rule).find((field) => !FIELDS.includes(field));
  if (unknown) throw ruleError(rule, `has the unknown field "${unknown}". Use ${FIELDS.join(', ')}`);
  if (rule.logMessage != null && typeof rule.logMessage !== 'boolean') {
    throw ruleError(rule, 'has a bad logMessage. Use true or false');
  }
  // The text loses its invisible characters, so an emoji that is typed with one must lose it too.
  const program = compileField(rule, 'regex', (regex) => compileProgram(removeInvisible(regex)));
  if (program.inst.length > MAX_INSTRUCTIONS) {
    throw ruleError(rule, 'has a regex that is too large. Split it, or lower its counts in braces');
  }
  if (!program.inst.some(readsCharacter)) {
    throw ruleError(rule, 'has a regex that matches no visible character. Give it something to count');
  }
  const channel =
    rule.channel == null || rule.channel === ''
      ? undefined
      : compileField(rule, 'channel', (regex) =>
          RE2JS.compile(regex.replace(/^#/, ''), RE2JS.CASE_INSENSITIVE),
        );
  return { name: rule.name, program, channel, logMessage: rule.logMessage === true };
}

function compileField<T>(rule: PhraseRule, field: 'regex' | 'channel', compile: (pattern: string) => T): T {
  const pattern = rule[field];
  if (typeof pattern !== 'string') throw ruleError(rule, `needs its ${field} as text. Put it in quotes`);
  if (pattern.length > LONGEST_PATTERN) {
    throw ruleError(
      rule,
      `has a ${field} of over ${LONGEST_PATTERN} characters. Split it into several phrases`,
    );
  }
  try {
    return compile(pattern);
  } catch (error) {
    throw ruleError(rule, `has a bad ${field}: ${explain(error, pattern)}`);
  }
}

function explain(error: unknown, pattern: string): string {
  const fragment = (error as { input?: string | null }).input ?? '';
  if (/^\(\?<?[=!]/.test(fragment)) {
    return 'lookahead and lookbehind are refused, so that no pattern can hang a run. Try \\b, ^ or $';
  }
  if (/^\\[1-9kg]/.test(fragment) || (fragment === '(?P' && pattern.includes('(?P='))) {
    return 'backreferences are refused, so that no pattern can hang a run. Spell out what repeats';
  }
  if (fragment === '\\u') return 'RE2 has no \\u. Type the character, or write it as \\x{1F600}';
  const problem = describeError(error).replace('error parsing regexp: ', '').replace('`(?i)', '`');
  return `${problem.slice(0, 200)}. Use RE2's syntax, with a backslash before literal punctuation`;
}

function ruleError({ name }: PhraseRule, problem: string): ChatbeamError {
  return new ChatbeamError(`Phrase ${JSON.stringify(name)} ${problem}.`);
}
