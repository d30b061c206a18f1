import { column, COLUMN_TYPES, columnName, type Column, type Columns, type Field } from './columns.js';
import { ChatbeamError } from './errors.js';
import type {
  Alert,
  Effect,
  EmoteSet,
  Gap,
  ModerationEvent,
  RunCounter,
  Stream,
  ViewerCount,
} from './events.js';
import { digest } from './hash.js';
import { MESSAGE_FIELDS, messageKey, type Message } from './message.js';
import type { DeadLetter } from './outcome.js';
import { tallyKey, type Tally } from './tally.js';

export { COLUMN_TYPES, type Column, type Columns, type ColumnType } from './columns.js';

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
  /** The timestamp column whose UTC date is the view's `day`, and the partition where a store has them. Empty if it has none. */
  time: string;
  /** The columns that queries most often filter on. */
  clustering: readonly string[];
  keyOf(element: Element): string;
  /** Set for a table of `writeTable`. Its column `retracted` is true in a version that hides its row. */
  definition?: TableDefinition;
}

/** A user's table, as stores remember it. It names columns by their fields. */
export interface TableDefinition {
  name: string;
  /** With the window, these tell one row from another. */
  key: readonly string[];
  columns: Columns;
  /** `fixed` stands for sliding windows too. */
  windows?: 'fixed' | 'sessions';
  /** The columns that name a person, besides those whose names say so. */
  userColumns?: readonly string[];
  /** The names of the topics that publish its rows. */
  topics?: readonly string[];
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

export const MESSAGES: Table<Message> = {
  name: 'message_rows',
  view: 'messages',
  time: 'ts',
  clustering: ['channel', 'username'],
  keyOf: messageKey,
  columns: Object.entries<Field<unknown>>(MESSAGE_FIELDS).flatMap(([field, { type, required, range }]) =>
    type ? { ...column(field, type, required), range } : [],
  ),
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
    column('resolvedAt', 'timestamp'),
  ],
};

/** The metrics of the tallies whose items are users. */
export const USER_METRICS: readonly string[] = ['username', 'userId'];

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

export const ALERTS: Table<Alert> = {
  name: 'alert_rows',
  view: 'alerts',
  time: 'window_start',
  clustering: ['alert_name'],
  keyOf: ({ alertName, groupKey, windowStart, windowEnd }) =>
    `${windowStart}-${windowEnd} ${alertName}\n${groupKey}`,
  columns: [
    column('alertName', 'string', true),
    column('groupKey', 'string', true),
    column('windowStart', 'timestamp', true),
    column('windowEnd', 'timestamp', true),
    column('messages', 'integer', true),
    column('firedAt', 'timestamp', true),
    column('tag', 'string', true),
  ],
};

export const MODERATION_EVENTS: Table<ModerationEvent> = {
  name: 'moderation_event_rows',
  view: 'moderation_events',
  time: 'ts',
  clustering: ['channel', 'username'],
  keyOf: (event) =>
    digest(event.platform, event.channel, event.ts, event.action, event.username, event.messageId),
  columns: [
    column('ts', 'timestamp', true),
    column('platform', 'string', true),
    column('channel', 'string', true),
    column('action', 'string', true),
    column('userId', 'string'),
    column('username', 'string'),
    column('messageId', 'string'),
    column('durationSeconds', 'integer'),
  ],
};

export const GAPS: Table<Gap> = {
  name: 'gap_rows',
  view: 'gaps',
  time: 'started_at',
  clustering: ['channel'],
  keyOf: ({ platform, channel, startedAt }) => JSON.stringify([platform, channel, startedAt]),
  columns: [
    column('platform', 'string', true),
    column('channel', 'string'),
    column('startedAt', 'timestamp', true),
    column('endedAt', 'timestamp'),
    column('reason', 'string', true),
  ],
};

export const STREAMS: Table<Stream> = {
  name: 'stream_rows',
  view: 'streams',
  time: 'started_at',
  clustering: ['channel'],
  keyOf: ({ platform, id }) => JSON.stringify([platform, id]),
  columns: [
    column('platform', 'string', true),
    column('id', 'string', true),
    column('channel', 'string', true),
    column('startedAt', 'timestamp', true),
    column('seenAt', 'timestamp', true),
    column('endedAt', 'timestamp'),
    column('title', 'string'),
    column('category', 'string'),
    column('peakViewers', 'integer'),
  ],
};

export const STREAM_VIEWERS: Table<ViewerCount> = {
  name: 'stream_viewer_rows',
  view: 'stream_viewers',
  time: 'ts',
  clustering: ['channel'],
  keyOf: ({ platform, streamId, ts }) => JSON.stringify([platform, streamId, ts]),
  columns: [
    column('ts', 'timestamp', true),
    column('platform', 'string', true),
    column('channel', 'string', true),
    column('streamId', 'string', true),
    column('viewers', 'integer', true),
  ],
};

export const EMOTE_SETS: Table<EmoteSet> = {
  name: 'emote_set_rows',
  view: 'emote_sets',
  time: 'ts',
  clustering: ['channel'],
  keyOf: ({ provider, channel, channelId, ts }) => JSON.stringify([provider, channelId ?? channel, ts]),
  columns: [
    column('ts', 'timestamp', true),
    column('provider', 'string', true),
    column('channel', 'string'),
    column('channelId', 'string'),
    column('names', 'string[]'),
    column('images', 'string[]'),
  ],
};

export const RUN_COUNTERS: Table<RunCounter> = {
  name: 'run_counter_rows',
  view: 'run_counters',
  time: 'started_at',
  clustering: ['name'],
  keyOf: ({ startedAt, name }) => `${startedAt} ${name}`,
  columns: [
    column('startedAt', 'timestamp', true),
    column('updatedAt', 'timestamp', true),
    column('name', 'string', true),
    column('value', 'float', true),
  ],
};

/** The time by which a row is partitioned. Zero in a table that has none. */
export function timeOf({ time }: Table, row: Row): number {
  return time ? (row[time] as number) : 0;
}

/** The effect of storing one row. */
export function put<Element>(table: Table<Element>, element: Element): Effect {
  return { table: table.name, element };
}

const RESERVED = [
  'key',
  'key_hash',
  'version',
  'day',
  'rowid',
  'phrase_name',
  'alert_name',
  'group_key',
  'window_start',
  'window_end',
  'topic',
  'topic_sentiment',
  'topic_sentiment_label',
  'topic_score',
  'alert_tag',
  'emote',
];

/** Checks the columns that a step declares. A field `wordCount` becomes the column `word_count`. */
export function customColumns(columns: Columns): Column[] {
  const taken = new Set([...RESERVED, ...Object.keys(MESSAGE_FIELDS).map(columnName)]);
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
  const others = [
    DEAD_LETTERS,
    ALERTS,
    TALLIES,
    MODERATION_EVENTS,
    GAPS,
    STREAMS,
    EMOTE_SETS,
    RUN_COUNTERS,
    DELIVERY_FAILURES,
    STREAM_VIEWERS,
  ];
  return { messages, tables: [messages, ...others], windowSeconds };
}
