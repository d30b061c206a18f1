import { setTimeout as sleep } from 'node:timers/promises';
import { combiners, create, groupBy, groupGlobally, iterableSideInput } from '../../beam/index.js';
import { parDo, singletonSideInput, windowings, windowInto, windowParam } from '../../beam/index.js';
import { countDistinct, top } from '../../beam/combiners.js';
import { defineStep } from '../../beam/step.js';
import { forgetUsers } from '../../maintenance/forget.js';
import { reprocessStore } from '../../maintenance/reprocess.js';
import { createMessage } from '../../model/message.js';
import { Wakeup } from '../../model/wakeup.js';
import { writeTable } from '../../sinks/write-table.js';
import { write } from '../../sinks/write.js';
import { read } from '../../sources/read.js';
import { defineSource } from '../../sources/source.js';
import { dedup } from '../../transforms/dedup.js';
import { tally } from '../../transforms/tally.js';
import { eventually, record, T0, workspace } from '../support/workspace.js';

jest.setTimeout(180_000);

const at = (id, seconds, user = 'mira', text = 'hi') => record(id, text, { user, ts: T0 + seconds * 1000 });

const counts = (name, key) => writeTable({ name, key: [key], columns: { [key]: 'string', n: 'integer' } });
const countBy = (key) => groupBy(key).combining('id', combiners.count, 'n');
const visits = (gap) => (messages) =>
  messages
    .apply(windowInto(windowings.sessions(gap)))
    .apply(countBy('username'))
    .apply(counts('visits', 'username'));

const WINDOW = `(epoch_ms(window_start) - ${T0}) // 1000, (epoch_ms(window_end) - ${T0}) // 1000 AS stop`;
const VISITS = `SELECT username, ${WINDOW}, n FROM visits ORDER BY ALL`;

/** A workspace whose `go` runs records, or an input, through `dedup` to a write and to `branch`. */
function grouper() {
  const store = workspace();
  const go = (input, branch, options = {}) =>
    store.runGraph((root) => {
      const messages = root
        .apply(read(Array.isArray(input) ? store.file('chat.jsonl', input) : input))
        .apply(dedup());
      messages.apply(write());
      branch(messages);
    }, options);
  return { ...store, go };
}

const live = { waiting: [], change: new Wakeup() };
const send = (...records) => {
  live.waiting.push(...records.map(({ user, ...fields }) => createMessage({ ...fields, username: user })));
  live.change.notify();
};
defineSource({
  scheme: 'live',
  about: 'What a test sends.',
  open: () => ({
    name: 'live:',
    bounded: false,
    async *read(signal) {
      while (!signal.aborted) {
        if (live.waiting.length > 0) yield { items: live.waiting.splice(0) };
        await live.change.wait(50);
      }
    },
    close: async () => {},
  }),
});

test('sessions merge across runs, and a changed definition is refused until it is rebuilt', async () => {
  const store = grouper();
  await store.go([at(1, 0), at(2, 900), at(3, 0, 'wren'), at(4, 600, 'wren')], visits(600));
  await store.go([at(2, 900), at(5, 450)], visits(600));
  expect(await store.table(VISITS)).toEqual([
    ['mira', 0, 1500, 3],
    ['wren', 0, 600, 1],
    ['wren', 600, 1200, 1],
  ]);

  await expect(store.go([at(6, 1)], visits(700))).rejects.toThrow(
    /groupBy\(username\).*has changed.*--rebuild/,
  );
  const another = (messages) => messages.apply(countBy('channel')).apply(counts('channels', 'channel'));
  await expect(store.go([at(6, 1)], another)).rejects.toThrow(/groupBy\(channel\).*is new.*--rebuild/);
  const summary = await store.go([at(5, 450), at(6, 1)], visits(700), { rebuild: true, batchSize: 2 });
  expect(summary).toMatchObject({ read: 2, stored: 1, duplicates: 1, counters: { 'messages replayed': 5 } });
  expect(await store.table(VISITS)).toEqual([
    ['mira', 0, 1600, 4],
    ['wren', 0, 1300, 2],
  ]);
  expect(store.warnings).toEqual([]);

  await store.go([at(7, 2)], () => {});
  await store.go([at(1, 0)], visits(700));
  expect(store.warnings).toEqual([expect.stringMatching(/out of date: a pipeline without it.*--rebuild/)]);
});

