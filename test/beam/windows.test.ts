import { Root } from '../../beam/sdk.js';
import { readdirSync, readFileSync } from 'node:fs';
import { Pipeline as PipelineProto } from 'apache-beam/proto/beam_runner_api';
import { dedup, defineStep, read, runPipeline, tally, write } from 'chatbeam';
import {
  combiners,
  create,
  filter,
  flatten,
  P,
  groupBy,
  iterableSideInput,
  windowInto,
  windowings,
  windowParam,
} from 'chatbeam/beam';
import { NamingPipeline } from '../../beam/pipeline.js';
import { externalEnvironment, toPortable } from '../../beam/portable/graph.js';
import { closedUntil, NO_WATERMARK, observe, tick } from '../../beam/stream/watermark.js';
import { collect, runStock } from '../support/stock-runner.js';
import { record, workspace } from '../support/workspace.js';

jest.mock('@platformatic/kafka', () => jest.requireActual('../support/native-kafka.js').kafka);

const [MINUTE, HOUR] = [60_000, 3_600_000];
const START = Date.UTC(2024, 0);
const hourly = () => windowInto(windowings.fixedWindows(3600));
const counted = () => groupBy('channel').combining('channel', combiners.count, 'count');
const startAndCount = ({ count }, { window }) => [window.lookup().start.toNumber(), count];

describe("on Beam's own direct runner", () => {
  const space = workspace();
  const minutes = [0, 59, 60, 61, 90];
  const input = space.file(
    'in.jsonl',
    minutes.map((at) => record(at, 'hi', { ts: START + at * MINUTE })),
  );
  const later = defineStep({
    name: 'later',
    process: (message) => ({ ...message, ts: message.ts + MINUTE }),
  });

  test.each([
    ['a message', (messages) => messages, [2, 3]],
    ['what a map makes of a message', (messages) => messages.map(({ channel }) => ({ channel })), [2, 3]],
    [
      'the same after dedup',
      (messages) => messages.apply(dedup()).map(({ channel }) => ({ channel })),
      [2, 3],
    ],
    ['a message whose time a step changed', (messages) => messages.apply(later()), [1, 4]],
  ])('windows go by the time of %s', async (_, prepare, counts) => {
    let panes;
    await runStock((root) => {
      const totals = prepare(root.apply(read(input)))
        .apply(hourly())
        .apply(counted());
      panes = collect(
        totals.map(startAndCount, {
          window: windowParam(),
        }),
      );
    });
    expect(panes.sort()).toEqual(counts.map((count, hour) => [START + hour * HOUR, count]));
  });

  test('messages and dead letters from inside sliding windows are stored once', async () => {
    const picky = defineStep({
      name: 'picky',
      process(message) {
        if (message.id === '60') throw new Error('no');
        return message;
      },
    });
    await runStock((root) => {
      const windowed = root.apply(read(input)).apply(windowInto(windowings.slidingWindows(3600, 600)));
      windowed.apply(picky()).apply(write(`jsonl:${space.path('out')}`));
    });
    const lines = (table) =>
      readdirSync(space.path('out'), { recursive: true })
        .filter((name) => name.startsWith(table) && name.endsWith('.jsonl'))
        .flatMap((name) =>
          readFileSync(space.path(`out/${name}`), 'utf8')
            .trim()
            .split('\n'),
        );
    expect([lines('messages').length, lines('dead_letters').length]).toEqual([4, 1]);
  });
});

