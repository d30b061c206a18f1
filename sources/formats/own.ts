import { columnName, NOT_NEGATIVE, type ColumnType, type Field } from '../../model/columns.js';
import { createMessage, MESSAGE_FIELDS, NONE, normaliseName, type Message } from '../../model/message.js';
import { toCell } from '../../model/rows.js';
import { MESSAGES } from '../../model/tables.js';
import { NO_ID, type BadValues, type JsonFormat, type JsonObject } from './format.js';
import {
  countOf,
  invalid,
  isObject,
  nameOf,
  numberOf,
  objectOf,
  optional,
  stringsOf,
  textOf,
} from './json.js';
import { parseTime } from './time.js';

/** A boolean or a time in epoch milliseconds is taken as it is, and checked by the write. */
const READERS: Partial<Record<ColumnType, (value: unknown, name: string) => unknown>> = {
  string: nameOf,
  integer: numberOf,
  float: numberOf,
  'string[]': stringsOf,
};

const COLUMNS = MESSAGES.columns.map((column) => {
  const field = column.field as keyof Message;
  const { computed, normalise = (value) => value }: Field<unknown> = MESSAGE_FIELDS[field];
  const parse = column.range === NOT_NEGATIVE ? countOf : READERS[column.type];
  const read = (value: unknown, bad?: BadValues): unknown =>
    normalise(parse ? optional(parse, value, column.name, bad) : value);
  return { column, name: column.name, field, computed, read };
});

/** The columns that a record can give, under both spellings. */
const INPUTS = new Map(
  COLUMNS.flatMap((one) =>
    one.computed
      ? []
      : [
          [one.name, one],
          [one.field, one],
        ],
  ),
);

/** The inputs that are read by their column's type alone. */
let others: typeof INPUTS | undefined;

/** The column that each key of our own record gives. */
export const OWN_FIELDS = new Map([...INPUTS].map(([key, { name }]) => [key, name]));

/** The fields with several spellings, in the order in which they are tried. */
export const OWN_SPELLINGS: Readonly<Record<string, readonly string[] | undefined>> = {
  text: ['text'],
  id: ['id'],
  channel: ['channel'],
  ts: ['ts', 'timestamp', 'created_at', 'time'],
  user: ['user.login', 'user.username', 'user.name', 'user', 'username'],
  user_id: ['user_id', 'userId', 'user.id'],
};

/** The computed columns that a stored row gives back. Topics and alerts follow the rules of the run that reads it. */
const RESULTS = COLUMNS.filter(
  ({ computed, field }) => computed && !['topics', 'topicScores', 'alertTags'].includes(field),
);

/** Our own record, with its fields spelled as in a message or as in a stored row. */
export const ownRecord: JsonFormat = {
  name: "chatbeam's own records",
  matches: (value) => value.text !== undefined,

  decode(value, rules, bad) {
    const user = objectOf(value.user);
    const login = isObject(value.user) ? (user.login ?? user.username ?? user.name) : value.user;
    // These fields have other spellings or rules of their own, or are in nearly every record. The rest are read by their column's type.
    const special = {
      platform: optional(nameOf, value.platform, 'platform', bad)?.toLowerCase(),
      id: nameOf(value.id, 'id') ?? NO_ID,
      kind: optional(kindOf, value.kind, 'kind', bad) ?? 'message',
      ts: parseTime(value.ts ?? value.timestamp ?? value.created_at ?? value.time, 'ts', rules),
      channel: optional(nameOf, value.channel, 'channel', bad),
      userId: optional(nameOf, value.user_id ?? value.userId ?? user.id, 'user_id', bad),
      username: optional(nameOf, login ?? value.username, 'user', bad),
      text: textOf(value.text, 'text'),
      emoteRanges: rangesOf(value.emote_ranges ?? value.emoteRanges),
      hashtags: namesOf(value.hashtags),
      mentions: namesOf(value.mentions),
    };
    const message = createMessage(special);
    others ??= new Map([...INPUTS].filter(([, { field }]) => !(field in special)));
    for (const key in value) {
      const column = others.get(key);
      if (!column) continue;
      const given = value[key];
      if (given == null) continue;
      // Where a record has both spellings, the column's own wins.
      if (key === column.name || value[column.name] == null)
        (message[column.field] as unknown) = column.read(given, bad);
    }
    // Elsewhere a field named `sentiment` is somebody's label, not our score.
    if (typeof value.key === 'string' && typeof value.version === 'number') restoreResults(message, value);
    return message;
  },
};

/** What a file said of a message, as a record that stands alone. A time that was only assumed is left out. */
export function writeOwnRecord(message: Message): string {
  const { ts, timeAssumed, username, ...rest } = message;
  const fields = Object.entries({
    ts: timeAssumed ? null : new Date(ts).toISOString(),
    user: username,
    ...rest,
  })
    .filter(([, value]) => hasValue(value))
    .map(([name, value]) => [columnName(name), value]);
  // With these two, a stored row's results are read back.
  if (RESULTS.some(({ field }) => hasValue(message[field]))) {
    fields.push(['key', ''], ['version', 0]);
  }
  return JSON.stringify(Object.fromEntries(fields));
}

function hasValue(value: unknown): boolean {
  return Array.isArray(value) ? value.length > 0 : value !== null;
}

function rangesOf(value: unknown): Message['emoteRanges'] {
  if (!Array.isArray(value)) return NONE;
  return value.filter(
    (range) => Array.isArray(range) && range.length === 2 && range.every(Number.isSafeInteger),
  );
}

function kindOf(value: unknown): Message['kind'] {
  if (value == null) return 'message';
  const kind = nameOf(value, 'kind')?.toLowerCase() ?? 'message';
  if (kind === 'message' || kind === 'notice') return kind;
  throw invalid('kind', value, '"message" or "notice"');
}

function namesOf(value: unknown): readonly string[] {
  const names = stringsOf(value);
  return names.length === 0 ? NONE : names.flatMap((name) => normaliseName(name) ?? []);
}

function restoreResults(message: Message, row: JsonObject): void {
  for (const { column, field, read } of RESULTS) {
    try {
      (message[field] as unknown) = toCell(column, read(row[column.name]));
    } catch {
      // The message is still good without a result that does not fit, which a step can compute again.
    }
  }
}