test('a rebuild runs only the steps that lead to state, and one that is interrupted must be repeated', async () => {
  const store = grouper();
  const paid = jest.fn((message) => message);
  const step = defineStep({ name: 'paid', process: paid });
  const branches = (messages) => [messages.apply(step()), visits(600)(messages)];
  await store.go([at(1, 0)], branches);
  await expect(
    store.go([at(1, 0)], branches, { rebuild: true, signal: AbortSignal.abort() }),
  ).rejects.toThrow(/interrupted/);
  await expect(store.go([at(1, 0)], branches)).rejects.toThrow(/interrupted/);
  await store.go([at(1, 0)], branches, { rebuild: true });
  expect(await store.table(VISITS)).toEqual([['mira', 0, 600, 1]]);
  expect(paid).toHaveBeenCalledTimes(1);
});

test('messages are joined with a second file, and panes with a total that grows', async () => {
  const store = grouper();
  const branches = (messages) => {
    const teams = messages.root().apply(read(store.path('teams.csv')));
    messages
      .map(
        ({ id, username }, { side }) => ({
          id,
          team: [...side.lookup()].find((one) => one.username === username).text,
        }),
        {
          side: iterableSideInput(teams),
        },
      )
      .apply(countBy('team'))
      .apply(counts('teams', 'team'));
    const total = messages.apply(groupGlobally().combining('id', combiners.count, 'n'));
    messages
      .apply(countBy('username'))
      .map(({ username, n }, { side }) => ({ username, n: (100 * n) / side.lookup().n }), {
        side: singletonSideInput(total),
      })
      .apply(counts('shares', 'username'));
  };
  store.file('teams.csv', 'user,text\nmira,red\nwren,blue\n');
  await store.go([at(1, 0), at(2, 0, 'wren')], branches, { batchSize: 1 });
  await store.go([at(2, 0, 'wren'), at(3, 0), at(4, 0)], branches);
  expect(await store.table('FROM teams UNION ALL FROM shares ORDER BY 1')).toEqual([
    ['blue', 1],
    ['mira', 75],
    ['red', 3],
    ['wren', 25],
  ]);
  const changes = () => store.warnings.filter((line) => !line.includes('dated now'));
  expect(changes()).toEqual([]);

  store.file('teams.csv', 'user,text\nmira,green\nwren,blue\n');
  await store.go([at(1, 0)], branches);
  expect(changes()).toEqual([expect.stringMatching(/side input .* has changed.*--rebuild/)]);
  await store.go([at(1, 0)], branches, { rebuild: true });
  expect(await store.table('FROM teams ORDER BY 1')).toEqual([
    ['blue', 1],
    ['green', 3],
  ]);
});

test('windows leave a write as it is, and a grouping with no dedup warns', async () => {
  const store = workspace();
  const summary = await store.run([at(1, 0), at(2, 70)], (messages) => {
    visits(600)(messages);
    return messages.apply(windowInto(windowings.slidingWindows(60, 10)));
  });
  expect(summary).toMatchObject({ stored: 2, duplicates: 0 });
  expect(store.warnings).toEqual([expect.stringMatching(/groupBy\(username\).*no dedup/)]);
});

test('a live stream shows a top after each batch, and counts what comes for a closed window', async () => {
  const store = grouper();
  const stop = new AbortController();
  const best = (messages) =>
    messages
      .apply(windowInto(windowings.fixedWindows(60)))
      .apply(countBy('text'))
      .apply(groupGlobally().combining('*', top(1, 'n'), 'best'))
      .flatMap((pane) => pane.best)
      .apply(counts('best', 'text'));
  const shows = (rows) =>
    eventually(async () =>
      expect(await store.table(`SELECT text, ${WINDOW}, n FROM best ORDER BY 2`)).toEqual(rows),
    );
  const now = Math.ceil((Date.now() - T0) / 60_000) * 60 + 600;
  const run = store.go('live:', best, { signal: stop.signal, lateness: 1000, batchInterval: 10 });
  try {
    send(at(1, 0, 'mira', 'old'), at(2, now, 'mira', 'LUL'));
    await shows([
      ['old', 0, 60, 1],
      ['LUL', now, now + 60, 1],
    ]);
    // Windows close by the clock.
    await sleep(1100);
    send(at(3, now, 'mira', 'Kappa'), at(4, now, 'mira', 'Kappa'));
    await shows([
      ['old', 0, 60, 1],
      ['Kappa', now, now + 60, 2],
    ]);
    send(at(5, 1, 'mira', 'old'), at(6, now, 'mira', 'Kappa'));
    await shows([
      ['old', 0, 60, 1],
      ['Kappa', now, now + 60, 3],
    ]);
  } finally {
    stop.abort();
  }
  const { stored, counters } = await run;
  expect([stored, Object.entries(counters)]).toEqual([6, [[expect.stringMatching(/too late/), 1]]]);
  expect(store.warnings).toEqual([expect.stringMatching(/--lateness.*--rebuild/)]);
  expect(await store.count(`keyed_state WHERE window_start = ${T0}`)).toBe(0);
});

