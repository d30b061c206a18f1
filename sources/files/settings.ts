import { ChatbeamError, describeError } from '../../model/errors.js';
import { normaliseName } from '../../model/message.js';
import { DAY } from '../formats/calendar.js';
import { iconv } from '../../model/transcoder.js';
import type { LineFormat, Settings } from '../formats/file-format.js';
import { Fault, type TimeRules } from '../formats/format.js';
import { compileLineFormat } from '../formats/line-format.js';
import { parseTime } from '../formats/time.js';
import { Zone } from '../formats/zone.js';
import { parseKeep } from '../mapping/keep.js';
import { FIELDS, plainName } from '../mapping/names.js';
import type { SourceOptions } from '../source.js';

const OTHER_NAMES: Record<string, string> = {
  username: 'user',
  timestamp: 'ts',
  time: 'ts',
  message: 'text',
};

/** Checks the options that concern files and records. Throws a `ChatbeamError` for a bad one. */
export function settingsOf({
  columns,
  keep,
  lineFormat,
  isRaw,
  channel,
  start,
  timezone,
  dateOrder,
  encoding,
}: SourceOptions = {}): Settings {
  const settings: Settings = { dateOrder, encoding, isRaw };
  if (keep?.length) settings.keep = parseKeep(keep);
  if (lineFormat !== undefined) settings.lineFormat = lineFormatOf(lineFormat);
  if (encoding !== undefined && !iconv().encodingExists(encoding)) {
    throw bad('encoding', encoding, 'a name such as utf-8, utf-16, windows-1251 or shift_jis');
  }
  if (dateOrder !== undefined && dateOrder !== 'dmy' && dateOrder !== 'mdy') {
    throw bad('date-order', dateOrder, 'dmy or mdy');
  }
  if (timezone !== undefined) {
    settings.zone = Zone.named(timezone.trim());
    if (!settings.zone) throw bad('timezone', timezone, 'a zone such as Europe/Oslo, UTC or +05:30');
  }
  if (channel !== undefined) {
    settings.channel = normaliseName(channel) ?? undefined;
    if (!settings.channel || channel.includes(',')) throw bad('channel', channel, 'the name of one channel');
  }
  if (start !== undefined) settings.start = startOf(start, settings);
  if (columns && Object.keys(columns).length > 0) {
    settings.columns = Object.fromEntries(
      Object.entries(columns).map(([field, column]) => [fieldOf(field), String(column ?? '').trim()]),
    );
    if (settings.columns.text === '')
      throw bad('columns', 'text=', 'the column of the texts, as in text=body');
  }
  return settings;
}

/** How to read the times of records that stand alone, if the user said anything about that. */
export function rulesOf({ zone, dateOrder }: Settings): TimeRules | undefined {
  if (!zone && !dateOrder) return undefined;
  return { dateOrder, isZoneGiven: zone !== undefined, fromLocal: (wall) => (zone ?? Zone.UTC).toUtc(wall) };
}

function startOf(start: string, settings: Settings): Settings['start'] {
  const wanted = 'a day or a time, such as 2023-11-14 or 2023-11-14T22:00';
  // A year alone would pass for epoch seconds.
  if (/^\s*\d{0,7}\s*$/.test(start)) throw bad('start', start, wanted);
  try {
    const time = parseTime(start, '--start', rulesOf(settings));
    return { time, day: Math.floor((time + (settings.zone?.offsetAt(time) ?? 0)) / DAY) * DAY };
  } catch (error) {
    throw error instanceof Fault ? bad('start', start, wanted) : error;
  }
}

function lineFormatOf(pattern: string): LineFormat {
  let format;
  try {
    format = compileLineFormat(pattern);
  } catch (error) {
    throw bad('line-format', pattern, `a pattern in RE2's syntax (${describeError(error)})`);
  }
  const columns: Record<string, string> = {};
  for (const name of format.names) {
    const field = findField(name);
    if (field) columns[field] = name;
  }
  if (!columns.text) throw bad('line-format', pattern, 'a pattern with a group (?<text>...)');
  return { ...format, columns };
}

function findField(name: string): string | undefined {
  const plain = plainName(name);
  return FIELDS.find((candidate) => plainName(candidate) === plain || OTHER_NAMES[plain] === candidate);
}

function fieldOf(name: string): string {
  const field = findField(name);
  if (field === undefined) throw bad('columns', `${name}=`, `fields among ${FIELDS.join(', ')}`);
  return field;
}

function bad(flag: string, value: string, wanted: string): ChatbeamError {
  return new ChatbeamError(`--${flag} cannot be ${JSON.stringify(value)}. Give ${wanted}.`);
}
