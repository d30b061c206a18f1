import { Backoff } from '../../model/backoff.js';
import { ChatbeamError, describeError } from '../../model/errors.js';
import { Rejected, skip, Skipped, type Decoded } from '../../model/outcome.js';
import { GAPS } from '../../model/tables.js';
import { NO_TIME, NOT_A_MESSAGE, type JsonFormat, type JsonObject } from '../formats/format.js';
import { eventOf, eventTime, jetstreamEvent } from '../formats/jetstream.js';
import { LiveBuffer, type BufferLimits } from '../live/buffer.js';
import { decodeFrame, payloadOf, postCap, savedPosition } from '../live/posts.js';
import { keepConnected } from '../live/reconnect.js';
import { createPhraseFilter, parsePhrases } from '../phrase-filter.js';
import type { Source, SourceContext } from '../source.js';
import { Cursor } from './cursor.js';
import { nameOfServer, serversOf, subscriptionUrl } from './servers.js';
import { JetstreamSocket, Refusal } from './socket.js';

/** Times are in milliseconds. */
export interface BlueskyTuning {
  silence?: number;
  firstPause?: number;
  limits?: BufferLimits;
}

/** One name for every server, since a cursor holds on any of them. */
const NAME = 'bluesky:';
const NO_PHRASE = skip('no phrase');
/** Replay starts with the event at the cursor. One this much later shows that the server no longer has it. */
const LONGEST_LULL = 60_000;

/** What version 2 says before it hangs up, as it does on a slow reader. */
const errorFrame: JsonFormat = { matches: ({ $type }) => $type === 'error', decode: () => NOT_A_MESSAGE };
const FORMATS = [jetstreamEvent, errorFrame];

/** Opens `bluesky:`, or `bluesky:wss://HOST[,...]`. Nothing is contacted until it is read. */
export async function openBluesky(
  url: string,
  context: SourceContext,
  tuning: BlueskyTuning = {},
): Promise<Source> {
  const reader = new Reader(serversOf(url), context, tuning);
  return {
    name: NAME,
    bounded: false,
    read: (signal) => reader.buffer.read(signal, (reading) => reader.run(reading)),
    close: async () => reader.stop(),
  };
}

class Reader {
  readonly buffer: LiveBuffer;
  private readonly isWanted: ReturnType<typeof createPhraseFilter>;
  private readonly isFiltered: boolean;
  private readonly stopping = new AbortController();
  /** Servers that refused us, and would again. */
  private readonly refusers = new Set<string>();
  private postsLeft: number;
  private cursor = new Cursor({});
  private socket: JetstreamSocket | undefined;
  private attempts = 0;
  private startedAt = 0;
  /** How long after the cursor this connection's first event may be. Undefined once it has come. */
  private allowedLull: number | undefined;
  private isCursorRefused = false;
  private isPaused = false;
  private isDown = false;
  private hasHeard = false;

  constructor(
    private readonly servers: readonly URL[],
    private readonly context: SourceContext,
    private readonly tuning: BlueskyTuning,
  ) {
    const phrases = parsePhrases(context.options?.phrases);
    this.isWanted = createPhraseFilter(phrases);
    this.isFiltered = phrases.length > 0;
    this.postsLeft = postCap(context);
    const flow = { pause: () => this.setPaused(true), resume: () => this.setPaused(false) };
    this.buffer = new LiveBuffer(context, { platform: 'bluesky', flow, limits: tuning.limits });
  }

  async run(signal: AbortSignal): Promise<void> {
    signal.addEventListener('abort', () => this.stop(), { once: true });
    this.cursor = new Cursor(await savedPosition(this.context, NAME));
    this.startedAt = Date.now();
    await keepConnected(() => this.listen(), {
      context: this.context,
      signal: this.stopping.signal,
      backoff: new Backoff(this.tuning.firstPause),
    });
  }

  stop(): void {
    this.stopping.abort();
    this.socket?.close();
  }

  private setPaused(isPaused: boolean): void {
    this.isPaused = isPaused;
    if (isPaused) this.socket?.pause();
    else this.socket?.resume();
  }

