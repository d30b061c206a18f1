import { Rejected, Skipped } from '../../../model/outcome.js';
import { createLayout } from '../../../model/tables.js';
import { openTwitch } from '../../../sources/twitch/index.js';
import { FakeTwitch } from '../../support/fake-twitch.js';

/** Nothing times out unless a test asks, so that a loaded machine causes no outage. */
const QUICK = {
  tick: 5,
  rateLimit: 1000,
  answerTimeout: 60_000,
  firstReconnect: 2,
  longestReconnect: 20,
  firstRejoin: 20,
  channelsEvery: 5,
  streamsEvery: 5,
};

export async function until(condition) {
  for (const deadline = Date.now() + 20_000; !condition();) {
    if (Date.now() > deadline) throw new Error(`Gave up waiting for ${condition}`);
    await new Promise((resolve) => setTimeout(resolve, 2));
  }
}

/** Keeps what a ledger would: the last row of each key, and the last position. */
export class Store {
  items = [];
  payloads = [];
  rows = new Map();
  position;

  commit(chunk) {
    this.items.push(...chunk.items);
    this.payloads.push(...(chunk.payloads ?? []));
    for (const { table, element } of chunk.effects ?? []) {
      const { keyOf } = createLayout().tables.find(({ name }) => name === table);
      this.rows.set(table + keyOf(element as never), element);
    }
    this.position = chunk.position ?? this.position;
  }

  /** What a crash at this moment would leave. */
  copy() {
    return Object.assign(new Store(), { rows: new Map(this.rows), position: this.position });
  }

  get messages() {
    return this.items.filter((item) => !(item instanceof Skipped || item instanceof Rejected));
  }
  get gaps() {
    return [...this.rows.values()].filter((row) => 'reason' in row);
  }
  get viewers() {
    return [...this.rows.values()].filter((row) => 'viewers' in row);
  }
  get streams() {
    return [...this.rows.values()].filter((row) => 'seenAt' in row);
  }
}

/** A fresh server for each test, and a way to read from it that is cleaned up afterwards. */
export function useTwitch() {
  const stops = [];
  const clearVariables = () => {
    for (const name of Object.keys(process.env)) if (name.startsWith('TWITCH_')) delete process.env[name];
  };
  const twitch = {
    server: undefined as FakeTwitch,
    async serve(limits) {
      await twitch.server?.close();
      twitch.server = await FakeTwitch.start(limits);
      process.env.TWITCH_IRC_URL = twitch.server.url;
    },
    async listen(url, { tuning = {}, store = new Store(), ...more } = {}) {
      const counters = { reconnects: 0 };
      const warnings = [];
      const context = {
        batchSize: 1000,
        warn: (warning) => warnings.push(warning),
        fail: (problem) => warnings.push(problem),
        count: (name) => counters[name]++,
        position: async () => store.position,
        ...more,
      };
      const stopper = new AbortController();
      const sources = [];
      for (const each of [url].flat()) sources.push(await openTwitch(each, context, { ...QUICK, ...tuning }));
      const done = Promise.all(
        sources.map(async (source) => {
          for await (const chunk of source.read(stopper.signal)) store.commit(chunk);
        }),
      );
      done.catch(() => {});
      const stop = () => (stopper.abort(), done);
      stops.push(stop);
      /** Waits until a message to each channel has come through. */
      const hears = async (...channels) => {
        await until(() => channels.every((channel) => twitch.server.listeners(channel).length > 0));
        const ids = channels.map((channel) => twitch.server.say(channel, 'probe', 'hello'));
        await until(() => ids.every((id) => store.items.some((item) => item.id === id)));
      };
      return { store, counters, warnings, done, stop, hears };
    },
  };
  beforeEach(async () => {
    clearVariables();
    await twitch.serve({ rate: 10_000 });
  });
  afterEach(async () => {
    await Promise.allSettled(stops.splice(0).map((stop) => stop()));
    await twitch.server.close();
    twitch.server = undefined;
    clearVariables();
  });
  return twitch;
}
