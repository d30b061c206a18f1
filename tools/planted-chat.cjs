// Invents streams whose eruptions are known, among things that only look like one. For tests and benchmarks.
/* global module */

function seeded(seed) {
  let state = Math.imul(seed, 0x9e3779b1) || 1;
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return ((state >>> 0) + 0.5) / 2 ** 32;
  };
}

/** What happens in a stream, in a shuffled order, some minutes apart. */
const EVENTS = ['burst', 'burst', 'burst', 'burst', 'burst', 'burst', 'spammer', 'trio', 'gap', 'raid'];
const MINUTES = 75;

/**
 * One stream with `rate` messages a second, which drifts, and opens with a rush of greetings. A burst brings
 * from half to five times as many again, with at least six people, and fades over 15 to 60 seconds.
 */
function plantedStream({ seed, channel, rate, start = Date.UTC(2026, 0, 5, 18) }) {
  const random = seeded(seed);
  const between = (low, high) => low + random() * (high - low);
  const records = [];
  const bursts = [];
  const audience = Math.ceil(40 + rate * 400);
  const viewer = () => `viewer${Math.floor(audience * random() ** 2)}`;
  const say = (second, user, text) =>
    records.push({
      platform: 'twitch',
      id: `${channel}-${seed}-${records.length}`,
      ts: start + Math.floor(second * 1000),
      channel,
      user,
      text,
    });

  const events = EVENTS.map((kind) => ({ kind, order: random() }))
    .sort((a, b) => a.order - b.order)
    .map(({ kind }, index) => ({ kind, at: 300 + index * 410 + between(0, 220) }));
  const timeOf = (wanted) => events.find(({ kind }) => kind === wanted).at;
  const [raid, gap, gapLength] = [timeOf('raid'), timeOf('gap'), between(60, 170)];
  let drift = 0;
  const rates = Array.from({ length: MINUTES * 60 }, (_, second) => {
    drift = drift * 0.99 + between(-0.06, 0.06);
    return rate * Math.exp(drift) * (1 + 3 * Math.exp(-second / 40)) * (second > raid ? 2.5 : 1);
  });
  for (const [second, now] of rates.entries()) {
    if (second > gap && second < gap + gapLength) continue;
    for (let at = -Math.log(random()) / now; at < 1; at -= Math.log(random()) / now)
      say(second + at, viewer(), 'just chatting');
  }

  for (const { kind, at } of events) {
    const usual = rates[Math.floor(at)];
    if (kind === 'burst') {
      const [seconds, rise] = [between(15, 60), 0.5 * 10 ** random()];
      const count = Math.round(Math.max(between(6, 16), usual * rise * seconds));
      for (let index = 0; index < count; index++) {
        say(
          at + seconds * (1 - Math.sqrt(random())),
          index < 6 ? `lurker${index}` : viewer(),
          'PogChamp amazing',
        );
      }
      bursts.push({
        start: start + at * 1000,
        end: start + (at + seconds) * 1000,
        rise: count / usual / seconds,
      });
    } else if (kind === 'spammer' || kind === 'trio') {
      const people = kind === 'trio' ? 3 : 1;
      for (let index = 0; index < 60 + usual * 150; index++)
        say(at + between(0, 40), `spammer${index % people}`, 'Kappa Kappa');
    }
  }
  return { records: records.sort((a, b) => a.ts - b.ts), bursts };
}

const HALF_HOUR = 1_800_000;

/**
 * Adds a burst to each half hour of one channel's records: in turn, one of 15 to 60 seconds and one of two to four
 * minutes. It brings two to five times that half hour's pace, and at least 15 people.
 */
function plantBursts(given, seed) {
  const random = seeded(seed);
  const between = (low, high) => low + random() * (high - low);
  const [{ channel, ts: first }] = given;
  const records = [...given];
  const bursts = [];
  for (let from = first; from + HALF_HOUR <= given.at(-1).ts; from += HALF_HOUR) {
    const pace = given.filter(({ ts }) => ts >= from && ts < from + HALF_HOUR).length / HALF_HOUR;
    const kind = bursts.length % 2 ? 'long' : 'short';
    const start = from + between(0.2, 0.7) * HALF_HOUR;
    const length = 1000 * (kind === 'long' ? between(120, 240) : between(15, 60));
    const text = 'what a play';
    for (let left = Math.max(15, pace * length * between(2, 5)); left > 0; left--) {
      records.push({
        channel,
        ts: Math.floor(start + random() * length),
        user: `planted${Math.ceil(left)}`,
        text,
      });
    }
    bursts.push({ kind, start, end: start + length, text });
  }
  return { records: records.sort((a, b) => a.ts - b.ts), bursts };
}

/** Whether a highlight starts in a planted burst, or up to 20 seconds before it. */
function startsIn(highlight, burst) {
  const start = Date.parse(highlight.start);
  return start >= burst.start - 20_000 && start < burst.end;
}

module.exports = { plantBursts, plantedStream, startsIn };
