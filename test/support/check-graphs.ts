import { filter } from '../../beam/index.js';
import { withName } from '../../beam/sdk.js';
import { writeTable } from '../../sinks/write-table.js';
import { write } from '../../sinks/write.js';
import { read } from '../../sources/read.js';
import { dedup } from '../../transforms/dedup.js';
import { seededRandom } from './chaos/chat.js';
import { randomChain } from './random-graphs.js';
import { record, T0, workspace } from './workspace.js';

const COLUMNS = { k: 'string', g: 'string', n: 'integer' } as const;

/** Runs random graphs three times, on shuffled and repeated input, and compares each table with its model. */
export async function checkRandomGraphs(seed: number, count: number) {
  const random = seededRandom(seed);
  const below = (limit) => Math.floor(random() * limit);
  const chains = Array.from({ length: count }, () => randomChain(random));
  // Times are multiples of five seconds, so that many sessions just touch.
  const records = Array.from({ length: 45 }, (_, id) =>
    record(id, String(below(9)), {
      user: `k${below(4)}`,
      channel: `g${below(2)}`,
      ts: T0 + below(80) * 5000,
    }),
  );
  const store = workspace();
  const stores = seed % 2 === 1;
  const seen = new Set();

  for (const run of [0, 1, 2]) {
    const input = Array.from({ length: 24 }, () => records[below(records.length)]);
    for (const one of input) seen.add(one);
    const build = (root) => {
      const messages = root.apply(read(store.file(`${run}.jsonl`, input))).apply(dedup());
      if (stores) {
        messages.apply(filter(({ channel }) => channel === 'g0')).apply(write(`jsonl:${store.path('g0')}`));
        messages.apply(filter(({ channel }) => channel !== 'g0')).apply(write());
      }
      const start = messages.map(({ username, channel, text }) => ({
        k: username,
        g: channel,
        n: Number(text),
      }));
      for (const [at, { pieces }] of chains.entries()) {
        let elements = start;
        for (const [step, { apply, shape }] of pieces.entries()) {
          elements = elements.apply(withName(`${at}.${step}`, (given) => apply(given, run, shape)));
        }
        elements.apply(writeTable({ name: `t${at}`, key: ['k'], columns: COLUMNS }));
      }
    };
    await store.runGraph(build, {
      batchSize: 8 + below(20),
      rebuild: stores && run === 2 && seed % 4 === 1,
    });

    const items = [...seen].map(({ user, channel, text, ts }) => ({
      value: { k: user, g: channel, n: Number(text) },
      time: ts,
      window: null,
    }));
    const selects = chains.map(({ isWindowed }, at) => {
      const window = isWindowed ? ', epoch_ms(window_start), epoch_ms(window_end)' : '';
      return `(SELECT coalesce(list(concat_ws(' ', k, g, n${window})), []) FROM t${at}) AS t${at}`;
    });
    const [tables] = await store.table(`SELECT ${selects.join()}`);
    for (const [at, { pieces, model }] of chains.entries()) {
      const graph = `run ${run}: ${pieces.map(({ name }) => name).join(' > ')}`;
      const rows = model(items, run).map(({ value: { k, g, n }, window }) =>
        [k, g, n, ...(window ?? [])].join(' '),
      );
      expect({ graph, rows: tables[at].sort() }).toEqual({ graph, rows: rows.sort() });
    }
  }
  expect(await store.count('messages')).toBe(stores ? seen.size : 0);
  expect(store.warnings).toEqual([]);
}
