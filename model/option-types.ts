import { homedir } from 'node:os';
import { isAbsolute, resolve } from 'node:path';
import { schemeOf } from './urls.js';

/** A value that its option cannot take. The message says what would do. */
export class ValueError extends Error {}

/** How an option's value is read, from a flag's or variable's text or from YAML. */
export interface OptionType<Value> {
  /** `folder` is set for a value from a config file, whose relative paths start there. */
  parse(raw: unknown, folder?: string): Value;
  /** Throws a `ValueError` for a bad value from a program, which gives values and not their text. */
  check?(value: unknown): void;
  /** Stands for the value in help, such as `FILE`. A switch has none. */
  placeholder?: string;
  isList?: boolean;
  /** The JSON Schema of its usual spelling in a config file. */
  schema: object;
}

export function text(placeholder: string): OptionType<string> {
  return {
    placeholder,
    schema: { type: ['string', 'number'] },
    parse(raw) {
      if ((typeof raw === 'string' && raw !== '') || typeof raw === 'number') return String(raw);
      throw new ValueError(`one ${placeholder}`);
    },
  };
}

/** Text in which `locate` finds a path, and makes it start from a config file's folder. */
export function located(
  placeholder: string,
  locate: (value: string, folder: string) => string,
): OptionType<string> {
  return {
    ...text(placeholder),
    parse(raw, folder) {
      // A shell leaves the tilde alone after a prefix such as jsonl:, and a config file has no shell.
      const value = text(placeholder)
        .parse(raw)
        .replace(/^(\w+[:=])?~(?=[/\\]|$)/, (_, prefix = '') => prefix + homedir());
      return folder === undefined ? value : locate(value, folder);
    },
  };
}

/** A path, or something that may stand in its place: a URL, `-` or `:memory:`. */
export function path(placeholder: string): OptionType<string> {
  return located(placeholder, (value, folder) => {
    if (schemeOf(value) === 'jsonl') return `jsonl:${resolve(folder, value.slice('jsonl:'.length))}`;
    const isPath = !schemeOf(value) && value !== '-' && value !== ':memory:';
    return isPath && !isAbsolute(value) ? resolve(folder, value) : value;
  });
}

/** A value that users write as a program would print it. `read` gives nothing for other text. */
function scalar<Value>(
  expected: string,
  read: (text: string) => Value | undefined,
): Pick<OptionType<Value>, 'parse' | 'check'> {
  return {
    parse(raw) {
      const value = read(String(raw));
      if (value === undefined) throw new ValueError(expected);
      return value;
    },
    check(value) {
      if (read(String(value)) !== value) throw new ValueError(expected);
    },
  };
}

export const SWITCH: OptionType<boolean> = {
  schema: { type: 'boolean' },
  ...scalar('true or false', (word) => {
    if (/^(true|yes|on|1)$/i.test(word)) return true;
    return /^(false|no|off|0)$/i.test(word) ? false : undefined;
  }),
};

export function wholeNumber(least: number, most = Number.MAX_SAFE_INTEGER): OptionType<number> {
  const range = `from ${least}${most < Number.MAX_SAFE_INTEGER ? ` to ${most}` : ''}`;
  return {
    placeholder: 'N',
    schema: { type: 'integer', minimum: least, maximum: most },
    ...scalar(`a whole number ${range}`, (digits) => {
      const value = /^\d[\d_]*$/.test(digits) ? Number(digits.replaceAll('_', '')) : NaN;
      return value >= least && value <= most ? value : undefined;
    }),
  };
}

/** One of some words, in any case. `spellings` are others that are taken to mean one of them. */
export function choice<const Word extends string>(
  words: readonly Word[],
  spellings: Record<string, NoInfer<Word>> = {},
): OptionType<Word> {
  const known = new Map([...words.map((word) => [word, word] as const), ...Object.entries(spellings)]);
  return {
    placeholder: words.join('|'),
    schema: { enum: words },
    ...scalar(`${words.slice(0, -1).join(', ')} or ${words.at(-1)}`, (word) => known.get(word.toLowerCase())),
  };
}

const UNITS = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

const DURATION = /^(\d{1,9}(?:\.\d+)?) ?(ms|s|m|h|d)?$/;

/** A length of time such as `500ms`, `90s` or `5m`, in milliseconds. A bare number is in `unit`. */
export function duration(unit: keyof typeof UNITS = 's', least = 0): OptionType<number> {
  const check = (time: unknown): number => {
    // A program may give Infinity for a wait, but not for a period, which has a least length.
    if (typeof time === 'number' && time >= least && (least === 0 || time < Infinity)) return time;
    throw new ValueError(`${least} milliseconds or more`);
  };
  return {
    placeholder: unit === 'm' ? 'MINUTES' : 'TIME',
    schema: { type: ['string', 'number'], pattern: DURATION.source, minimum: 0 },
    check,
    parse(raw) {
      const [, amount, given = unit] = DURATION.exec(String(raw).trim()) ?? [];
      if (amount) return check(Math.round(Number(amount) * UNITS[given as keyof typeof UNITS]));
      throw new ValueError('a time such as 500ms, 30s, 5m or 1h');
    },
  };
}

/**
 * A date or time in UTC, such as `2026-01-05` or `2026-01-05T18`, in epoch milliseconds. A time with an
 * offset is taken as it says.
 */