describe('before anything is read', () => {
  const limit = 3;
  const stream = (root) => root.apply(read('kafka://127.0.0.1:1/chat'));
  const files = (root) => root.apply(read('absent.jsonl'));
  const sessions = () => windowInto(windowings.sessions(60));
  const custom = {
    ...windowings.fixedWindows(60),
    toProto: () => ({ urn: 'mine', payload: new Uint8Array() }),
  };
  const withSide = (main, side) => main.map((one) => one, { side: iterableSideInput(side) });
  const methods = {
    ...combiners.count,
    addInput(sum) {
      return sum + 1;
    },
  };

  test.each([
    [
      (root) => files(root).map((message) => message.text.length > limit),
      /"map\(.*" uses "limit".*second argument/,
    ],
    [(root) => files(root).apply(filter(({ text }) => text.length > limit)), /"filter\(.*" uses "limit"/],
    [(root) => files(root).apply(groupBy(({ ts }) => ts % limit)), /"groupBy\(.*" uses "limit"/],
    [
      (root) => files(root).apply(groupBy('id').combining('ts', (a, b) => a + b + limit, 'sum')),
      /uses "limit"/,
    ],
    [
      (root) => files(root).apply(groupBy('id').combining('ts', methods, 'sum')),
      /as a method.*defineCombiner/,
    ],
    [(root) => files(root).apply(hourly()).apply(dedup()), /^dedup cannot run inside windows/],
    [
      (root) =>
        files(root)
          .apply(windowInto(windowings.slidingWindows(60, 10)))
          .apply(tally()),
      /^tally cannot run inside sliding windows/,
    ],
    [
      (root) => stream(root).apply(counted()),
      /"groupBy\(channel\)": it groups a stream in the global window/,
    ],
    [
      (root) => stream(root).apply(sessions()).apply(counted()).apply(counted()),
      /"groupBy\(channel\) 2".*sessions again/,
    ],
    [
      (root) => P([files(root), stream(root).apply(hourly())]).apply(flatten()),
      /"flatten" have different windows/,
    ],
    [(root) => files(root).apply(windowInto(custom)).apply(counted()), /own trigger or kind of window/],
    [(root) => withSide(files(root), stream(root)), /its side input is a stream/],
    [(root) => withSide(stream(root), files(root).apply(hourly())), /its side input is windowed/],
    [
      (root) => stream(root).apply(sessions()).apply(counted()).apply(sessions()).apply(counted()),
      /^--until-idle/,
    ],
  ])('a portable runner refuses %s', async (build, problem) => {
    const options = { runner: 'portable', jobEndpoint: '127.0.0.1:1', untilIdle: 1000 };
    await expect(runPipeline(build, options)).rejects.toThrow(problem);
  });

  test('Flink refuses a side input in a stream', async () => {
    const build = (root) => withSide(stream(root).apply(hourly()), root.apply(create([1, 2])));
    await expect(runPipeline(build, { runner: 'flink' })).rejects.toThrow(/^Flink cannot checkpoint .* "map/);
  });
});

test("a side input does not carry the graph's secrets into the job", () => {
  const root = new Root(new NamingPipeline());
  root.apply(read('in.jsonl')).apply(write('postgres://me:hunter2@127.0.0.1:1/chat'));
  const side = root.apply(create([1]));
  root.apply(create([2])).map((one) => one, { side: iterableSideInput(side) });
  const job = toPortable(root.pipeline.getProto(), externalEnvironment('127.0.0.1:1'));
  expect(Buffer.from(PipelineProto.toBinary(job)).toString()).not.toContain('hunter2');
});

describe("a stream's watermark, with a lateness of 80", () => {
  /** The closed time after each tick. A tick is the time on the clock, and then the event times seen before it. */
  function closings(ticks) {
    let watermark = NO_WATERMARK;
    return ticks.map(([now, ...times]) => {
      watermark = tick(
        times.reduce((so, time) => observe(so, time, now), watermark),
        80,
        now,
      );
      return closedUntil(watermark, 80);
    });
  }
  const ticks = (timesAt) => Array.from({ length: 11 }, (_, at) => [1e6 + at * 10, ...timesAt(at)]);
  const OPEN = Array(8).fill(-Infinity);

  test.each([
    ['trails live messages by the lateness', (at) => [1e6 + at * 10], [1e6, 1e6 + 10, 1e6 + 20]],
    ['gives a fast replay as long on the clock', (at) => [at * 5000], [0, 5000, 10_000]],
    ['waits for a job that is falling behind', (at) => [at], [-72, -71, -70]],
    ['moves on from the last message of a replay', (at) => (at === 0 ? [500] : []), [500, 510, 520]],
    ['never passes the clock', () => [9e15], [1e6, 1e6 + 10, 1e6 + 20]],
  ])('%s', (_, timesAt, closed) => {
    expect(closings(ticks(timesAt))).toEqual([...OPEN, ...closed]);
  });

  test('counts an outage as one tick', () => {
    expect(closings([...ticks((at) => [1e6 + at * 10]), [2e6]]).at(-1)).toBe(1e6 + 30);
  });
});
