import type { Stream } from '../../model/events.js';

/** The time up to which a channel's chat was received. If there is a reason, a gap has been open since then. */
export type LastReceived = [time: number, openGapReason?: string];

/** The position keeps this many of the channels that are no longer read, newest first. */
const MAX_FORMER_CHANNELS = 1000;

/** The state that all of a run's Twitch inputs share. It is saved as their position. */
export class SharedState {
  channels = new Map<string, LastReceived>();
  /** The streams that are live or have just ended, by id. */
  streams = new Map<string, Stream>();
  /** Each input's channels. */
  readonly readers: { channels: readonly string[] }[] = [];
  private loading: Promise<void> | undefined;

  load(position: () => Promise<string | undefined> | undefined): Promise<void> {
    return (this.loading ??= (async () => {
      const saved = JSON.parse((await position()) ?? '{}') as {
        channels?: [string, LastReceived][];
        streams?: Stream[];
      };
      const read = this.readChannels();
      const latestFirst = (saved.channels ?? []).sort(([, a], [, b]) => b[0] - a[0]);
      let former = 0;
      this.channels = new Map(
        latestFirst.filter(([name, [, gap]]) => read.has(name) || gap || former++ < MAX_FORMER_CHANNELS),
      );
      this.streams = new Map(saved.streams?.map((stream) => [stream.id, stream]));
    })());
  }

  readChannels(): Set<string> {
    return new Set(this.readers.flatMap(({ channels }) => channels));
  }

  position(): string {
    return JSON.stringify({ channels: [...this.channels], streams: [...this.streams.values()] });
  }
}
