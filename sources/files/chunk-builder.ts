import { basename } from 'node:path';
import type { Message } from '../../model/message.js';
import { Skipped, type Decoded } from '../../model/outcome.js';
import { isUndated } from '../../model/undated.js';
import type { FileMetadata, LogFile, Settings } from '../formats/file-format.js';
import {
  CUT_OFF,
  Fault,
  isMessage,
  NO_ID,
  NO_TIME,
  NOT_A_MESSAGE,
  type DecodedRecord,
  type RawRecord,
  type TimeRules,
} from '../formats/format.js';
import { writeOwnRecord } from '../formats/own.js';
import { deadLetter, fingerprint, NOT_UTF8, parseRecord, payloadOf } from '../formats/parse.js';
import { videoInPath } from '../formats/paths.js';
import { LONGEST_VIDEO_SECONDS, Timeline } from '../formats/timeline.js';
import { encodeOutcome } from '../formats/outcome-record.js';
import { passRaw } from '../formats/raw.js';
import { noteBadValue } from '../mapping/bad-values.js';
import { ObjectMapper } from '../mapping/objects.js';
import { TEXTS_AS_WRITTEN } from '../mapping/rows.js';
import type { Chunk } from '../source.js';
import { nameOf } from './bytes.js';
import { Doubts } from './doubts.js';
import type { Line } from './last-lines.js';
import type { Input } from './list.js';
import { fullPath, readSibling, type Bookmark, type Reading } from './reading.js';
import { RepeatNamer } from './repeats.js';
import { rulesOf } from './settings.js';

