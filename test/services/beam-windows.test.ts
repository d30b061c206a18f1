import { Root } from '../../beam/sdk.js';
import {
  coGroupBy,
  combiners,
  groupBy,
  groupGlobally,
  P,
  windowInto,
  windowings,
  windowParam,
} from 'chatbeam/beam';
import { top } from '../../beam/combiners.js';
import { NamingPipeline } from '../../beam/pipeline.js';
import { runPortable } from '../../beam/portable/index.js';
import { defineStep } from '../../beam/step.js';
import { TOO_LATE } from '../../beam/stream/grouping.js';
import { setStreamSettings, setUnbounded } from '../../beam/stream/settings.js';
import { dedup } from '../../transforms/dedup.js';
import { startPrism } from '../support/prism.js';
import { collect, elementsOf, message } from '../support/stock-runner.js';
import { sessionsOf, topEmotesOf, windowedChat } from '../support/windowed-chat.js';

let prism;
beforeAll(async () => void (prism = await startPrism()));
afterAll(() => prism?.stop());

const rowsOf = (collection) =>
  collect(
    collection.map(
      (row, { window }) => ({
        row,
        start: window.lookup().start.toNumber(),
        end: window.lookup().end.toNumber(),
      }),
      { window: windowParam() },
    ),
  );
const emotesOf = defineStep({
  name: 'emotes-of',
  process: ({ emotes }) => emotes.map((emote) => ({ emote })),
});
const sorted = (rows) => rows.map((row) => JSON.stringify(row)).sort();

test.each([
  ['a batch', false],
  ['a stream that ends', true],
])('%s gives sessions, a sliding top ten and a join on Prism', async (_, isStream) => {
  const chat = windowedChat(400);
  const pipeline = new NamingPipeline();
  setStreamSettings(pipeline, { lateness: 3_600_000, gather: { interval: 200, shards: 2 } });
  const records = [...chat, ...chat.slice(0, 50)].map(({ id, ts, user, text, emotes }) =>
    message(text, { id, ts, username: user, emotes }),
  );
  const input = elementsOf(new Root(pipeline), records);
  if (isStream) setUnbounded(input);
  const messages = input.apply(dedup());

  const visits = rowsOf(
    messages
      .apply(windowInto(windowings.sessions(600)))
      .apply(groupBy('username').combining('id', combiners.count, 'n')),
  );
  const best = rowsOf(
    messages
      .apply(emotesOf())
      .apply(windowInto(windowings.slidingWindows(1800, 600)))
      .apply(groupBy('emote').combining('emote', combiners.count, 'uses'))
      .apply(groupGlobally().combining('*', top(10, 'uses'), 'best')),
  );
  const hourly = messages.apply(windowInto(windowings.fixedWindows(3600)));
  const joined = rowsOf(P({ left: hourly, right: hourly.map((one) => one) }).apply(coGroupBy('username')));
  const { counters } = await runPortable(pipeline.getProto(), { jobEndpoint: prism.endpoint, warn() {} });

  expect(sorted(visits.map(({ row, start, end }) => [row.username, start, end, row.n]))).toEqual(
    sorted(sessionsOf(chat)),
  );
  expect(
    sorted(
      best.flatMap(({ row, start }) => row.best.map(({ emote, uses }, at) => [start, at + 1, emote, uses])),
    ),
  ).toEqual(sorted(topEmotesOf(chat)));
  const expected = new Map();
  for (const { user, ts } of chat) {
    const key = `${user} ${ts - (ts % 3_600_000)}`;
    expected.set(
      key,
      [1, 1].map((one, side) => one + (expected.get(key)?.[side] ?? 0)),
    );
  }
  expect(
    sorted(
      joined.map(({ row, start }) => [
        `${row.key} ${start}`,
        [row.values.left.length, row.values.right.length],
      ]),
    ),
  ).toEqual(sorted([...expected]));
  expect(counters.get(TOO_LATE)).toBeUndefined();
});
