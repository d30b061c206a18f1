import { ChatbeamError } from './errors.js';
import { LAST_TIME, messageKey, type Message } from './message.js';
import type { DeadLetter } from './outcome.js';
import { tallyKey, type Tally } from './tally.js';

export const COLUMN_TYPES = ['string', 'integer', 'float', 'boolean', 'timestamp', 'string[]'] as const;
export type ColumnType = (typeof COLUMN_TYPES)[number];

/** The fields that steps add to messages, and their types. */
export type Columns = Readonly<Record<string, ColumnType>>;

export interface Column {
  /** In SQL. */
  name: string;
  /** On the element that a pipeline carries. */
  field: string;
  type: ColumnType;
  required: boolean;
}

/** A timestamp is epoch milliseconds. A list is never null. */
export type Cell = string | number | boolean | readonly string[] | null;

/** A stored row, by column name. Of the rows with one key, a store keeps the highest version. */
export type Row = { key: string; version: number } & Record<string, Cell>;

/** A table that every store has. Each also has the columns `key` and `version`. */
export interface Table<Element = never> {
  /** The table itself, which is private. */
  name: string;
  /** The view that users read. */
  view: string;
  columns: readonly Column[];
  /** The timestamp column whose UTC date is the view's `day`, and the partition where a store has them. */
  time: string;
  /** The columns that queries most often filter on. */
  clustering: readonly string[];
  keyOf(element: Element): string;
}

/** What a store must look like for one run. */
export interface Layout {
  /** The messages table, with the columns that this pipeline's steps add. */
  messages: Table<Message>;
  /** Every table, starting with `messages`. */
  tables: readonly Table[];
  /** The length of the statistics views' windows. */
  windowSeconds: number;
}

function column(field: string, type: ColumnType, required = false): Column {
  return { name: field.replace(/([a-z\d])([A-Z])/g, '$1_$2').toLowerCase(), field, type, required };
}

export const MESSAGES: Table<Message> = {
  name: 'message_rows',
  view: 'messages',
  time: 'ts',
  clustering: ['channel', 'username'],
  keyOf: messageKey,
  columns: [
    column('platform', 'string'),
    column('id', 'string', true),
    column('kind', 'string', true),
    column('ts', 'timestamp', true),
    column('channel', 'string'),
    column('channelId', 'string'),
    column('sharedFrom', 'string'),
    column('userId', 'string'),
    column('username', 'string'),
    column('displayName', 'string'),
    column('followers', 'integer'),
    column('text', 'string', true),
    column('lang', 'string'),
    column('replyTo', 'string'),
    column('emotes', 'string[]'),
    column('hashtags', 'string[]'),
    column('mentions', 'string[]'),
    column('urls', 'string[]'),
    column('phrases', 'string[]'),
    column('loggedPhrases', 'string[]'),
    column('profane', 'boolean'),
    column('sentiment', 'float'),
    column('sentimentLabel', 'string'),
    column('sentimentModel', 'string'),
  ],
};

export const DEAD_LETTERS: Table<DeadLetter> = {
  name: 'dead_letter_rows',
  view: 'dead_letters',
  time: 'ts',
  clustering: ['stage', 'reason'],
  keyOf: (letter) => letter.key,
  columns: [
    column('ts', 'timestamp', true),
    column('stage', 'string', true),
    column('source', 'string'),
    column('reason', 'string', true),
    column('detail', 'string'),
    column('payload', 'string', true),
    column('encoding', 'string', true),
    column('truncated', 'boolean', true),
  ],
};

export const TALLIES: Table<Tally> = {
  name: 'tally_rows',
  view: 'tallies',
  time: 'window_start',
  clustering: ['name', 'metric', 'channel'],
  keyOf: tallyKey,
  columns: [
    column('name', 'string', true),
    column('metric', 'string', true),
    column('channel', 'string'),
    column('item', 'string', true),
    column('windowStart', 'timestamp', true),
    column('windowEnd', 'timestamp', true),
    column('count', 'integer', true),
    column('scoreSum', 'float', true),
  ],
};

/** A row that an output refused. It stays in the ledger. */
export interface DeliveryFailure {
  ts: number;
  sink: string;
  view: string;
  rowKey: string;
  reason: string;
}

export const DELIVERY_FAILURES: Table<DeliveryFailure> = {
  name: 'delivery_failure_rows',
  view: 'delivery_failures',
  time: 'ts',
  clustering: ['sink'],
  keyOf: (failure) => JSON.stringify([failure.sink, failure.view, failure.rowKey]),
  columns: [
    column('ts', 'timestamp', true),
    column('sink', 'string', true),
    column('view', 'string', true),
    column('rowKey', 'string', true),
    column('reason', 'string', true),
  ],
};

