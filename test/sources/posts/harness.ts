import { Rejected, Skipped } from '../../../model/outcome.js';
import { GAPS } from '../../../model/tables.js';

export const cleanups = [];

afterEach(async () => {
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
});

export async function started(Fake) {
  const fake = await Fake.start();
  cleanups.push(() => fake.close());
  return fake;
}

/** Sets variables until the test ends. */
export function useEnvironment(variables) {
  const before = { ...process.env };
  for (const [name, value] of Object.entries(variables)) {
    if (value === undefined) delete process.env[name];
    else process.env[name] = value;
  }
  cleanups.push(() => {
    for (const name of Object.keys(variables)) delete process.env[name];
    Object.assign(process.env, before);
  });
}

export async function until(condition) {
  const deadline = Date.now() + 20_000;
  while (!(await condition())) {
    if (Date.now() > deadline) throw new Error(`Gave up waiting for ${condition}`);
    await new Promise((resolve) => setTimeout(resolve, 5));
  }
}

/** Opens a source and reads it in the background. Set `held` to a promise to stop pulling until it resolves. */
export async function follow(open, { position, ...context } = {}) {
  const stopping = new AbortController();
  const run = {
    items: [],
    payloads: [],
    warnings: [],
    counts: {},
    position,
    held: undefined,
    gapRows: new Map(),
    get gaps() {
      return [...run.gapRows.values()];
    },
    /** A message's text, or the reason for which a record is not one. */
    get outcomes() {
      return run.items.map((item) =>
        item instanceof Rejected
          ? `rejected: ${item.letter.reason}`
          : item instanceof Skipped
            ? `skipped: ${item.reason}`
            : item.text,
      );
    },
    async stop() {
      stopping.abort();
      await run.ended.catch(() => {});
      await source.close();
    },
  };
  const source = await open({
    batchSize: 100,
    warn: (warning) => run.warnings.push(warning),
    fail: (problem) => run.warnings.push(problem),
    count: (name, amount = 1) => (run.counts[name] = (run.counts[name] ?? 0) + amount),
    position: async () => position,
    ...context,
  });
  run.ended = (async () => {
    for await (const chunk of source.read(stopping.signal)) {
      run.items.push(...chunk.items);
      run.payloads.push(...(chunk.payloads ?? []));
      for (const { element } of chunk.effects ?? []) run.gapRows.set(GAPS.keyOf(element), element);
      run.position = chunk.position ?? run.position;
      await run.held;
    }
  })();
  run.ended.catch(() => {});
  cleanups.push(run.stop);
  return run;
}

/** Stops a run from pulling, and returns what lets it go on. */
export function hold(run) {
  let release;
  run.held = new Promise((resolve) => (release = resolve));
  cleanups.push(release);
  return release;
}
