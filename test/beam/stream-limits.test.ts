import { periodEnd } from '../../beam/stream/first-arrivals.js';
import { PaneKeys } from '../../beam/stream/pane-keys.js';

const HOUR = 3_600_000;

function tally(amounts: Map<unknown, number>, key: unknown, amount: number) {
  amounts.set(key, (amounts.get(key) ?? 0) + amount);
}

test.each([
  [100, 2000],
  [2, 7_000_000],
])(
  'in a backlog, %d workers with elements of %d bytes give no key 80 MB, even if none fires',
  (count, size) => {
    const workers = Array.from({ length: count }, () => new PaneKeys({ interval: 1000, shards: 1 }));
    const bytes = new Map();
    for (let now = 0; now < 3000; now++) for (const keys of workers) tally(bytes, keys.next(size, now), size);
    expect(Math.max(...bytes.values())).toBeLessThan(80e6);
  },
);

test('keys come round again, so that a runner keeps state for only so many', () => {
  const keys = new PaneKeys({ interval: 1000, shards: 1 });
  const seen = new Set(Array.from({ length: 5000 }, (_, second) => keys.next(100, second * 1000)));
  expect(seen.size).toBe(1024);
});

test("dedup's keys expire evenly, and a copy within the period finds its key", () => {
  const perSecond = new Map();
  const wrong = [];
  for (let n = 0; n < 7200; n++) {
    const [key, now] = [`twitch:${n}`, 1_700_000_000_000 + n];
    const [end, later] = [periodEnd(key, HOUR, now), periodEnd(key, HOUR, now + ((n * 7919) % HOUR))];
    if (end <= now || end > now + HOUR || (later !== end && later !== end + HOUR)) wrong.push(key);
    tally(perSecond, end, 1);
  }
  expect(wrong).toEqual([]);
  expect(Math.max(...perSecond.values())).toBeLessThan(20);
});
