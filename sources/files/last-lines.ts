import type { Effect } from '../../model/events.js';
import { digest } from '../../model/hash.js';
import { messageKey, type Message } from '../../model/message.js';
import { writeOwnRecord } from '../formats/own.js';

/** Enough for the files that are being written at one time, and small enough to commit often. */
const MAX_REMEMBERED = 256;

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
}

/**
 * A last line with no line end is usually whole, so it is stored. But it may be half written, and only JSON
 * shows that. So it is remembered, and its message is erased if a later run finds that the line went on.
 */
export class LastLines {
  private readonly lines: Map<string, LastLine>;
  /** The key of each id that was taken back. */
  private readonly erased: Map<string, string>;
  private effects: Effect[] = [];
  private hasChanged = false;

  constructor(position: string | undefined) {
    const { lines, erased } = JSON.parse(position ?? '{}') as Record<string, never[] | undefined>;
    this.lines = new Map(lines);
    this.erased = new Map(erased);
  }

  /** The line of a file that must go to `review`. */
  lineOf(path: string): number | undefined {
    return this.lines.get(path)?.line;
  }

  remember(path: string, line: number, original: string, message: Message, isHashed: boolean): void {
    const ascii = asciiOf(original);
    this.keep(this.lines, path, {
      line,
      whole: digest(original),
      start: [ascii.length, digest(ascii)],
      content: digest(writeOwnRecord(message)),
      id: message.id,
      key: messageKey(message),
      isHashed,
    });
  }

  /** Compares a remembered line with what is there now. */
  review(path: string, original: string, message: Message | undefined): void {
    const last = this.lines.get(path);
    if (!last) return;
    this.hasChanged = this.lines.delete(path);
    const [length, start] = last.start;
    if (digest(original) === last.whole || digest(asciiOf(original).slice(0, length)) !== start) return;
    if (message && digest(writeOwnRecord(message)) === last.content) return;
    // An id that was itself cut short may be another message's.
    if (!last.isHashed && message?.id !== last.id) return;
    this.effects.push({ erase: { keys: [last.key] } });
    this.keep(this.erased, last.id, last.key);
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
  take(): { effects?: Effect[]; position?: string } {
    if (!this.hasChanged) return {};
    const { effects } = this;
    this.effects = [];
    this.hasChanged = false;
    return { effects, position: JSON.stringify({ lines: [...this.lines], erased: [...this.erased] }) };
  }

  private keep<Value>(map: Map<string, Value>, key: string, value: Value): void {
    map.set(key, value);
    if (map.size > MAX_REMEMBERED) map.delete(map.keys().next().value!);
    this.hasChanged = true;
  }
}

function asciiOf(text: string): string {
  return text.replace(/[^\0-\x7f]/g, '');
}
