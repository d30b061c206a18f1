import type { Message } from '../../model/message.js';
import { UnreadableFileError, type MappingHost } from '../formats/file-format.js';
import {
  Fault,
  isMessage,
  NO_ID,
  NO_TIME,
  NOT_A_MESSAGE,
  type DecodedRecord,
  type JsonObject,
} from '../formats/format.js';
import { invalid } from '../formats/json.js';
import { ownRecord } from '../formats/own.js';
import { Timeline } from '../formats/timeline.js';
import { parseRanges, unwrapAction } from '../formats/twitch-irc.js';
import { isPostOf, postTime, unescapePost } from '../formats/x-post.js';
import { countIn, emptyIfMissing, idOf, printedBytesIn, textIn, userIn } from './cells.js';
import type { Mapping } from './choose.js';
import { ID_LIKE, type Cells } from './evidence.js';
import { plainName, type Field } from './names.js';
import { secondsIn, TimeColumn } from './times.js';

const ROW_NUMBERS =
  'its ids look like row numbers, so rows of another table with the same numbers count as duplicates. ' +
  'Give --columns id= to do without them';

/** Turns a cell into the value of our own record's field. Undefined is for a cell that makes no sense there. */
type Reader = (cell: string) => unknown;

const asIs: Reader = (cell) => cell;
const asName: Reader = (cell) => cell.normalize();

/** The fields that a message can do without. */
const OPTIONAL: Partial<Record<Field, Reader>> = {
  platform: emptyIfMissing,
  kind: (cell) => (plainName(cell) === 'notice' ? 'notice' : null),
  channel: asName,
  channel_id: idOf,
  shared_from: idOf,
  user_id: idOf,
  user: userIn,
  display_name: asIs,
  followers: countIn,
  lang: emptyIfMissing,
  reply_to: (cell) => (ID_LIKE.test(idOf(cell) || '-') ? idOf(cell) : cell === '[]' ? null : undefined),
  bits: countIn,
  notice_type: asIs,
  video_id: idOf,
  emote_ranges: parseRanges,
};

const NO_TIMES = { ts: null, timestamp: null, created_at: null, time: null };

/** Where entities were decoded on a guess, the text that a message's hash is made of, so that it never depends on the guess. */
export const TEXTS_AS_WRITTEN = new WeakMap<Message, string>();

/** Makes messages of the rows that a mapping describes. */
export class RowDecoder {
  private readonly times: TimeColumn;
  private readonly optional: { field: Field; place: number; read: Reader }[] = [];

  constructor(
    private readonly mapping: Mapping,
    private readonly host: MappingHost,
    private readonly timeline = new Timeline(host),
  ) {
    this.times = new TimeColumn(host, timeline);
    const video_offset: Reader = (cell) => {
      const seconds = emptyIfMissing(cell)
        ? secondsIn(emptyIfMissing(cell)) / mapping.offsetsPerSecond
        : null;
      return Number.isNaN(seconds) ? undefined : seconds;
    };
    for (const [field, read] of Object.entries({ ...OPTIONAL, video_offset }) as [Field, Reader][]) {
      const place = mapping.columns[field];
      if (place !== undefined || mapping.omitted.includes(field))
        this.optional.push({ field, place: place ?? -1, read });
    }
  }

  /**
   * `base` is a record of our own, which gives the fields that the mapping does not. It throws an
   * `UnreadableFileError` for a question that concerns the whole file.
   */
  decode(cells: Cells, line: number, base?: JsonObject): DecodedRecord {
    try {
      return this.toMessage(cells, line, base);
    } catch (error) {
      if (error instanceof Fault) return error;
      throw error;
    }
  }

  private toMessage(cells: Cells, line: number, base: JsonObject | undefined): DecodedRecord {
    const { host, mapping } = this;
    const { columns, omitted, platform } = mapping;
    const cell = (place: number | undefined): string => (place === undefined ? '' : textIn(cells[place]));
    const [text, stated] = [cell(columns.text), cell(columns.ts)];
    const time = /\dE\+/i.test(stated) ? this.whole('ts', stated, line) : emptyIfMissing(stated);
    const given = cells[columns.text ?? -1];
    if (typeof given === 'object' && given !== null && text === '') throw invalid('text', given, 'a string');
    // A total below the table, or a note.
    if (!base && text.trim() === '' && (cell(columns.user).trim() === '' || time === ''))
      return NOT_A_MESSAGE;

    const readsTime = !base || columns.ts !== undefined || omitted.includes('ts');
    const record: JsonObject = base ? { ...base, ...(readsTime && NO_TIMES) } : {};
    if (columns.text !== undefined) record.text = platform === 'twitch' ? unwrapAction(text) : text;
    if (columns.id !== undefined || omitted.includes('id'))
      record.id = this.whole('id', cell(columns.id), line);
    for (const { field, place, read } of this.optional) {
      const given = cell(place);
      const value = given === '' ? null : read(given);
      if (value === undefined) host.badValue(field, given);
      record[field] = value ?? null;
    }
    record.platform ||= platform;
    const message = ownRecord.decode(record, this.timeline, host);
    if (!isMessage(message)) return message;

    if (message.id === '1' && columns.id !== undefined && !host.settings.columns?.id)
      host.assume(ROW_NUMBERS);
    if (readsTime) {
      if (columns.zone !== undefined) this.timeline.useZone(cell(columns.zone).trim());
      message.ts = this.times.read(message, time, emptyIfMissing(cell(columns.date)), line);
      this.fillInTime(message, base !== undefined);
    }
    if (columns.text !== undefined) this.unescape(message, text);
    return message;
  }

  private unescape(message: Message, written: string): void {
    const { arePrintedBytes, isEscaped, platform } = this.mapping;
    let text = arePrintedBytes ? (printedBytesIn(written) ?? written) : written;
    if (text.includes('&') && (isEscaped || isPostOf(message)))
      text = unescapePost(text.replaceAll('&quot;', '"'));
    if (text === written) return;
    message.text = text;
    if (platform !== 'x' && message.id === NO_ID) TEXTS_AS_WRITTEN.set(message, written);
  }

  private fillInTime(message: Message, isOwn: boolean): void {
    if (message.ts === NO_TIME && this.mapping.platform === 'x') message.ts = postTime(null, message.id);
    if (message.ts === NO_TIME && !isOwn) message.ts = this.host.settings.start?.time ?? NO_TIME;
  }

  /**
   * Rounded ids would merge different messages, and rounded times are months out. A survey stops at one, so
   * that no row is stored.
   */
  private whole(field: Field, cell: string, line: number): string {
    const value = cell && idOf(cell);
    if (value !== undefined) return value;
    const problem =
      `the ${field} ${cell.trim()}${line ? ` on line ${line}` : ''} lost digits in a spreadsheet. ` +
      `Export it as text, or give --columns ${field}= to do without it`;
    throw this.host.isSurvey
      ? new UnreadableFileError(problem)
      : new Fault('invalid field', `T${problem.slice(1)}.`);
  }
}
