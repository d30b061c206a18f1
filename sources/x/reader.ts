import type { IncomingMessage } from 'node:http';
import { describeError } from '../../model/errors.js';
import { Rejected, skip, Skipped, type Decoded } from '../../model/outcome.js';
import { Fault } from '../formats/format.js';
import { objectsOf } from '../formats/json.js';
import { xV2Notice, xV2Response } from '../formats/x-v2.js';
import { LiveBuffer, type BufferLimits } from '../live/buffer.js';
import { GapTracker } from '../live/gaps.js';
import { decodeFrame, payloadOf, postCap, rejectFrame, savedPosition, SilenceTimer } from '../live/posts.js';
import { keepConnected } from '../live/reconnect.js';
import type { SourceContext } from '../source.js';
import type { XApi } from './api.js';
import { XBackoff } from './backoff.js';
import { billedUnits, POST_PRICE } from './billing.js';
import { LineReader } from './lines.js';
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
const OTHERS_POST = skip('another rule');
const CUT_OFF = new Fault('cut off', 'The connection ended in the middle of this line.');
const NOT_RUNNING = 'not running';

/** Reads the filtered stream into a buffer, over as many connections as it takes. */
export class XReader {
  readonly buffer: LiveBuffer;
  private readonly gaps: GapTracker;
  private readonly silence: SilenceTimer;
  private readonly stopping = new AbortController();
  /** `--max-posts`, in units of one post's price. */
  private readonly cap: number;
  private units = 0;
  private posts = 0;
  private response: IncomingMessage | undefined;
  /** What X gave as its reason, before it hung up. */
  private farewell: string | undefined;
  /** The time up to which posts have come. */
  private heardUntil = 0;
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
    this.silence = new SilenceTimer(options.silence ?? 30_000, (error) => this.response?.destroy(error));
  }

  async run(signal: AbortSignal): Promise<void> {
    signal.addEventListener('abort', () => this.stop(), { once: true });
    const { since, reason } = await savedPosition(this.context, NAME);
    if (typeof since === 'number') this.gaps.open(null, String(reason), since);
    this.heardUntil = Date.now();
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
      this.mark();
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
    const response = await this.api.connect(this.context.options?.xExpansions ?? 'all', signal);
    const ended = this.consume(response);
    const tidied = this.rules.takeOver(signal).catch((error: unknown) => {
      if (!signal.aborted)
        this.context.warn(`Cannot bring our rules on X up to date: ${describeError(error)}`);
    });
    const failure = await ended;
    await tidied;
    throw failure;
  }

  /** Reads one connection to its end, and returns what ended it. */
  private consume(response: IncomingMessage): Promise<Error> {
    const lines = new LineReader();
    this.response = response;
    this.farewell = undefined;
    this.heardUntil = Date.now();
    this.gaps.close(null);
    this.mark();
    return new Promise((resolve) => {
      let failure: Error | undefined;
      response.on('error', (error) => (failure = error.message === 'aborted' ? undefined : error));
      response.on('data', (bytes: Buffer) => {
        this.silence.heard();
        for (const line of lines.read(bytes)) if (this.units < this.cap) this.take(line);
        this.mark();
        if (this.units >= this.cap) this.stop();
      });
      response.on('close', () => {
        this.response = undefined;
        this.silence.stop();
        const rest = lines.rest();
        if (rest.length > 0 && !this.stopping.signal.aborted)
          this.push(rejectFrame(CUT_OFF, rest, NAME), rest);
        resolve(new Error(this.farewell ?? failure?.message ?? 'it closed the connection'));
      });
      this.setPaused(this.isPaused);
      if (this.stopping.signal.aborted) response.destroy();
    });
  }

  private take(line: Buffer): void {
    if (line.length === 0) return this.hear(Date.now());
    const { value, item } = decodeFrame(line, FORMATS, NAME);
    if (item instanceof Skipped) {
      const [error] = objectsOf(value.errors);
      if (error) this.farewell = `it said "${this.api.explain(error)}"`;
      return this.push(item, line);
    }
    if (value.data === undefined) return this.push(item, line);
    // A post is billed whichever rule it matched, so each counts towards the cap.
    this.countTowardsCap(billedUnits(value));
    // A reader that lags is cut off with posts still owed, so a gap starts at the last post's own time.
    if (!(item instanceof Rejected)) this.hear(Math.min(item.ts, Date.now()));
    const isOthers = value.matching_rules !== undefined && !this.rules.match(value);
    this.push(isOthers ? OTHERS_POST : item, line);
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

  /** What is skipped is not published: another rule's post would be a message again at the far end. */
  private push(item: Decoded, line: Buffer): void {
    if (item instanceof Skipped && this.context.keepPayloads) return;
    this.buffer.push(item, payloadOf(line, item));
  }

  private hear(time: number): void {
    this.heardUntil = Math.max(this.heardUntil, time);
    this.farewell = this.lastWarning = undefined;
  }

  private noteOutage(reason: string): void {
    this.gaps.open(null, reason, this.heardUntil);
    this.mark();
    if (reason === this.lastWarning) return;
    this.lastWarning = reason;
    this.context.warn(
      `Cannot read X: ${reason}. Trying again. Posts are missed meanwhile: see the view gaps.`,
    );
  }

  /** The position is the gap that a next run would have to record. */
  private mark(): void {
    const gap = this.gaps.current(null);
    this.buffer.mark(
      JSON.stringify({ since: gap?.startedAt ?? this.heardUntil, reason: gap?.reason ?? NOT_RUNNING }),
    );
  }

  private setPaused(isPaused: boolean): void {
    this.isPaused = isPaused;
    if (!this.response) return;
    if (isPaused) {
      this.silence.stop();
      this.response.pause();
    } else {
      this.silence.start();
      this.response.resume();
    }
  }
}