export const INSTANT: OptionType<number> = {
  schema: { type: 'string' },
  placeholder: 'TIME',
  parse(raw) {
    const pattern = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d)(:\d\d(?::\d\d(?:\.\d+)?)?)? ?(Z|[+-]\d\d:\d\d)?)?$/i;
    const [, day, hour = '00', rest = ':00', zone = 'Z'] = pattern.exec(String(raw).trim()) ?? [];
    const time = Date.parse(`${day}T${hour}${rest}${zone.toUpperCase()}`);
    // JavaScript takes 30 February for a day in March.
    if (time >= 0 && new Date(day).toISOString().startsWith(day)) return time;
    throw new ValueError('a date or time in UTC, such as 2026-01-05 or 2026-01-05T18:00');
  },
};

/** The length of a window, in seconds. */
export function windowLength(unit: keyof typeof UNITS): OptionType<number> {
  const time = duration(unit);
  return {
    ...time,
    parse(raw) {
      const seconds = time.parse(raw) / 1000;
      if (Number.isInteger(seconds) && seconds >= 1 && seconds <= 366 * 86_400) return seconds;
      throw new ValueError('whole seconds, from 1s to 366d');
    },
  };
}

/** Several values: a repeated flag, or a YAML list. One alone will do too. */
export function list<Value>(item: OptionType<Value>): OptionType<Value[]> {
  return {
    placeholder: item.placeholder,
    isList: true,
    schema: { anyOf: [{ type: 'array', items: item.schema }, item.schema] },
    parse: (raw, folder) => [raw].flat().map((value) => item.parse(value, folder)),
    check(values) {
      if (!Array.isArray(values)) throw new ValueError('a list');
      for (const value of values) item.check?.(value);
    },
  };
}

/** A list of words, which may also be separated by commas or spaces. */
export function commaList<Value>(item: OptionType<Value>, separator = /[\s,]+/): OptionType<Value[]> {
  const many = list(item);
  const split = (value: unknown): unknown =>
    typeof value === 'string' ? value.trim().split(separator).filter(Boolean) : value;
  return { ...many, parse: (raw, folder) => many.parse([raw].flat().flatMap(split), folder) };
}

/** A list of names that can hold spaces, as users and channels from a file can. Only commas separate them. */
export function nameList(item: OptionType<string>): OptionType<string[]> {
  return commaList(item, /\s*,\s*/);
}

/** Names and their texts: a YAML mapping, or `a=1,b=2`. `mayBeEmpty` allows `a=`. */
export function mapping(
  placeholder: string,
  { mayBeEmpty = false } = {},
): OptionType<Record<string, string>> {
  return {
    placeholder,
    schema: { type: ['object', 'string'], additionalProperties: { type: 'string' } },
    parse(raw) {
      const pairs = isMapping(raw)
        ? Object.entries(raw)
        : String(raw)
            .split(/,(?=\s*\w+\s*=)/)
            .map((pair) => /^\s*(\w+)\s*=(.*)$/s.exec(pair)?.slice(1) ?? [])
            .map((pair) => (pair[1] || mayBeEmpty ? pair : []));
      if (pairs.some(([, value]) => typeof value !== 'string')) throw new ValueError(placeholder);
      return Object.fromEntries(pairs) as Record<string, string>;
    },
  };
}

/** Keys are matched whatever their case, dashes and underscores, so `log_message` is `logMessage`. */
export function looseKey(key: string): string {
  return key.replace(/[-_]/g, '').toLowerCase();
}

export function isMapping(raw: unknown): raw is Record<string, unknown> {
  return typeof raw === 'object' && raw !== null && !Array.isArray(raw);
}

/** A mapping with known keys. `spellings` are other loose keys that are taken to mean one of them. */
export function record<Value extends object>(
  fields: { [Key in keyof Value]-?: OptionType<Value[Key]> },
  required: readonly (keyof Value & string)[],
  spellings: Record<string, keyof Value & string> = {},
): OptionType<Value> {
  const names = Object.keys(fields) as (keyof Value & string)[];
  const known = new Map([
    ...names.map((name) => [looseKey(name), name] as const),
    ...Object.entries(spellings),
  ]);
  const properties = Object.fromEntries(names.map((name) => [name, fields[name].schema]));
  return {
    schema: { type: 'object', properties, required, additionalProperties: false },
    parse(raw, folder) {
      if (!isMapping(raw)) throw new ValueError(`a mapping with the keys ${names.join(', ')}`);
      const where = typeof raw.name === 'string' ? ` in "${raw.name}"` : '';
      const value: Partial<Value> = {};
      for (const [key, field] of Object.entries(raw)) {
        const name = known.get(looseKey(key));
        if (!name) throw new ValueError(`only the keys ${names.join(', ')}${where}, and not "${key}"`);
        try {
          // YAML takes an unquoted #rocket for a comment, and leaving the key out would widen the rule.
          if (field === null && folder !== undefined)
            throw new ValueError('a value (in quotes, if it starts with #)');
          if (field != null) value[name] = fields[name].parse(field, folder);
        } catch (error) {
          throw error instanceof ValueError ? new ValueError(`${error.message} for ${key}${where}`) : error;
        }
      }
      const missing = required.find((name) => value[name] === undefined);
      if (missing) throw new ValueError(`a value for ${missing}${where}`);
      return value as Value;
    },
  };
}
