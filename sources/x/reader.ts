import type { IncomingMessage } from 'node:http';
import { describeError } from '../../model/errors.js';
import { Rejected, skip, Skipped, type Decoded } from '../../model/outcome.js';
import { Fault } from '../formats/format.js';
import { objectsOf } from '../formats/json.js';
import { xV2Notice, xV2Response } from '../formats/x-v2.js';
import { LiveBuffer, type BufferLimits } from '../live/buffer.js';
import { GapTracker } from '../live/gaps.js';
import { decodeFrame, payloadOf, postCap, rejectFrame, savedPosition, IdleTimeout } from '../live/posts.js';
import { keepConnected } from '../live/reconnect.js';
import type { SourceContext } from '../source.js';
import type { XApi } from './api.js';
import { XBackoff } from './backoff.js';
import { billedUnits, POST_PRICE } from './billing.js';
import { LineReader } from './lines.js';
import { X_OPTIONS } from './options.js';
import type { Rules } from './rules.js';

export const NAME = 'x:';

export interface ReaderOptions {
  /** In milliseconds. X sends a keep-alive every 20 s. */
  silence?: number;
  /** Multiplies the pauses between connections. */
  pauseScale?: number;
  limits?: BufferLimits;
}

const FORMATS = [xV2Response, xV2Notice];
const OTHER_RULE = skip('another rule');
const CUT_OFF = new Fault('cut off', 'The connection ended in the middle of this line.');
const NOT_RUNNING = 'not running';

/** Reads the filtered stream into a buffer, over as many connections as it takes. */
export class XReader {
  readonly buffer: LiveBuffer;
  private readonly gaps: GapTracker;
  private readonly idle: IdleTimeout;
  private readonly stopping = new AbortController();
  /** `--max-posts`, in units of one post's price. */
  private readonly cap: number;
  private units = 0;
  private posts = 0;
  private response: IncomingMessage | undefined;
  /** The error that X sent in the stream before it disconnected. */
  private disconnectReason: string | undefined;
  /** The time up to which all posts have been received. */
  private receivedUntil = 0;
  private lastWarning: string | undefined;
  private isPaused = false;

  constructor(
    private readonly api: XApi,
    private readonly rules: Rules,
    private readonly context: SourceContext,
    private readonly options: ReaderOptions,
  ) {
    this.cap = postCap(context);
    const flow = { pause: () => this.setPaused(true), resume: () => this.setPaused(false) };
    this.buffer = new LiveBuffer(context, { platform: 'x', flow, limits: options.limits });
    this.gaps = new GapTracker('x', this.buffer);
    this.idle = new IdleTimeout(options.silence ?? 30_000, (error) => this.response?.destroy(error));
  }

  async run(signal: AbortSignal): Promise<void> {
    signal.addEventListener('abort', () => this.stop(), { once: true });
    const { since, reason } = await savedPosition(this.context, NAME);
    if (typeof since === 'number') this.gaps.open(null, String(reason), since);
    this.receivedUntil = Date.now();
    const backoff = new XBackoff(this.options.pauseScale);
    try {
      await keepConnected(() => this.listen(), {
        context: this.context,
        signal: this.stopping.signal,
        backoff,
        onDown: (error) => {
          backoff.note(error);
          this.noteOutage(describeError(error));
        },
      });
    } finally {
      // The position keeps an open gap, so the next run stores it again with its true end.
      this.savePosition();
      this.gaps.closeAll();
    }
  }

  stop(): void {
    this.stopping.abort();
    this.response?.destroy();
  }

  private async listen(): Promise<void> {
    const { signal } = this.stopping;
    await this.rules.install(signal);
    const response = await this.api.connect(
      this.context.options?.xExpansions ?? X_OPTIONS.xExpansions.default,
      signal,
    );
    const ended = this.consume(response);
    const rulesUpdated = this.rules.removeStale(signal).catch((error: unknown) => {
      if (!signal.aborted)
        this.context.warn(`Cannot bring our rules on X up to date: ${describeError(error)}`);
    });
    const failure = await ended;
    await rulesUpdated;
    throw failure;
  }

