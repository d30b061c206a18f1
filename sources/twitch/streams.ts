import type { Helix } from '../../clients/helix.js';
import { sleep } from '../../model/backoff.js';
import { ChatbeamError, describeError } from '../../model/errors.js';
import type { Stream } from '../../model/events.js';
import { STREAM_VIEWERS, STREAMS } from '../../model/tables.js';
import type { JsonObject } from '../formats/format.js';
import { isObject } from '../formats/json.js';
import type { LiveBuffer } from '../live/buffer.js';
import type { SourceContext } from '../source.js';
import type { SharedState } from './state.js';

/** Helix can leave a live stream out of one answer, so one that ended is kept a while, with its peak. */
const KEEP_ENDED = 10 * 60_000;

/** Records when channels are live. */
export class Streams {
  /** The streams that the last poll saw. Only their end times are known to within one poll. */
  private lastPollIds = new Set<string>();
  /** The invalid logins that a warning has named. */
  private readonly reported = new Set<string>();

  constructor(
    private readonly buffer: LiveBuffer,
    private readonly state: SharedState,
    private readonly context: SourceContext,
  ) {}

  /** Polls until `signal` aborts. A failure is reported once, and never stops the chat. */
  async follow(
    helix: Helix | undefined,
    wanted: { channels: readonly string[] },
    every: number,
    signal: AbortSignal,
  ): Promise<void> {
    for (let isFailing = false; helix && !signal.aborted; await sleep(every, signal)) {
      try {
        await this.poll(helix, wanted.channels, signal);
        isFailing = false;
      } catch (error) {
        if (signal.aborted) break;
        this.lastPollIds.clear();
        if (!isFailing) this.context.warn(`${describeError(error)} Live periods are not being recorded.`);
        isFailing = true;
        if (error instanceof ChatbeamError) helix = undefined;
      }
    }
    // With no credentials, or no stored position, no later run could end these streams, so end them now.
    if (!helix || !this.context.position) this.end(({ channel }) => wanted.channels.includes(channel));
    this.endRemovedChannels();
  }

  private async poll(helix: Helix, channels: readonly string[], signal: AbortSignal): Promise<void> {
    const live = (await helix.getByLogin('/streams', channels, signal)).filter(isObject);
    const invalid = [...helix.invalidLogins].filter((login) => !this.reported.has(login));
    for (const login of invalid) this.reported.add(login);
    if (invalid.length > 0) {
      this.context.warn(
        `Twitch's API refuses these channels, so they have no live periods: ${invalid.join(', ')}. Check their names.`,
      );
    }
    const now = Date.now();
    const seen = new Set(live.flatMap((stream) => this.storeLive(stream, now) ?? []));
    this.end(({ id, channel }) => !seen.has(id) && channels.includes(channel), now);
    this.lastPollIds = seen;
    this.endRemovedChannels();
  }

  /** Stores a live stream, and returns its id. */
  private storeLive(json: JsonObject, now: number): string | undefined {
    const { id, user_login: login, title, game_name: category, viewer_count: viewers } = json;
    const startedAt = Date.parse(String(json.started_at));
    if (typeof id !== 'string' || typeof login !== 'string' || !(startedAt > 0)) return undefined;
    const peak = this.state.streams.get(id)?.peakViewers ?? null;
    this.store({
      platform: 'twitch',
      id,
      channel: login.toLowerCase(),
      startedAt,
      seenAt: Math.max(now, startedAt),
      endedAt: null,
      title: (typeof title === 'string' && title) || null,
      category: (typeof category === 'string' && category) || null,
      peakViewers: Number.isSafeInteger(viewers) ? Math.max(viewers as number, peak ?? 0) : peak,
    });
    if (Number.isSafeInteger(viewers)) {
      const count = {
        platform: 'twitch',
        channel: login.toLowerCase(),
        streamId: id,
        viewers: viewers as number,
      };
      this.buffer.put(STREAM_VIEWERS, { ...count, ts: now - (now % 60_000) });
    }
    return id;
  }

  private endRemovedChannels(): void {
    const read = this.state.readChannels();
    this.end(({ channel }) => !read.has(channel));
  }

  private end(hasEnded: (stream: Stream) => boolean, missedAt = 0): void {
    for (const stream of this.state.streams.values()) {
      if (stream.endedAt !== null) {
        if (Date.now() - stream.endedAt > KEEP_ENDED) this.state.streams.delete(stream.id);
      } else if (hasEnded(stream)) {
        this.store({
          ...stream,
          endedAt: Math.max(stream.seenAt, this.lastPollIds.has(stream.id) ? missedAt : 0),
        });
      }
    }
    this.buffer.mark(this.state.position());
  }

  private store(stream: Stream): void {
    this.state.streams.set(stream.id, stream);
    this.buffer.put(STREAMS, stream);
  }
}