const RESERVED = [
  'key',
  'key_hash',
  'version',
  'day',
  'rowid',
  'phrase_name',
  'time_assumed',
  'emote_ranges',
];

/** Checks the columns that a step declares. A field `wordCount` becomes the column `word_count`. */
export function customColumns(columns: Columns): Column[] {
  const taken = new Set([...RESERVED, ...MESSAGES.columns.map(({ name }) => name)]);
  return Object.entries(columns).map(([field, type]) => {
    const added = column(field, type);
    if (!/^[a-z][a-z\d_]{0,62}$/.test(added.name)) {
      throw new ChatbeamError(
        `"${field}" cannot name a column. Use a letter, then up to 62 letters, digits and underscores.`,
      );
    }
    if (taken.has(added.name)) {
      throw new ChatbeamError(`Messages already have a column "${added.name}". Give yours another name.`);
    }
    if (!COLUMN_TYPES.includes(type)) {
      throw new ChatbeamError(`Column "${field}" has the type "${type}". Use ${COLUMN_TYPES.join(', ')}.`);
    }
    taken.add(added.name);
    return added;
  });
}

export const DEFAULT_WINDOW_SECONDS = 60;

export function createLayout(columns: Columns = {}, windowSeconds = DEFAULT_WINDOW_SECONDS): Layout {
  const messages = { ...MESSAGES, columns: [...MESSAGES.columns, ...customColumns(columns)] };
  return { messages, tables: [messages, DEAD_LETTERS, TALLIES, DELIVERY_FAILURES], windowSeconds };
}

/** A value that its column cannot hold. */
export class CellError extends Error {}

/** A field's value as its column holds it. Lone surrogates, which no store takes, become U+FFFD. */
export function toCell(column: Column, value: unknown): Cell {
  if (value == null) {
    if (!column.required) return column.type === 'string[]' ? [] : null;
    throw new CellError(`${column.field} is missing`);
  }
  switch (column.type) {
    case 'string':
      if (typeof value === 'string') return value.toWellFormed();
      break;
    case 'string[]':
      if (Array.isArray(value)) {
        if (value.every(isCleanString)) return value;
        if (value.every((item) => typeof item === 'string')) return value.map((item) => item.toWellFormed());
      }
      break;
    case 'integer':
      if (typeof value === 'bigint' && Number.isSafeInteger(Number(value))) return Number(value);
      if (Number.isSafeInteger(value)) return value as number;
      break;
    case 'float':
      if (Number.isFinite(value)) return value as number;
      break;
    case 'boolean':
      if (typeof value === 'boolean') return value;
      break;
    case 'timestamp': {
      const time = typeof value === 'number' ? value : (value as Partial<Date>).getTime?.();
      if (time !== undefined && time >= 0 && time <= LAST_TIME) return Math.floor(time);
    }
  }
  const found = typeof value === 'number' ? String(value) : Array.isArray(value) ? 'a list' : typeof value;
  throw new CellError(`${column.field} must be of type ${column.type}, not ${found}`);
}

function isCleanString(value: unknown): value is string {
  return typeof value === 'string' && value.isWellFormed();
}

/** The row for an element. Throws a `CellError` if a field does not fit its column. */
export function toRow<Element>(table: Table<Element>, element: Element, version: number): Row {
  const row: Row = { key: '', version };
  for (const column of table.columns) {
    row[column.name] = toCell(column, (element as Record<string, unknown>)[column.field]);
  }
  row.key = table.keyOf(element);
  return row;
}

/** A row as JSON has it, with ISO 8601 times. A message in this form reads back as our own record. */
export function toJsonRow(table: Table, row: Row): Record<string, Cell> {
  const json: Record<string, Cell> = {};
  for (const { name, type } of table.columns) {
    const cell = row[name];
    json[name] = type === 'timestamp' && cell !== null ? new Date(cell as number).toISOString() : cell;
  }
  json.key = row.key;
  json.version = row.version;
  return json;
}

/** Hands out versions: the time in microseconds, rising strictly even if the clock steps back. */
export class VersionClock {
  constructor(public last = 0) {}

  /** Reserves `count` versions in a row, and returns the first. */
  take(count: number): number {
    const first = Math.max(this.last + 1, Date.now() * 1000);
    if (count > 0) this.last = first + count - 1;
    return first;
  }
}