  /** Reads one connection to its end, and returns what ended it. */
  private consume(response: IncomingMessage): Promise<Error> {
    const lines = new LineReader();
    this.response = response;
    this.disconnectReason = undefined;
    this.receivedUntil = Date.now();
    this.gaps.close(null);
    this.savePosition();
    return new Promise((resolve) => {
      let failure: Error | undefined;
      response.on('error', (error) => (failure = error.message === 'aborted' ? undefined : error));
      response.on('data', (bytes: Buffer) => {
        this.idle.reset();
        for (const line of lines.read(bytes)) if (this.units < this.cap) this.take(line);
        this.savePosition();
        if (this.units >= this.cap) this.stop();
      });
      response.on('close', () => {
        this.response = undefined;
        this.idle.stop();
        const rest = lines.rest();
        if (rest.length > 0 && !this.stopping.signal.aborted)
          this.push(rejectFrame(CUT_OFF, rest, NAME), rest);
        resolve(new Error(this.disconnectReason ?? failure?.message ?? 'it closed the connection'));
      });
      this.setPaused(this.isPaused);
      if (this.stopping.signal.aborted) response.destroy();
    });
  }

  private take(line: Buffer): void {
    if (line.length === 0) return this.advanceTo(Date.now());
    const { value, item } = decodeFrame(line, FORMATS, NAME);
    if (item instanceof Skipped) {
      const [error] = objectsOf(value.errors);
      if (error) this.disconnectReason = `it said "${this.api.explain(error)}"`;
      return this.push(item, line);
    }
    if (value.data === undefined) return this.push(item, line);
    // A post is billed whichever rule it matched, so each counts towards the cap.
    this.countTowardsCap(billedUnits(value));
    // X disconnects a slow reader and drops its backlog, so a gap starts at the last post's event time.
    if (!(item instanceof Rejected)) this.advanceTo(Math.min(item.ts, Date.now()));
    const isOtherRule = value.matching_rules !== undefined && !this.rules.match(value);
    this.push(isOtherRule ? OTHER_RULE : item, line);
  }

  private countTowardsCap(units: number): void {
    this.posts++;
    this.units += units;
    this.context.count?.('x units', units);
    if (this.units < this.cap || this.posts >= this.cap) return;
    this.context.warn(
      `X has reached --max-posts ${this.cap} after ${this.posts} posts (up to $${(this.units * POST_PRICE).toFixed(2)}), ` +
        'as their authors and referenced posts count too. Leave those out with --x-expansions none.',
    );
  }

  /** Skipped lines are not published, since the topic's reader would decode another rule's post as a message. */
  private push(item: Decoded, line: Buffer): void {
    if (item instanceof Skipped && this.context.keepPayloads) return;
    this.buffer.push(item, payloadOf(line, item));
  }

  private advanceTo(time: number): void {
    this.receivedUntil = Math.max(this.receivedUntil, time);
    this.disconnectReason = this.lastWarning = undefined;
  }

  private noteOutage(reason: string): void {
    this.gaps.open(null, reason, this.receivedUntil);
    this.savePosition();
    if (reason === this.lastWarning) return;
    this.lastWarning = reason;
    this.context.warn(
      `Cannot read X: ${reason}. Trying again. Posts are missed meanwhile: see the view gaps.`,
    );
  }

  /** X has no cursor. The position is the start and reason of the gap that the next run must record. */
  private savePosition(): void {
    const gap = this.gaps.current(null);
    this.buffer.mark(
      JSON.stringify({ since: gap?.startedAt ?? this.receivedUntil, reason: gap?.reason ?? NOT_RUNNING }),
    );
  }

  private setPaused(isPaused: boolean): void {
    this.isPaused = isPaused;
    if (!this.response) return;
    if (isPaused) {
      this.idle.stop();
      this.response.pause();
    } else {
      this.idle.start();
      this.response.resume();
    }
  }
}
