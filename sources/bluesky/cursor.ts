import type { JsonObject } from '../formats/format.js';
import { stringsOf } from '../formats/json.js';

/** Each server has its own clock, so another is asked for this many milliseconds more. */
const REWIND = 5000;
/** Far more posts than a rewind can bring again. */
const REMEMBERED = 20_000;

/** How far Jetstream has been read, as a server's time in milliseconds. */
export class Cursor {
  /** Undefined until an event has been heard, in this run or an earlier one. */
  time: number | undefined;
  private server: string | undefined;
  /** Replay includes the cursor's own millisecond, so a position names the posts that it had of that. */
  private postsAtTime: string[] = [];
  private readonly recent: Set<string>;

  constructor(saved: JsonObject) {
    if (Number.isSafeInteger(saved.time)) {
      this.time = saved.time as number;
      this.server = String(saved.server);
      this.postsAtTime = [...stringsOf(saved.posts)];
    }
    this.recent = new Set(this.postsAtTime);
  }

  /** The time to ask `server` for. `fallback` is a time by our own clock. */
  resumeAt(server: string, fallback: number | undefined): number | undefined {
    const time = this.time ?? fallback;
    return time === undefined || server === this.server ? time : time - REWIND;
  }

  advance(server: string, time: number): void {
    if (this.time !== undefined && time < this.time) return;
    if (time !== this.time) this.postsAtTime = [];
    this.time = time;
    this.server = server;
  }

  /** Remembers a post. False if a replay has brought it again. */
  isNew(id: string, time: number | undefined): boolean {
    if (this.recent.has(id)) return false;
    this.recent.add(id);
    if (this.recent.size >= 2 * REMEMBERED) this.forgetOldest();
    if (time === this.time && this.postsAtTime.length < 100) this.postsAtTime.push(id);
    return true;
  }

  toPosition(): string {
    return JSON.stringify({ time: this.time, server: this.server, posts: this.postsAtTime });
  }

  private forgetOldest(): void {
    for (const id of this.recent) {
      if (this.recent.size <= REMEMBERED) return;
      this.recent.delete(id);
    }
  }
}
