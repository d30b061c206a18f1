import { T0 } from '../workspace.js';

export const CONFIG = `
emotes: emotes.txt
phrases: [{ name: hype, regex: 'le+ts ?go+', logMessage: true }]
topics: [{ name: film, keywords: [disaster] }]
alerts: [{ name: viral, groupBy: [hashtag], length: 20, slide: 10, count: 12 }]
`;
export const EMOTES = ['Kappa', 'LUL'];

/** The columns of pipeline.mjs's tables that do not depend on the order of arrival. */
export const TABLES = {
  visits: ['username', 'window_start', 'window_end', 'messages'],
  sizes: ['messages', 'visits'],
  turns: ['username', 'turn'],
};

const WORDS = [...EMOTES, 'letsgo', '#a', '#b', 'love', 'awful', 'shit', 'Disaster', '🦦', 'hi'];

/** Numbers from 0 to 1, the same for the same seed. */
export function seededRandom(seed: number) {
  let state = seed * 2654435761 + 1;
  return () => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}

/** Chat that goes on in portions, with copies of any age, disorder and bad lines. It keeps its own counts. */
export class ChaosChat {
  readonly lines = [];
  private readonly records = [];
  badLines = 0;

  constructor(private readonly random: () => number) {}

  get size() {
    return this.records.length;
  }

  more(count: number) {
    const pick = (list) => list[Math.floor(this.random() * list.length)];
    const portion = Array.from({ length: count }, () => {
      const chance = this.random();
      if (chance < 0.01) return `{"id": "bad ${this.badLines++}", "text":`;
      if (chance < 0.1 && this.size > 0) return JSON.stringify(pick(this.records));
      const record = {
        platform: 'x',
        id: String(this.size),
        ts: T0 + this.size * 100 - Math.floor(this.random() ** 4 * 600_000),
        channel: pick(['otter', 'heron']),
        user: pick(['mira', 'wren', 'kit']),
        text: [pick(WORDS), pick(WORDS), pick(WORDS)].join(' '),
      };
      this.records.push(record);
      return JSON.stringify(record);
    });
    this.lines.push(...portion);
    return portion;
  }

  /** Queries, each with the lines that it must give, counted with no code of the product's. */
  expectations() {
    const count = (keysOf, least = 1) => {
      const counts = new Map();
      for (const key of this.records.flatMap(keysOf)) counts.set(key, (counts.get(key) ?? 0) + 1);
      return [...counts].filter(([, total]) => total >= least).map((entry) => entry.join(' '));
    };
    const minute = ({ channel, ts }) => `${channel} ${ts - (ts % 60_000)}`;
    const words = (record, wanted) => record.text.split(' ').filter((word) => wanted.includes(word));
    const windows = ({ ts }) => [0, 10_000].map((back) => ts - (ts % 10_000) - back);
    const start = 'epoch_ms(window_start)';
    return {
      [`SELECT channel, ${start}, messages FROM channel_stats`]: count(minute),
      [`SELECT channel, ${start}, messages FROM sentiment_stats`]: count(minute),
      [`SELECT channel, ${start}, matches FROM phrase_stats`]: count((one) =>
        words(one, ['letsgo']).map(() => minute(one)),
      ),
      [`SELECT channel, ${start}, emote, occurrences FROM emote_stats`]: count((one) =>
        words(one, EMOTES).map((emote) => `${minute(one)} ${emote}`),
      ),
      [`SELECT '#' || group_key, ${start}, messages FROM alerts`]: count(
        (one) =>
          [...new Set(words(one, ['#a', '#b']))].flatMap((tag) => windows(one).map((at) => `${tag} ${at}`)),
        12,
      ),
      'SELECT count(*) FROM dead_letters': [String(this.badLines)],
    };
  }

  /** The same for the tables of pipeline.mjs: by name, the rows of the columns in `TABLES`. */
  tables() {
    const [visits, turns] = [[], []];
    const users = new Map();
    for (const { user, ts } of this.records.toSorted((a, b) => a.ts - b.ts)) {
      const state = users.get(user) ?? { turn: 0, visit: { end: 0 } };
      users.set(user, state);
      if (ts >= state.visit.end) visits.push((state.visit = { user, start: ts, end: 0, size: 0 }));
      state.visit.end = ts + 1000;
      state.visit.size++;
      turns.push([user, ++state.turn]);
    }
    const sizes = new Map();
    for (const { size } of visits) sizes.set(size, (sizes.get(size) ?? 0) + 1);
    const time = (ms) => new Date(ms).toISOString();
    return {
      visits: visits.map(({ user, start, end, size }) => [user, time(start), time(end), size]),
      sizes: [...sizes],
      turns,
    };
  }
}