test('forget takes a user out of all state, and it and reprocess name the state that needs a rebuild', async () => {
  const store = grouper();
  const branches = (messages) => {
    visits(600)(messages);
    messages
      .apply(groupBy('channel').combining('username', countDistinct(), 'n'))
      .apply(counts('chatters', 'channel'));
    messages
      .apply(groupBy('platform'))
      .map(({ key, value }) => ({ platform: key, n: [...value].length }))
      .apply(counts('lists', 'platform'));
  };
  const options = {
    db: store.db,
    outputs: [],
    outputTimeout: 1000,
    signal: new AbortController().signal,
    warn() {},
  };
  const named = ({ problems }) => problems.flatMap((line) => line.match(/groupBy\(\w+/g) ?? []);
  await store.go(
    [at(1, 0, 'ada'), at(2, 0, 'mira', 'secret'), at(3, 0, 'wren', '"🦦"'), at(4, 0, 'zed')],
    branches,
  );

  expect(named(await forgetUsers(['mira', 'zed'], options))).toEqual(['groupBy(channel', 'groupBy(platform']);
  expect(await store.count(`keyed_state WHERE regexp_matches("key" || value, 'mira|zed|secret')`)).toBe(0);
  await store.go([at(5, 0, 'bo')], branches);
  expect(await store.table('SELECT n FROM chatters UNION ALL SELECT n FROM lists')).toEqual([[3], [3]]);

  await store.go([at(5, 0, 'bo')], branches, { rebuild: true });
  expect((await forgetUsers(['mira', 'zed'], options)).problems).toEqual([]);
  const shout = (messages) => messages.map((one) => ({ ...one, text: one.text.toUpperCase() }));
  const period = { from: 0, to: T0 + 1 };
  expect(named(await reprocessStore(shout, { ...options, period, subject: 'messages' }))).toHaveLength(3);
});

test('a DoFn that drops the panes of a grouping stops the run', async () => {
  const hoarder = {
    process: function (value, { window }) {
      this.held = { value, windows: [window.lookup()], timestamp: window.lookup().maxTimestamp(), pane: {} };
    },
    finishBundle: function () {
      return this.held ? [this.held] : [];
    },
  };
  const branch = (messages) =>
    messages
      .apply(countBy('username'))
      .apply(parDo(hoarder, { window: windowParam() }))
      .apply(counts('held', 'username'));
  await expect(grouper().go([at(1, 0)], branch)).rejects.toThrow(/emits from finishBundle.*processBatch/);
});

const counter = defineStep({
  name: 'counter',
  keyedState: { key: () => 1, initial: () => 0, expireAfter: 'never' },
  process: (element) => element,
});
const ungrouped = (messages) => messages.apply(groupBy('channel')).flatMap(({ value }) => value);
const sideOf = (main, side) => main.map((one) => one, { side: iterableSideInput(side) });

test.each([
  [/"write.*stores messages after the grouping "groupBy\(channel\)/, (all) => ungrouped(all).apply(write())],
  [
    /"users.*a tally after the grouping/,
    (all) => ungrouped(all).apply(tally({ name: 'users', by: ['username'] })),
  ],
  [/"counter.*keeps state after the grouping/, (all) => ungrouped(all).apply(counter())],
  [
    /"counter.*every run emits again/,
    (all) =>
      all
        .root()
        .apply(create([{ ts: 1 }]))
        .apply(counter()),
  ],
  [/made from its own main input/, (all) => sideOf(all, all.apply(countBy('username')))],
  [/live:, which never ends/, (all) => sideOf(all, all.root().apply(read('live:')))],
  [
    /side input in windows/,
    (all) => {
      const windowed = all.apply(windowInto(windowings.fixedWindows(60)));
      sideOf(windowed, windowed);
    },
  ],
])('a graph is refused before its ledger is opened: %s', async (error, branch) => {
  const store = grouper();
  await expect(store.go([at(1, 0)], branch)).rejects.toThrow(error);
  await expect(store.count('messages')).rejects.toThrow(/chatbeam\.duckdb/);
});
