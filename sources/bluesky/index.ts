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
import { Cursor, REWIND } from './cursor.js';
import { nameOfServer, serversOf, subscriptionUrl } from './servers.js';
import { JetstreamSocket, HandshakeError } from './socket.js';

/** Times are in milliseconds. */
export interface BlueskyTuning {
  silence?: number;
  firstPause?: number;
  limits?: BufferLimits;
}

/** All servers share this name, and so one stored position. */
const NAME = 'bluesky:';
const NO_PHRASE = skip('no phrase');
/** A replay starts with the event at the cursor. A first event this much later means that events have expired. */
const MAX_REPLAY_OFFSET = 60_000;
/**
 * Newer servers replay from the start of the segment that holds the cursor, up to about an hour early. An event
 * earlier than this shows a wrong clock instead, and is kept.
 */
const LONGEST_SEGMENT = 2 * 3_600_000;
/** How far this machine's clock may be ahead of a server's. */
const CLOCK_MARGIN = 5000;

/** The frame that version 2 sends before it disconnects, as it does with a slow reader. */
const errorFrame: JsonFormat = {
  name: 'Bluesky Jetstream events',
  matches: ({ $type }) => $type === 'error',
  decode: () => NOT_A_MESSAGE,
};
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
  /** Servers whose handshake failed with a status that a retry will not change. */
  private readonly badServers = new Set<string>();
  private postsLeft: number;
  private cursor = new Cursor({});
  private socket: JetstreamSocket | undefined;
  private serverIndex = 0;
  private attempts = 0;
  private startedAt = 0;
  /** How long after the cursor this connection's first event may be. Undefined once it has come. */
  private allowedOffset: number | undefined;
  private lastGapStart: number | undefined;
  private isCursorRefused = false;
  private isPaused = false;
  private isDown = false;
  private hasReceived = false;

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
    this.serverIndex = Math.max(0, this.servers.map(nameOfServer).indexOf(this.cursor.server ?? ''));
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

  /** Reads one connection to its end. The next goes to another server only if this one made no progress. */
  private async listen(): Promise<void> {
    const server = this.servers[this.serverIndex % this.servers.length];
    const name = nameOfServer(server);
    // With no cursor yet, a later attempt asks for what has happened since the first.
    const sinceStart = this.attempts++ > 0 ? this.startedAt - CLOCK_MARGIN : undefined;
    const from = this.isCursorRefused ? undefined : (this.cursor.resumeAt(name) ?? sinceStart);
    const { time: timeBefore } = this.cursor;
    this.allowedOffset = this.isCursorRefused ? 0 : MAX_REPLAY_OFFSET;
    this.socket = new JetstreamSocket(subscriptionUrl(server, from), this.tuning.silence ?? 30_000, (frame) =>
      this.take(frame, name, from ?? 0),
    );
    if (this.isPaused) this.socket.pause();
    await this.socket.ended.catch((error: unknown) => {
      if (error instanceof HandshakeError && error.code === 'CursorTooOld' && !this.isCursorRefused) {
        this.isCursorRefused = true;
        return;
      }
      if (this.cursor.time === timeBefore) {
        this.serverIndex++;
        this.isCursorRefused = false;
      }
      this.noteFailure(name, error);
    });
  }

  private noteFailure(server: string, error: unknown): void {
    const problem = `Cannot read Bluesky from ${server}: ${describeError(error)}.`;
    if (error instanceof HandshakeError && [400, 401, 403, 404].includes(error.status))
      this.badServers.add(server);
    // A server that has once served this run has the right address, whatever it says now.
    if (!this.hasReceived && this.servers.every((other) => this.badServers.has(nameOfServer(other)))) {
      throw new ChatbeamError(`${problem} Check that it is the address of a Jetstream server.`);
    }
    if (!this.isDown) this.context.warn(`${problem} Trying again, from where it stopped.`);
    this.isDown = true;
  }

  private take(frame: Buffer, server: string, from: number): void {
    const { value, item } = decodeFrame(frame, FORMATS, NAME);
    const event = eventOf(value);
    const time = timeOf(event);
    if (time !== undefined) {
      if (this.allowedOffset !== undefined) this.noteFirstEvent(time, this.allowedOffset);
      if (time < from && time > from - LONGEST_SEGMENT) return;
      this.cursor.advance(server, time);
    } else if (event.name === 'OutdatedCursor' && this.allowedOffset !== undefined) {
      this.allowedOffset = 0;
    }
    const kept = this.choose(item);
    if (kept) this.buffer.push(kept, payloadOf(frame, kept));
    const changedAt = this.cursor.takeUncoveredChange();
    if (changedAt !== undefined && changedAt !== this.lastGapStart) {
      const problem = `Bluesky's servers seem over ${REWIND / 60_000} minutes apart, so this run may lack`;
      this.recordGap(changedAt, changedAt + REWIND, 'server changed', problem);
    }
    if (time !== undefined) this.buffer.mark(this.cursor.toPosition());
    if (this.postsLeft === 0) this.stop();
  }

  private noteFirstEvent(time: number, allowedOffset: number): void {
    const { time: startedAt } = this.cursor;
    this.allowedOffset = undefined;
    this.hasReceived = true;
    this.isDown = this.isCursorRefused = false;
    if (startedAt === undefined || time - startedAt <= allowedOffset) return;
    this.recordGap(startedAt, time, 'cursor too old', 'Bluesky no longer has the');
  }

  private recordGap(startedAt: number, endedAt: number, reason: string, problem: string): void {
    this.lastGapStart = startedAt;
    this.buffer.put(GAPS, { platform: 'bluesky', channel: null, startedAt, endedAt, reason });
    const [from, to] = [startedAt, endedAt].map((end) => new Date(end).toISOString());
    this.context.warn(`${problem} posts and deletions from ${from} to ${to}. See the view gaps.`);
  }

  /** What to pass on for an event. A run counts unwanted ones as skipped, and `publish` leaves them out. */
  private choose(item: Decoded): Decoded | undefined {
    const isPublished = this.context.keepPayloads;
    if (item instanceof Rejected) return item;
    if (item instanceof Skipped) {
      if (item.effect) return this.isFiltered ? onlyIfStored(item) : item;
      return isPublished ? undefined : item;
    }
    if (!this.cursor.isNew(item.id)) return undefined;
    if (!this.isWanted(item)) return isPublished ? undefined : NO_PHRASE;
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
