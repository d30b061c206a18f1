// The fields of users' records that `--keep` turns into columns.
import { COLUMN_TYPES, column, type Columns, type ColumnType } from '../../model/columns.js';
import { ChatbeamError, describeError } from '../../model/errors.js';
import type { Message } from '../../model/message.js';
import { toCell } from '../../model/rows.js';
import { customColumns, type Cell } from '../../model/tables.js';
import type { KeptField, MappingHost } from '../formats/file-format.js';
import type { TimeRules } from '../formats/format.js';
import { parseTime } from '../formats/time.js';
import { countIn, emptyIfMissing, textIn } from './cells.js';

export interface KeptValues {
  string: string | null;
  integer: number | null;
  float: number | null;
  boolean: boolean | null;
  timestamp: number | null;
  'string[]': readonly string[];
}

type Items<List extends string> = List extends `${infer First},${infer Rest}` ? First | Items<Rest> : List;
type Trimmed<Text> = Text extends ` ${infer Rest}` | `${infer Rest} ` ? Trimmed<Rest> : Text;
type Joined<Path, By extends string> = Path extends `${infer A}${By}${infer B}`
  ? `${A}_${Joined<B, By>}`
  : Path;
type NameOf<Item> = Item extends `${infer Name}=${string}`
  ? Trimmed<Name>
  : Item extends `${infer Path}:${string}`
    ? NameOf<Path>
    : Joined<Joined<Joined<Trimmed<Item>, '.'>, '-'>, ' '> & string;
type ValueOf<Item> =
  Trimmed<Item> extends `${string}:${infer Type extends ColumnType}` ? KeptValues[Type] : string | null;

/** The fields that a `keep` option adds to messages. `'score:float'` gives `{ score: number | null }`. */
export type Kept<Keep extends string> = string extends Keep
  ? unknown
  : [Keep] extends [never]
    ? unknown
    : { [Item in Items<Keep> as NameOf<Item> & string]: ValueOf<Item> };

/** Parses items such as `campaign_id`, `meta.score:float` and `label=sentiment`. Throws a `ChatbeamError`. */
export function parseKeep(keep: string | readonly string[] = []): KeptField[] {
  const items = [keep].flat().flatMap((list) => String(list).split(','));
  const fields = items.map((item): KeptField => {
    const [, name, from = '', type = 'string'] = /^\s*(?:(\w+)\s*=)?(.*?)(?::([\w[\]]+))?\s*$/s.exec(item)!;
    if (from.trim() === '' || !COLUMN_TYPES.includes(type as ColumnType)) {
      throw new ChatbeamError(
        `--keep cannot be "${item}". Give FIELD, FIELD:TYPE or NAME=FIELD:TYPE, with a type among ${COLUMN_TYPES.join(', ')}.`,
      );
    }
    return { field: name ?? from.trim().replace(/[-. ]/g, '_'), from: from.trim(), type: type as ColumnType };
  });
  const twice = fields.find(({ field }, at) => fields.findIndex((other) => other.field === field) < at);
  try {
    if (twice) throw new Error(`It names "${twice.field}" twice.`);
    customColumns(keptColumns(fields));
  } catch (error) {
    throw new ChatbeamError(
      `--keep: ${describeError(error)} To rename a field, write NAME=FIELD, as in label=sentiment.`,
    );
  }
  return fields;
}

export function keptColumns(fields: readonly KeptField[]): Columns {
  return Object.fromEntries(fields.map(({ field, type }) => [field, type]));
}

/** Adds the kept fields to a message. A value that is not of its type becomes null, and is counted. */
export function keepFields(
  message: Message,
  valueOf: (kept: KeptField, index: number) => unknown,
  host: MappingHost,
  rules: TimeRules | undefined,
): void {
  const fields = message as unknown as Record<string, unknown>;
  host.settings.keep?.forEach((kept, index) => {
    const { field, type } = kept;
    const value = valueOf(kept, index);
    try {
      fields[field] = typedValue(value, type, rules);
    } catch {
      host.badValue(field, value);
      fields[field] = toCell(columnOf(type), null);
    }
  });
}

const COLUMNS = new Map(COLUMN_TYPES.map((type) => [type, column('value', type)]));
const columnOf = (type: ColumnType) => COLUMNS.get(type)!;

/** A record's value as one of some type. Throws if it is none. */
export function typedValue(value: unknown, type: ColumnType, rules?: TimeRules): Cell {
  return toCell(columnOf(type), convert(value, type, rules));
}

/** Text stands for a value of any type, since a CSV file has nothing else. */
function convert(value: unknown, type: ColumnType, rules: TimeRules | undefined): unknown {
  if (value == null || value === '') return null;
  if (Array.isArray(value) && type === 'string[]') return textsOf(value);
  if (type === 'string') return asText(value);
  const text = emptyIfMissing(asText(value));
  if (text === '') return null;
  switch (type) {
    case 'boolean':
      return /^(true|yes|y|t|1)$/i.test(text) || (/^(false|no|n|f|0)$/i.test(text) ? false : text);
    case 'timestamp':
      return parseTime(text, 'time', rules);
    case 'string[]':
      return text[0] === '[' ? listIn(text) : text.split(',').map((item) => item.trim());
    default:
      return typeof value === 'number' ? value : numberIn(text, type);
  }
}

/** A number as people and spreadsheets write it. Other text is returned unchanged. */
function numberIn(text: string, type: ColumnType): number | string {
  const negative = /^[-−](.+)$|^\((.+)\)$|^(.+)-$/.exec(text);
  const digits = negative ? (negative[1] ?? negative[2] ?? negative[3]) : text.replace(/^\+/, '');
  let size: number | string;
  if (type === 'integer') size = countIn(digits);
  else if (/^(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(digits)) size = Number(digits);
  // As a float, 3,125 could be either of two numbers.
  else if (/^[1-9]\d{0,2},\d{3}$/.test(digits)) return text;
  else if (/^\d+,\d+$/.test(digits)) size = Number(digits.replace(',', '.'));
  else {
    const grouped = /^(\d{1,3}([, .'])\d{3}(?:\2\d{3})*)(?!\2)[.,](\d+)$/.exec(digits);
    size = grouped ? Number(`${countIn(grouped[1])}.${grouped[3]}`) : countIn(digits);
  }
  return typeof size === 'number' ? (negative ? -size : size) : text;
}

function asText(value: unknown): string {
  if (typeof value === 'number') return String(value);
  const isNested = typeof value === 'object' && value !== null && !(value instanceof Date);
  return isNested
    ? JSON.stringify(value, (_, item) => (typeof item === 'bigint' ? String(item) : item))
    : textIn(value);
}

/** A list as JSON or Python prints it. */
function listIn(text: string): unknown {
  return textsOf(JSON.parse(text.includes('"') ? text : text.replaceAll("'", '"')) as unknown[]);
}

/** A list column holds no nulls, and an empty text would be a value that the record did not have. */
function textsOf(list: readonly unknown[]): string[] {
  return list.filter((item) => item != null).map(asText);
}