/** Only JSON shows for itself that it is whole. */
const JSON_START = /^\s*(\{|\[\s*[{"])/;

/** A file's records may come in many shapes, and the first few show how it is read. */
const MAX_DESCRIPTIONS = 3;

/** The most distinct bad records that a bookmark holds. */
const MAX_BOOKMARKED_FAULTS = 10_000;

/** Takes the records of one file, completes each and gives it its identity, and gathers them into chunks. */
export class ChunkBuilder implements LogFile {
  readonly isSurvey = false;
  readonly path: string;
  readonly settings: Settings;
  readonly objects: ObjectMapper;
  readonly doubts: Doubts;
  /** What was wrong with its first bad record. */
  firstFault: string | undefined;
  /** Set for the last records: those that have no line end, or that are known to have lost their end. */
  ending: 'unended' | 'cut' | undefined;
  /** Whether the latest record was broken as a cut would leave it. */
  endsBadly = false;
  /** How many lines of another file's header the splitter was given first. Negative if it starts further on. */
  inheritedLines = 0;
  private readonly descriptions: { format: string; mapping?: string }[] = [];
  private items: Decoded[] = [];
  private payloads: (string | Uint8Array)[] | undefined;
  private line = 0;
  private previous: RawRecord | undefined;
  private timeline: Timeline | undefined;
  private readonly rules: TimeRules | undefined;
  private readonly videoId: string | null;
  private readonly assumed = new Set<string>();
  private readonly timed = new RepeatNamer();
  private readonly untimed: RepeatNamer;
  private readonly isFollowed: boolean;
  private readonly bad = new RepeatNamer();

  constructor(
    private readonly input: Input,
    readonly metadata: FileMetadata,
    private readonly reading: Reading,
    /** For a followed file: names its lines that have no time of their own, across rotations. */
    untimed?: RepeatNamer,
  ) {
    this.untimed = untimed ?? new RepeatNamer();
    this.isFollowed = untimed !== undefined;
    this.path = fullPath(input);
    this.settings = reading.settings;
    this.rules = rulesOf(this.settings);
    this.doubts = new Doubts((what, example) => this.assume(what, example), reading.textsById);
    this.objects = new ObjectMapper(this, this.rules);
    this.videoId = videoInPath(this.path);
    if (reading.context.keepPayloads) this.payloads = [];
  }

  get isEmpty(): boolean {
    return this.items.length === 0;
  }

  readonly found = (record: RawRecord, line: number): void => {
    this.line = line - this.inheritedLines;
    this.objects.line = this.line;
    (this.settings.isRaw ? passRaw : parseRecord)(record, this.pushFound, this.objects);
  };

  decoded(decoded: DecodedRecord, original: string | Uint8Array, line: number): void {
    this.line = line - this.inheritedLines;
    this.push(decoded, original, false);
  }

  assume(what: string, example?: string): void {
    if (this.assumed.has(what)) return;
    this.assumed.add(what);
    this.reading.assumptions.add(nameOf(this.input), what, example);
  }

  describe(format: string, mapping?: string, unused: readonly string[] = []): void {
    // A record that only lacks some fields is read like the others.
    const isTold = (told: { format: string; mapping?: string }): boolean =>
      told.format === format &&
      (mapping ?? '').split(', ').every((pair) => (told.mapping ?? '').split(', ').includes(pair));
    if (this.descriptions.length >= MAX_DESCRIPTIONS || this.descriptions.some(isTold)) return;
    this.descriptions.push({ format, mapping });
    this.reading.assumptions.describe(nameOf(this.input), format, mapping, unused);
  }

  badValue(field: string, value: unknown): void {
    noteBadValue(this.reading.context, (what, example) => this.assume(what, example), field, value);
  }

  /** Warns of what is odd about the records so far. */
  tellDoubts(isWhole = false): void {
    if (this.settings.isRaw) return;
    this.doubts.tell(isWhole);
    this.objects.tellUnseen();
  }

  sibling(name: string): string | undefined {
    if (!this.input.virtual) this.reading.onSibling?.();
    return readSibling(this.input, name);
  }

  /** Decodes a record that an earlier run has stored, only for what that teaches about the later ones. */
  readonly warmUp = (record: RawRecord): void => {
    parseRecord(record, (_, part) => (this.previous = part), this.objects);
    this.objects.wasMapped = false;
  };

  /** Nothing, if the next record's id or time may depend on earlier ones, as an id that we made does. */
  bookmark(offset: number, lines: number): Bookmark | undefined {
    const bad = this.bad.counts(MAX_BOOKMARKED_FAULTS);
    if (!bad || this.timeline || !this.timed.counts(0) || !this.untimed.counts(0)) return undefined;
    return { offset, lines: lines - this.inheritedLines, doubts: this.doubts.counts, bad };
  }

  resume({ lines, doubts, bad }: Bookmark): void {
    this.inheritedLines = -lines;
    this.doubts.counts = doubts;
    this.bad.restore(bad);
  }

  take(bytes: number, progress: number): Chunk {
    if (this.doubts.hasJustSettled()) this.tellDoubts();
    const chunk: Chunk = { items: this.items, bytes, progress, ...this.reading.lastLines?.take() };
    if (this.payloads) [chunk.payloads, this.payloads] = [this.payloads, []];
    this.items = [];
    return chunk;
  }

  private readonly pushFound = (decoded: DecodedRecord, record: RawRecord): void => {
    this.push(decoded, record, !this.objects.wasMapped);
    this.objects.wasMapped = false;
  };

  private push(decoded: DecodedRecord, record: RawRecord, standsAlone: boolean): void {
    const mayBeHalf = this.ending !== undefined && typeof record === 'string' && !JSON_START.test(record);
    // It would still decode, and keep half a text.
    if (mayBeHalf && this.ending === 'cut' && !(decoded instanceof Fault))
      return this.push(CUT_OFF, record, false);
    this.endsBadly =
      decoded instanceof Fault && /^(malformed (JSON|IRC)|not UTF-8|cut off)/.test(decoded.reason);
    if (decoded === NOT_UTF8) this.assume('its records that are not UTF-8 are dead letters. Give --encoding');
    if (isMessage(decoded)) return this.pushMessage(decoded, record, standsAlone, mayBeHalf);
    if (decoded instanceof Fault) this.doubts.rejected++;
    // A known format's other events, and an X archive's likes, are skipped for good reason.
    else if (decoded === NOT_A_MESSAGE && !standsAlone && record !== '') this.doubts.skipped++;
    this.review(record, undefined);
    this.previous = record;
    this.items.push(decoded instanceof Skipped ? decoded : this.reject(decoded, payloadOf(record)));
    if (!this.payloads) return;
    // Without the user's rules, or once an object is written out again, a bad record might decode.
    const isRepeatable =
      standsAlone && (decoded instanceof Skipped || (!this.rules && payloadOf(record) === record));
    this.payloads.push(
      isRepeatable ? payloadOf(record) : encodeOutcome(decoded, payloadOf(record).toString()),
    );
  }

  private pushMessage(message: Message, record: RawRecord, standsAlone: boolean, mayBeHalf: boolean): void {
    const { lastLines } = this.reading;
    const isHashed = message.id === NO_ID;
    let isChanged = this.fillIn(message);
    if (this.identify(message)) isChanged = true;
    if (this.nameVideo(message)) isChanged = true;
    this.doubts.add(message, !isHashed && (!standsAlone || message.platform === null));
    const last = mayBeHalf && !this.settings.isRaw ? this.lineOf(record as string) : undefined;
    // A half that was erased keeps its id, and so the ledger keeps it out.
    if (lastLines && !(last && lastLines.isErasedHalf(last))) {
      if (lastLines.rename(message)) isChanged = true;
      if (this.review(record, message)) lastLines.rename(message);
      const hasOwnTime = !message.timeAssumed && message.ts !== this.settings.start?.time;
      if (last) lastLines.remember(last, message, isHashed, !isHashed || hasOwnTime);
    }
    this.previous = record;
    this.items.push(message);
    if (!this.payloads) return;
    // The user's rules for times do not travel with a payload, and only JSON is read by them.
    if (this.rules && (typeof record !== 'string' || JSON_START.test(record))) isChanged = true;
    this.payloads.push(standsAlone && !isChanged ? payloadOf(record) : writeOwnRecord(message));
  }

  private review(record: RawRecord, message: Message | undefined): boolean {
    if (!this.reading.lastLines?.has(this.line) || typeof record !== 'string') return false;
    this.reading.lastLines.review(this.lineOf(record), message);
    return true;
  }

  private lineOf(text: string): Line {
    return { text, number: this.line, previous: this.previous, path: this.path, inode: this.input.inode };
  }

  private reject(fault: Fault, payload: string | Uint8Array): Decoded {
    this.firstFault ??= fault.detail;
    const key = this.bad.name(NO_TIME, 'decode', fingerprint(payload));
    return deadLetter(fault, payload, key, `${nameOf(this.input)}:${this.line}`);
  }

  /** Adds what the user and the path say of the file. Returns whether there was anything. */
  private fillIn(message: Message): boolean {
    const { channel, videoId } = message;
    message.channel ??= this.settings.channel ?? null;
    if (videoId === null && message.videoOffset !== null && this.videoId !== null) {
      this.assume("its video's id was taken from its name", this.videoId);
      message.videoId = this.videoId;
    }
    if (message.ts === NO_TIME && Math.abs(message.videoOffset ?? Infinity) < LONGEST_VIDEO_SECONDS) {
      message.ts = (this.timeline ??= new Timeline(this)).atOffset(message.videoOffset!);
      return true;
    }
    return message.channel !== channel || message.videoId !== videoId;
  }

  /**
   * Logs with only offsets all start in 1970, so one that names no video takes its file's name, which keeps it apart.
   * That comes after its id, which must stay what earlier releases made it.
   */
  private nameVideo(message: Message): boolean {
    if (message.videoOffset === null || message.videoId !== null || !isUndated(message.ts)) return false;
    message.videoId = basename(nameOf(this.input));
    return true;
  }

  /** Gives it the id and the time that it lacks. Returns whether the time is the user's `--start`. */
  private identify(message: Message): boolean {
    const { ts, channel, videoId, videoOffset } = message;
    if (message.id === NO_ID) {
      const text = TEXTS_AS_WRITTEN.get(message) ?? message.text;
      const user = message.username ?? message.userId;
      // Offsets that are counted from 1970 are the same in every video.
      const isAdrift = videoId !== null && videoOffset !== null && ts === Math.round(videoOffset * 1000);
      const namer = this.isFollowed && ts === this.settings.start?.time ? this.untimed : this.timed;
      message.id =
        ts === NO_TIME
          ? this.untimed.name(ts, channel, user, text)
          : namer.name(ts, isAdrift ? `${channel}/${videoId}` : channel, ts, user, text);
    }
    if (ts !== NO_TIME) return false;
    const start = this.settings.start?.time;
    message.ts = start ?? Date.now();
    message.timeAssumed = start === undefined;
    return !message.timeAssumed;
  }
}
