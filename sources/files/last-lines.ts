import type { Effect } from '../../model/events.js';
import { digest } from '../../model/hash.js';
import { messageKey, type Message } from '../../model/message.js';
import type { RawRecord } from '../formats/format.js';
import { writeOwnRecord } from '../formats/own.js';
import { fingerprint, payloadOf } from '../formats/parse.js';
import type { Chunk, SourceContext } from '../source.js';

/** Enough for the files that are being written at one time, and small enough to commit often. */
const MAX_REMEMBERED = 256;
/** All file inputs share one position in the ledger, because a line may be finished under another path. */
const POSITION_KEY = 'files:last-lines';

/** A line as it is being read. */
export interface Line {
  text: string;
  number: number;
  /** The record before it, by which its file is recognised under any path. */
  previous: RawRecord | undefined;
  path: string;
  inode: string | undefined;
}

/** A message that was made from a line with no line end. It holds digests, and none of the text. */
interface LastLine {
  line: number;
  whole: string;
  /** The length and digest of its ASCII, which a cut within a character does not change. */
  start: [number, string];
  content: string;
  id: string;
  key: string;
  isHashed: boolean;
  /** The digest of the record before it. Without one, only `path` or `inode` can identify its file. */
  after?: string;
  path: string;
  inode?: string;
  /** Whether the line went on, so that its message was erased. */
  wasHalf?: boolean;
}

/**
 * A last line with no line end is usually whole, so it is stored. But it may be half written, and only JSON
 * shows that. So it is remembered, and its message is erased if a later read finds that the line went on.
 */
export class LastLines {
  private static readonly ofRun = new WeakMap<object, LastLines>();
  /** By the key of their messages. */
  private readonly lines = new Map<string, LastLine>();
  /** The key of each id that was erased. */
  private readonly erased = new Map<string, string>();
  private numbers = new Set<number>();
  private effects: Effect[] = [];
  private hasChanged = false;

  /** The one instance that the inputs of a run share. There is none without a ledger. */
  static async load(context: SourceContext, input: string): Promise<LastLines | undefined> {
    if (!context.position) return undefined;
    // Version 0.1.0 kept a position for each input.
    const [shared, own] = [await context.position(POSITION_KEY), await context.position(input)];
    const lastLines = this.ofRun.get(context.position) ?? new LastLines().restore(shared);
    this.ofRun.set(context.position, lastLines);
    return lastLines.restore(own);
  }

  /** Whether a line with this number must go to `review`. */
  has(number: number): boolean {
    return this.numbers.has(number);
  }

  /** The keys of the messages whose lines may yet go on. */
  openKeys(): string[] {
    return [...this.lines.values()].flatMap(({ key, wasHalf }) => (wasHalf ? [] : key)).sort();
  }

  /** `isDistinctive` says that the line has an id or a time, which no other file's first record would share. */
  remember(line: Line, message: Message, isHashed: boolean, isDistinctive: boolean): void {
    const ascii = asciiOf(line.text);
    const key = messageKey(message);
    this.keep(this.lines, key, {
      line: line.number,
      whole: digest(line.text),
      start: [ascii.length, digest(ascii)],
      content: digest(writeOwnRecord(message)),
      id: message.id,
      key,
      isHashed,
      after: line.previous !== undefined || isDistinctive ? digestOfPrevious(line) : undefined,
      path: line.path,
      inode: line.inode,
    });
    this.numbers.add(line.number);
  }

  /** Erases the message of each remembered line that `line` continues. */
  review(line: Line, message: Message | undefined): void {
    for (const last of this.inPlaceOf(line)) {
      const [length, start] = last.start;
      if (last.wasHalf || digest(asciiOf(line.text).slice(0, length)) !== start) continue;
      const isUnchanged =
        digest(line.text) === last.whole || (message && digest(writeOwnRecord(message)) === last.content);
      // An id that was itself cut short may be another message's.
      if (isUnchanged || (!last.isHashed && message?.id !== last.id)) {
        this.hasChanged = this.lines.delete(last.key);
      } else {
        last.wasHalf = true;
        this.effects.push({ erase: { keys: [last.key] } });
        this.keep(this.erased, last.id, last.key);
      }
    }
  }

  /** Whether an older copy of a file ends in a half line whose message has been erased. */
  isErasedHalf(line: Line): boolean {
    return this.inPlaceOf(line).some(({ wasHalf, whole }) => wasHalf && whole === digest(line.text));
  }

  /** An erased key stays out for good, so the whole message gets a `+` after its id. Returns whether it did. */
  rename(message: Message): boolean {
    if (this.erased.size === 0 || !this.erased.has(message.id)) return false;
    if (this.erased.get(message.id) !== messageKey(message)) return false;
    message.id += '+';
    this.rename(message);
    return true;
  }

  /** What must be committed with the messages since the last call. */
  take(): Pick<Chunk, 'effects' | 'position' | 'positionKey'> {
    if (!this.hasChanged) return {};
    const { effects } = this;
    this.effects = [];
    this.hasChanged = false;
    const position = JSON.stringify({ lines: [...this.lines], erased: [...this.erased] });
    return { effects, position, positionKey: POSITION_KEY };
  }

  private inPlaceOf(line: Line): LastLine[] {
    return [...this.lines.values()].filter((last) => {
      if (last.line !== line.number) return false;
      if (last.after !== undefined) return last.after === digestOfPrevious(line);
      return line.inode !== undefined && (last.path === line.path || last.inode === line.inode);
    });
  }

  private restore(position = '{}'): this {
    const stored = JSON.parse(position) as { lines?: [string, LastLine][]; erased?: [string, string][] };
    for (const [id, key] of stored.erased ?? []) this.erased.set(id, key);
    for (const [name, last] of stored.lines ?? []) {
      // Version 0.1.0 listed the lines by path.
      if (!this.lines.has(last.key)) this.lines.set(last.key, { ...last, path: last.path ?? name });
    }
    this.numbers = new Set([...this.lines.values()].map(({ line }) => line));
    return this;
  }

  private keep<Value>(map: Map<string, Value>, key: string, value: Value): void {
    map.set(key, value);
    while (map.size > MAX_REMEMBERED) map.delete(map.keys().next().value!);
    this.hasChanged = true;
  }
}

function digestOfPrevious({ previous = '' }: Line): string {
  return digest(fingerprint(payloadOf(previous)));
}

function asciiOf(text: string): string {
  return text.replace(/[^\0-\x7f]/g, '');
}
