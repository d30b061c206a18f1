import type { Stream } from '../../model/events.js';

/** Up to when a channel was heard. With a reason, a gap that starts then is open. */
export type LastHeard = [time: number, openGapReason?: string];

/** Of the channels that are no longer read, the latest that are remembered. */
const MAX_FORMER_CHANNELS = 1000;

/** What one run leaves for the next, as its position. A run's Twitch inputs share one. */
export class Memory {
  channels = new Map<string, LastHeard>();
  /** Those that are live or have just ended, by id. */
  streams = new Map<string, Stream>();
  /** Each input's channels. */
  readonly readers: { channels: readonly string[] }[] = [];
  private loading: Promise<void> | undefined;

  load(position: () => Promise<string | undefined> | undefined): Promise<void> {
    return (this.loading ??= (async () => {
      const saved = JSON.parse((await position()) ?? '{}') as {
        channels?: [string, LastHeard][];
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
