import { setTimeout as sleep } from 'node:timers/promises';
import { deadLetters } from '../../beam/dead-letters.js';
import { defineStep } from '../../beam/step.js';
import { ChatbeamError } from '../../model/errors.js';
import { skip } from '../../model/outcome.js';
import { collect, elementsOf, runStock, throughStock } from '../support/stock-runner.js';

const numbers = (count) => Array.from({ length: count }, (_, index) => index);

async function withDeadLetters(elements, transform) {
  let outputs, letters;
  await runStock((root) => {
    const result = elementsOf(root, elements).apply(transform);
    letters = collect(deadLetters(root));
    outputs = collect(result);
  });
  return { outputs, letters };
}

test('a step gets its options through setup, and can emit none, one or many', async () => {
  const repeat = defineStep({
    name: 'repeat',
    setup: async ({ text }) => text.toUpperCase(),
    process: (count, text) => (count === 0 ? skip('zero') : count === 1 ? text : Array(count).fill(count)),
  });
  expect(await throughStock([0, 1, 2], repeat({ text: 'a' }))).toEqual(['A', 2, 2]);
});

test('an async step keeps order and has a bounded number in flight', async () => {
  let inFlight = 0;
  let most = 0;
  const slow = defineStep({
    name: 'slow',
    batchSize: 4,
    async process(number) {
      most = Math.max(most, ++inFlight);
      await sleep(3 - (number % 4));
      inFlight--;
      return number * 2;
    },
  });
  expect(await throughStock(numbers(30), slow())).toEqual(numbers(30).map((number) => number * 2));
  expect(most).toBe(4);
});

test('a batched step sees full batches and then the rest, and is torn down', async () => {
  const sizes = [];
  const teardown = jest.fn();
  const batched = defineStep({
    name: 'batched',
    batchSize: 4,
    teardown,
    processBatch: async (batch) => (sizes.push(batch.length), batch),
  });
  expect(await throughStock(numbers(10), batched())).toEqual(numbers(10));
  expect(sizes).toEqual([4, 4, 2]);
  expect(teardown).toHaveBeenCalledTimes(1);
});

const failOnTwo = (number) => {
  if (number === 2) throw new Error('two\nlines');
  return number;
};

test.each([
  ['sync', { process: failOnTwo }],
  ['async', { process: async (number) => failOnTwo(number) }],
  ['batched', { processBatch: (batch) => batch.map(failOnTwo) }],
  [
    'generator',
    {
      async *process(number) {
        yield failOnTwo(number);
      },
    },
  ],
])('an element that a %s step throws on becomes a dead letter', async (kind, functions) => {
  const step = defineStep({ name: `throws ${kind}`, ...functions });
  const { outputs, letters } = await withDeadLetters([1, 2, 3], step());
  expect(outputs).toEqual([1, 3]);
  expect(letters).toMatchObject([{ stage: `throws ${kind}`, detail: 'two lines', payload: '2' }]);
});

test('a dead letter that nothing reads stops the run, rather than vanish', async () => {
  const step = defineStep({ name: 'unread', process: failOnTwo });
  await expect(throughStock([2], step())).rejects.toThrow(/nothing reads the pipeline's dead letters/);
});

test('a ChatbeamError stops the run', async () => {
  const step = defineStep({ name: 'fatal', process: () => Promise.reject(new ChatbeamError('No key.')) });
  await expect(withDeadLetters([1, 2], step())).rejects.toThrow('No key.');
});

test('a batch with the wrong number of results stops the run', async () => {
  const step = defineStep({ name: 'short', processBatch: (batch) => batch.slice(1) });
  await expect(throughStock([1, 2], step())).rejects.toThrow(/one result for each element/);
});

test.each([
  [{ name: '', process: () => 1 }, /no name/],
  [{ name: 'neither' }, /exactly one of/],
  [{ name: 'clash', process: () => 1, columns: { userId: 'string' } }, /already have a column "user_id"/],
  [{ name: 'quote', process: () => 1, columns: { 'a"b': 'string' } }, /cannot name a column/],
  [{ name: 'type', process: () => 1, columns: { a: 'text' } }, /has the type "text"/],
  [{ name: 'chatbeam.test.emit', process: () => 1 }, /Two steps are named/],
])('a bad definition is refused: %j', (definition, error) => {
  expect(() => defineStep(definition)).toThrow(error);
});

test('options that JSON would change are refused', () => {
  const step = defineStep({ name: 'options', process: () => 1 });
  for (const value of [/a/, new Set(), new Date(), () => 1, Infinity, 1n]) {
    expect(() => step({ deep: { value } })).toThrow(/Option "value" of step "options"/);
  }
});
