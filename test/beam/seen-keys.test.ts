import fc from 'fast-check';
import { SeenKeys } from '../../beam/stream/seen-keys.js';

const KEEP = 1000;

/** A shard's three bags as a runner holds them, which a test can checkpoint and restore. */
function runnerState() {
  const runner = { bags: [[], [], []], reads: 0 };
  const [head, ...generations] = [0, 1, 2].map((at) => ({
    read: async () => ((runner.reads += Math.sign(at)), structuredClone(runner.bags[at])),
    append: async (items) => void runner.bags[at].push(...structuredClone(items)),
    replace: async (items) => void (runner.bags[at] = structuredClone(items)),
  }));
  return { runner, state: { head, generations } };
}

beforeEach(() => jest.useFakeTimers({ now: 0 }));
afterEach(() => jest.useRealTimers());

test('a key is new exactly once while it is remembered, on any worker and across restored checkpoints', async () => {
  const bundle = fc.record({
    wait: fc.constantFrom(0, 1, 400, 999, 1000, 2500),
    worker: fc.nat(1),
    keys: fc.array(fc.constantFrom(...'abcde'), { maxLength: 4 }),
    then: fc.constantFrom('go on', 'go on', 'checkpoint', 'restore'),
  });
  const property = fc.asyncProperty(fc.array(bundle, { maxLength: 30, size: 'max' }), async (bundles) => {
    const { runner, state } = runnerState();
    const caches = [];
    let lastSeen = new Map();
    let checkpoint = structuredClone([runner.bags, lastSeen]);
    for (const { wait, worker, keys, then } of bundles) {
      jest.advanceTimersByTime(wait);
      const seen = (caches[worker] = await SeenKeys.open(state, caches[worker], KEEP));
      for (const key of keys) {
        const age = Date.now() - (lastSeen.get(key) ?? -Infinity);
        const isNew = seen.add(key);
        if (age < KEEP || age >= 4 * KEEP) expect(isNew).toBe(age >= KEEP);
        lastSeen.set(key, Date.now());
      }
      await seen.save(state);
      if (then === 'checkpoint') checkpoint = structuredClone([runner.bags, lastSeen]);
      if (then === 'restore') [runner.bags, lastSeen] = structuredClone(checkpoint);
    }
  });
  await fc.assert(property, { seed: 17, numRuns: 300 });
});

test('a busy shard holds at most two periods of keys, and its worker reads them only once', async () => {
  const { runner, state } = runnerState();
  let seen;
  for (let tick = 0; tick < 100; tick++) {
    seen = await SeenKeys.open(state, seen, KEEP);
    seen.add(`key ${tick}`);
    await seen.save(state);
    jest.advanceTimersByTime(KEEP / 10);
  }
  expect(runner.bags.slice(1).flat(2)).toHaveLength(20);
  expect(runner.reads).toBe(2);
});
