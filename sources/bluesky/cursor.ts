import type { JsonObject } from '../formats/format.js';
import { stringsOf } from '../formats/json.js';

/** Each server stamps events as it receives them, so a change of server goes back this many milliseconds. */
export const REWIND = 10 * 60_000;
/** More posts than a rewind replays: Bluesky has about 55 a second. */
const REMEMBERED = 100_000;

/** How far Jetstream has been read, as a time in milliseconds by one server's clock. */
export class Cursor {
  /** Undefined until an event has been read, in this run or an earlier one. */
  time: number | undefined;
  server: string | undefined;
  /** The posts of the last millisecond that had any. A resume includes the cursor's own millisecond. */
  private latest = { time: undefined as number | undefined, posts: [] as string[] };
  /** The server that first sent each recent post. */
  private readonly recent: Map<string, string | undefined>;
  /** After a change of server, the time that the old one had reached, until the new one repeats a post of it. */
  private changedAt: number | undefined;

  constructor(saved: JsonObject) {
    if (Number.isSafeInteger(saved.time)) {
      this.time = saved.time as number;
      this.server = String(saved.server);
      this.latest = { time: this.time, posts: [...stringsOf(saved.posts)] };
    }
    this.recent = new Map(this.latest.posts.map((id) => [id, this.server]));
  }

  /** The time to ask `server` for. */
  resumeAt(server: string): number | undefined {
    return this.time === undefined || server === this.server ? this.time : this.time - REWIND;
  }

  /** Moves forward on one server. Another server's time is taken as it is, since the two do not compare. */
  advance(server: string, time: number): void {
    if (server === this.server && time < this.time!) return;
    if (server !== this.server && this.recent.size > 0) this.changedAt ??= this.time;
    this.time = time;
    this.server = server;
  }

  /** Remembers a post. False if a replay has brought it again. */
  isNew(id: string): boolean {
    if (this.latest.time !== this.time) this.latest = { time: this.time, posts: [] };
    const { posts } = this.latest;
    if (posts.length < 100 && !posts.includes(id)) posts.push(id);
    if (this.recent.has(id)) {
      if (this.recent.get(id) !== this.server) this.changedAt = undefined;
      return false;
    }
    if (this.recent.set(id, this.server).size >= 1.2 * REMEMBERED) this.forgetOldest();
    return true;
  }

  /**
   * The time of a change of server whose rewind may have been too short, because the new server is well past
   * it and has repeated none of the old one's posts. Each change is returned once.
   */
  takeUncoveredChange(): number | undefined {
    const { changedAt } = this;
    if (changedAt === undefined || this.time! <= changedAt + REWIND) return undefined;
    this.changedAt = undefined;
    return changedAt;
  }

  toPosition(): string {
    return JSON.stringify({ time: this.time, server: this.server, posts: this.latest.posts });
  }

  private forgetOldest(): void {
    for (const id of this.recent.keys()) {
      if (this.recent.size <= REMEMBERED) return;
      this.recent.delete(id);
    }
  }
}