  private async listen(): Promise<void> {
    const server = this.servers[this.attempts % this.servers.length];
    const name = nameOfServer(server);
    // With no event heard yet, a later attempt asks for what has happened since the first.
    const from = this.cursor.resumeAt(name, this.attempts++ > 0 ? this.startedAt : undefined);
    const url = subscriptionUrl(server, this.isCursorRefused ? undefined : from);
    this.allowedLull = this.isCursorRefused ? 0 : LONGEST_LULL;
    this.socket = new JetstreamSocket(url, this.tuning.silence ?? 30_000, (frame) => this.take(frame, name));
    if (this.isPaused) this.socket.pause();
    await this.socket.ended.catch((error: unknown) => this.noteFailure(name, error));
  }

  private noteFailure(server: string, error: unknown): void {
    if (error instanceof Refusal && error.code === 'CursorTooOld' && !this.isCursorRefused) {
      this.isCursorRefused = true;
      return;
    }
    const problem = `Cannot read Bluesky from ${server}: ${describeError(error)}.`;
    if (error instanceof Refusal && [400, 401, 403, 404].includes(error.status)) this.refusers.add(server);
    // A server that has once served this run has the right address, whatever it says now.
    if (!this.hasHeard && this.servers.every((other) => this.refusers.has(nameOfServer(other)))) {
      throw new ChatbeamError(`${problem} Check that it is the address of a Jetstream server.`);
    }
    if (!this.isDown) this.context.warn(`${problem} Trying again, from where it stopped.`);
    this.isDown = true;
  }

  private take(frame: Buffer, server: string): void {
    const { value, item } = decodeFrame(frame, FORMATS, NAME);
    const event = eventOf(value);
    const time = timeOf(event);
    if (time !== undefined) {
      if (this.allowedLull !== undefined) this.noteFirstEvent(time, this.allowedLull);
      this.cursor.advance(server, time);
    } else if (event.name === 'OutdatedCursor' && this.allowedLull !== undefined) {
      this.allowedLull = 0;
    }
    const kept = this.choose(item, time);
    if (kept) this.buffer.push(kept, payloadOf(frame, kept));
    if (time !== undefined) this.buffer.mark(this.cursor.toPosition());
    if (this.postsLeft === 0) this.stop();
  }

  private noteFirstEvent(time: number, allowedLull: number): void {
    const { time: startedAt } = this.cursor;
    this.allowedLull = undefined;
    this.hasHeard = true;
    this.isDown = this.isCursorRefused = false;
    if (startedAt === undefined || time - startedAt <= allowedLull) return;
    this.buffer.put(GAPS, {
      platform: 'bluesky',
      channel: null,
      startedAt,
      endedAt: time,
      reason: 'cursor too old',
    });
    const [from, to] = [startedAt, time].map((end) => new Date(end).toISOString());
    this.context.warn(
      `Bluesky no longer has the posts and deletions from ${from} to ${to}. See the view gaps.`,
    );
  }

  /** A run counts what is left out, which also carries its cursor along. A topic is spared it. */
  private choose(item: Decoded, time: number | undefined): Decoded | undefined {
    const isPublished = this.context.keepPayloads;
    if (item instanceof Rejected) return item;
    if (item instanceof Skipped) {
      if (item.effect) return this.isFiltered ? onlyIfStored(item) : item;
      return isPublished ? undefined : item;
    }
    if (!this.isWanted(item)) return isPublished ? undefined : NO_PHRASE;
    if (!this.cursor.isNew(item.id, time)) return undefined;
    this.postsLeft--;
    return item;
  }
}

/**
 * A deletion has no text to filter by, and only the store knows whether it has the post: an earlier run or
 * a file may have brought it. So each is passed on, marked as needing no record if it removes nothing.
 */
function onlyIfStored(deletion: Skipped): Skipped {
  const { reason, effect } = deletion;
  if (!effect || !('erase' in effect)) return deletion;
  const erase = { ...effect.erase, ifStored: true };
  return new Skipped(reason, { erase });
}

function timeOf(event: JsonObject): number | undefined {
  try {
    const time = eventTime(event);
    return time === NO_TIME ? undefined : time;
  } catch {
    return undefined;
  }
}
