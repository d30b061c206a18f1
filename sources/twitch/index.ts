import { helixFromEnvironment, type Helix } from '../../clients/helix.js';
import { LiveBuffer } from '../live/buffer.js';
import type { Source, SourceContext } from '../source.js';
import { ChannelList } from './channels.js';
import { Chat } from './chat.js';
import { Coverage } from './coverage.js';
import { SharedState } from './state.js';
import { RateLimit } from '../../model/rate-limit.js';
import { loginFromEnvironment, serverFromEnvironment, TUNING, type Tuning } from './settings.js';
import type { ShardOptions } from './shard.js';
import { Streams } from './streams.js';

/** The name omits the channels, so that the position is found again after the list has changed. */
const NAME = 'twitch:';

/** The state and rate limits that one run's Twitch inputs share, keyed by the run's `position` function. */
const runs = new WeakMap<object, { state: SharedState; limits: ShardOptions['limits'] }>();

/** Opens `twitch:a,b`, or `twitch:` with the channels of the options. It connects once it is read. */
export async function openTwitch(
  url: string,
  context: SourceContext,
  changes?: Partial<Tuning>,
): Promise<Source> {
  const tuning = { ...TUNING, ...changes };
  const server = serverFromEnvironment();
  const login = loginFromEnvironment();
  const helix = context.options?.offline ? undefined : openHelix(context);
  const list = new ChannelList(url, context);
  const limit = (): RateLimit => new RateLimit(tuning.rateLimit, tuning.ratePeriod);
  const run = context.position ?? context;
  if (!runs.has(run))
    runs.set(run, { state: new SharedState(), limits: { joins: limit(), logins: limit() } });
  const { state, limits } = runs.get(run)!;
  state.readers.push(list);

  // A paused socket would answer no pings, so a full buffer drops records instead, and counts them.
  const buffer = new LiveBuffer(context, { platform: 'twitch' });

  async function listen(signal: AbortSignal): Promise<void> {
    await state.load(() => context.position?.(NAME));
    const coverage = new Coverage(buffer, state);
    const polling = new AbortController();
    const pollers = Promise.all([
      list.follow(tuning.channelsEvery, polling.signal),
      new Streams(buffer, state, context).follow(helix, list, tuning.streamsEvery, polling.signal),
    ]);
    try {
      await new Chat(buffer, login, { context, server, tuning, limits, coverage }).run(list, signal);
    } finally {
      polling.abort();
      await pollers;
    }
  }

  return {
    name: NAME,
    bounded: false,
    read: (signal) => buffer.read(signal, listen),
    close: async () => void runs.delete(run),
  };
}

function openHelix(context: SourceContext): Helix | undefined {
  const helix = helixFromEnvironment();
  if (!helix && (process.env.TWITCH_CLIENT_ID || process.env.TWITCH_CLIENT_SECRET)) {
    context.warn('Live periods are not recorded. Set both TWITCH_CLIENT_ID and TWITCH_CLIENT_SECRET.');
  }
  return helix;
}
