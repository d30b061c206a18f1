import { PassThrough } from 'node:stream';
import { text } from 'node:stream/consumers';
import { setImmediate as turn } from 'node:timers/promises';
import { writeSpooled } from '../../scripts/output/spool.js';

const PIECES = Array.from({ length: 40 }, (_, index) => `${index}🦦`.repeat(10_000));

/** Starts writing to a reader that has not begun, and lets that go as far as it can. */
async function begin(mostBytes, failure = undefined) {
  const state = { taken: 0, output: new PassThrough() };
  async function* pieces() {
    for (const piece of PIECES) yield (state.taken++, piece);
    if (failure) throw failure;
  }
  const done = writeSpooled(pieces(), state.output, mostBytes).finally(() => state.output.end());
  await turn();
  return { ...state, done };
}

test.each([
  [undefined, 40],
  [200_000, 6],
  [0, 2],
])(
  'with room for %s bytes, a waiting reader lets %d pieces be taken, and loses none',
  async (room, count) => {
    const { taken, output, done } = await begin(room);
    expect(taken).toBe(count);
    expect((await text(output)) === PIECES.join('')).toBe(true);
    await done;
  },
);

test('what came before a failure is still written', async () => {
  const { output, done } = await begin(undefined, new Error('no more'));
  const [written] = await Promise.all([text(output), expect(done).rejects.toThrow('no more')]);
  expect(written === PIECES.join('')).toBe(true);
});
