import type { Message } from '../../model/message.js';
import { countIn, idOf, emptyIfMissing } from './csv-cells.js';
import { plainName, type Columns, type Field } from './csv-columns.js';
import { secondsIn, TimeColumn } from './csv-time.js';
import { UnreadableFileError, type LogFile } from './file-format.js';
import { Fault, NO_TIME, NOT_A_MESSAGE, type DecodedRecord } from './format.js';
import { ownRecord } from './own.js';
import type { Timeline } from './timeline.js';
import { postTime, unescapePost } from './x-post.js';

export type RowDecoder = (cells: readonly string[], line: number) => DecodedRecord;

/** Columns that only tables of X posts have, and Sentiment140's, whose names are too common to tell alone. */
const X_COLUMNS = /(^|,)(tweetid|statusid|idstr)(,|$)|retweet|,ids?,date,(flag|query),user,text(,|$)/;

const ROW_NUMBERS =
  'its ids look like row numbers, so rows of another table with the same numbers count as duplicates. ' +
  'Give --columns id= to do without them';

/** Decodes rows that have a column for each field. */
export function recordDecoder(
  header: readonly string[],
  columns: Columns,
  file: LogFile,
  timeline: Timeline,
): RowDecoder {
  const isX = X_COLUMNS.test(header.map(plainName).join());
  const times = new TimeColumn(file, timeline);

  return (cells, line) => {
    const cell = (field: Field): string => cells[columns[field] ?? -1] ?? '';
    const optional = <Value>(field: Field, read: (cell: string) => Value): Value | undefined =>
      cell(field) === '' ? undefined : read(cell(field));
    const idCell = (field: Field): string | undefined =>
      optional(field, (value) => idOf(value) ?? rejectRounded(field, value, line, file));
    const time = (/\dE\+/i.test(cell('ts')) ? idCell('ts') : optional('ts', emptyIfMissing)) ?? '';
    // A total below the table, or a note.
    if (cell('text').trim() === '' && (cell('user').trim() === '' || time === '')) return NOT_A_MESSAGE;
    const message = ownRecord.decode({
      platform: optional('platform', emptyIfMissing) || (isX ? 'x' : null),
      id: idCell('id'),
      kind: optional('kind', plainName) === 'notice' ? 'notice' : null,
      channel: cell('channel').normalize(),
      channel_id: idCell('channel_id'),
      shared_from: idCell('shared_from'),
      user_id: idCell('user_id'),
      user: cell('user').normalize(),
      display_name: cell('display_name'),
      followers: optional('followers', countIn),
      text: isX ? unescapePost(cell('text')).replaceAll('&quot;', '"') : cell('text'),
      lang: optional('lang', emptyIfMissing),
      reply_to: idCell('reply_to'),
      bits: optional('bits', countIn),
      notice_type: cell('notice_type'),
      video_id: idCell('video_id'),
      video_offset: optional('video_offset', (value) =>
        emptyIfMissing(value) ? secondsIn(emptyIfMissing(value)) : null,
      ),
    }) as Message;
    if (message.id === '1' && !file.settings.columns?.id) file.assume(ROW_NUMBERS);
    message.ts = times.read(message, time, optional('date', emptyIfMissing) ?? '', line);
    if (message.ts === NO_TIME && isX) message.ts = postTime(null, message.id);
    if (message.ts === NO_TIME) {
      if (file.settings.start) message.ts = file.settings.start.time;
      else file.assume('its rows with no time are dated now. Give --columns ts=NAME or --start');
    }
    return message;
  };
}

/**
 * Rounded ids would merge different messages or users, and rounded times are months out. A survey stops at
 * one, so that no row is stored.
 */
function rejectRounded(field: Field, value: string, line: number, file: LogFile): never {
  const problem =
    `the ${field} ${value.trim()} on line ${line} lost digits in a spreadsheet. ` +
    `Export it as text, or give --columns ${field}= to do without it`;
  throw file.isSurvey
    ? new UnreadableFileError(problem)
    : new Fault('invalid field', `T${problem.slice(1)}.`);
}
