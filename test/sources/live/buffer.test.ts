import fc from 'fast-check';
import { sleep } from '../../../model/backoff.js';
import { ChatbeamError } from '../../../model/errors.js';
import { createMessage } from '../../../model/message.js';
import { LiveBuffer } from '../../../sources/live/buffer.js';
import { GapTracker } from '../../../sources/live/gaps.js';
import { keepConnected } from '../../../sources/live/reconnect.js';

const message = (id, channel = 'a') => createMessage({ id: String(id), ts: 1000, text: 'hi', channel });
const untilStopped = (signal) => sleep(60_000, signal);

function start(options = {}, produce = untilStopped) {
  const context = { batchSize: 10, keepPayloads: true, warn: jest.fn(), count: jest.fn(), fail: jest.fn() };
  const buffer = new LiveBuffer(context, { platform: 'test', ...options });
  const stopper = new AbortController();
  const reader = buffer.read(stopper.signal, produce);
  const next = async () => (await reader.next()).value;
  async function finish() {
    const first = next();
    stopper.abort();
    const chunks = [];
    for (let chunk = await first; chunk; chunk = await next()) chunks.push(chunk);
    return chunks;
  }
  return { buffer, context, reader, next, finish };
}
const rowsOf = (chunks) => chunks.flatMap(({ effects = [] }) => effects.map(({ element }) => element));

test('every record is either handed out, in order, or counted in a gap of its channel', async () => {
  const steps = fc.array(fc.constantFrom('a', 'a', 'b', 'b', 'read'), { maxLength: 60, size: 'max' });
  const property = fc.asyncProperty(steps, async (steps) => {
    const { buffer, next, finish } = start({ limits: { records: 4, bytes: 1000 } });
    const [kept, chunks, dropped] = [[], [], { a: 0, b: 0 }];
    let waiting = 0;
    for (const [at, step] of steps.entries()) {
      if (step === 'read') {
        if (waiting > 0) chunks.push(await next());
        waiting = 0;
      } else if (buffer.push(message(at, step), 'line')) {
        kept.push(String(at));
        expect(++waiting).toBeLessThanOrEqual(4);
      } else dropped[step]++;
    }
    chunks.push(...(await finish()));
    expect(chunks.flatMap(({ items }) => items.map(({ id }) => id))).toEqual(kept);
    // A store keeps the last row of each key.
    const gaps = new Map(rowsOf(chunks).map((gap) => [gap.channel + gap.startedAt, gap]));
    for (const { channel, reason } of gaps.values())
      dropped[channel] -= Number(/^buffer full: (\d+) dropped$/.exec(reason)[1]);
    expect(dropped).toEqual({ a: 0, b: 0 });
  });
  await fc.assert(property, { seed: 1 });
});

test('pauses a socket that can be paused, by bytes too, and drops nothing', async () => {
  const flow = { pause: jest.fn(), resume: jest.fn() };
  const { buffer, next, finish } = start({ flow, limits: { records: 100, bytes: 10 } });
  for (const id of [1, 2, 3, 4]) buffer.push(message(id), '12345');
  expect([flow.pause.mock.calls.length, flow.resume.mock.calls.length]).toEqual([1, 0]);
  expect(await next()).toMatchObject({ bytes: 20, payloads: { length: 4 } });
  expect(flow.resume).toHaveBeenCalledTimes(1);
  expect(await finish()).toEqual([]);
});

test('rows and the position never leave ahead of the records before them', async () => {
  const { buffer, next, finish } = start();
  for (let id = 0; id < 2500; id++) buffer.push(message(id), 'line');
  const gaps = new GapTracker('test', buffer);
  gaps.open(null, 'first', 5);
  gaps.open(null, 'second', 6);
  buffer.mark('one');
  expect(await next()).toMatchObject({ items: { length: 2000 }, position: undefined });
  const second = await next();
  const gap = { platform: 'test', channel: null, startedAt: 5, reason: 'first' };
  expect([second.position, rowsOf([second])]).toEqual(['one', [{ ...gap, endedAt: null }]]);
  gaps.closeAll(9);
  expect(rowsOf([await next()])).toEqual([{ ...gap, endedAt: 9 }]);
  buffer.mark('two');
  expect(await finish()).toMatchObject([{ items: [], position: 'two' }]);
});

test("hands out what was pushed before the producer's error", async () => {
  const { buffer, next } = start({}, async () => {
    buffer.push(message(1), 'line');
    throw new Error('broken');
  });
  expect((await next()).items).toHaveLength(1);
  await expect(next()).rejects.toThrow('broken');
});

test('stops the producer when the reader walks away', async () => {
  const produce = jest.fn(untilStopped);
  const { buffer, next, reader } = start({}, produce);
  buffer.push(message(1), 'line');
  await next();
  await reader.return();
  expect(produce.mock.calls[0][0].aborted).toBe(true);
});

test('keepConnected backs off from brief connections, and ends at a ChatbeamError', async () => {
  const listen = jest
    .fn()
    .mockResolvedValueOnce()
    .mockRejectedValueOnce('down')
    .mockRejectedValue(new ChatbeamError('No.'));
  const [count, onDown, reset] = [jest.fn(), jest.fn(), jest.fn()];
  const options = {
    context: { count },
    signal: new AbortController().signal,
    backoff: { next: () => 1, reset },
    onDown,
  };
  await expect(keepConnected(listen, options)).rejects.toThrow('No.');
  expect(onDown.mock.calls).toEqual([[undefined], ['down']]);
  expect([count.mock.calls, reset.mock.calls]).toEqual([[['reconnects'], ['reconnects']], []]);
});
