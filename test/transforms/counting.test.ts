import { readdirSync } from 'node:fs';
import { deadLetters } from '../../beam/dead-letters.js';
import { write } from '../../sinks/write.js';
import { read } from '../../sources/read.js';
import { dedup } from '../../transforms/dedup.js';
import { tally } from '../../transforms/tally.js';
import { collect, elementsOf, message, runStock, throughStock } from '../support/stock-runner.js';
import { record, T0, workspace } from '../support/workspace.js';

const brief = ({ metric, item, windowStart, count, scoreSum }) => [
  metric,
  item,
  windowStart - T0,
  count,
  scoreSum,
];

describe("on the SDK's own direct runner", () => {
  test('dedup keeps the earliest copy of each message, and real repeats', async () => {
    const copies = [
      { id: 'a', ts: T0 + 5 },
      { id: 'a', ts: T0 },
      { id: 'b', ts: T0 },
      { id: 'a', ts: T0, platform: 'x' },
    ];
    const kept = await throughStock(
      copies.map((fields) => message('hi', fields)),
      dedup(),
    );
    expect(kept.map(({ platform, id, ts }) => [platform, id, ts])).toEqual([
      ['twitch', 'a', T0],
      ['twitch', 'b', T0],
      ['x', 'a', T0],
    ]);
  });

  test('a message with no id comes out of deadLetters', async () => {
    let letters;
    await runStock((root) => {
      elementsOf(root, [{ text: 'hi' }]).apply(dedup());
      letters = collect(deadLetters(root));
    });
    expect(letters).toMatchObject([{ detail: 'a message needs an id', payload: '{"text":"hi"}' }]);
  });

  test('tally counts by channel and window, and leaves out notices and Shared Chat copies', async () => {
    const happy = { ts: T0, sentimentLabel: 'positive' };
    const messages = [
      message('a', { ...happy, sentiment: 0.1, emotes: ['LUL', 'LUL'], phrases: ['hype'] }),
      message('b', { ...happy, sentiment: 0.2, ts: T0 + 59_999, username: 'wren' }),
      message('c', { ts: T0 + 60_000 }),
      message('d', { ts: T0, kind: 'notice' }),
      message('e', { ts: T0, sharedFrom: '7' }),
    ];
    expect((await throughStock(messages, tally({ by: ['username'] }))).map(brief).sort()).toEqual([
      ['emotes', 'LUL', 0, 2, 0],
      ['messages', '', 0, 2, 0],
      ['messages', '', 60_000, 1, 0],
      ['phrases', 'hype', 0, 1, 0],
      ['sentiment', 'positive', 0, 2, 0.3],
      ['username', 'mira', 0, 1, 0],
      ['username', 'mira', 60_000, 1, 0],
      ['username', 'wren', 0, 1, 0],
    ]);
  });

  test('read and write carry a file to JSON lines, with its dead letters', async () => {
    const store = workspace();
    const input = store.file('chat.jsonl', [record(1), record(1), '{"text":']);
    await runStock((root) =>
      root
        .apply(read(input))
        .apply(dedup())
        .apply(write(`jsonl:${store.path('out')}`)),
    );
    const files = readdirSync(store.path('out')).sort();
    expect(files.map((name) => store.lines(`out/${name}`))).toMatchObject([
      [{ payload: '{"text":' }],
      [{ id: '1' }],
    ]);
  });
});

test('on our direct runner, tally sums across batches and runs, and a replay adds nothing', async () => {
  const store = workspace();
  const counted = (messages) => {
    const fresh = messages.apply(dedup());
    fresh.apply(tally({ windowSeconds: 3600 }));
    return fresh;
  };
  const records = Array.from({ length: 9 }, (_, id) => record(id, 'hi', { ts: T0 + id * 60_000 }));
  await store.run(records.slice(0, 5), counted, { batchSize: 2 });
  await store.run(records, counted, { batchSize: 2 });
  expect(await store.table('SELECT metric, channel, "count" FROM tallies')).toEqual([
    ['messages', 'otter', 9],
  ]);
});

test('a bad window is refused', () => {
  expect(() => tally({ windowSeconds: 0.5 })).toThrow(/whole number/);
});
