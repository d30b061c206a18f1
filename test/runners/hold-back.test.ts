import { Skipped } from '../../model/outcome.js';
import { holdBackDuplicates } from '../../runners/direct/hold-back.js';

/** Each letter is a message, and a capital is a likely duplicate. `!` is a receipt, `@` a position and `-` an erasure. */
async function regroup(batches: string[]): Promise<string[]> {
  const erasure = new Skipped('deleted', { erase: { keys: ['x:1'] } });
  async function* arrivals() {
    for (const text of batches) {
      const items = [...text.replace(/[!@]/, '')].map((id) => (id === '-' ? erasure : { id, text: '' }));
      const receipt = text.endsWith('!') ? ['file', ''] : undefined;
      yield [{ chunk: { items, receipt, position: text.endsWith('@') ? '1' : undefined } }];
    }
  }
  const show = ({ chunk: { items, receipt, position } }) =>
    items.map(({ id = '-' }) => id).join('') + (receipt ? '!' : '') + (position ? '@' : '');
  const result: string[] = [];
  for await (const batch of holdBackDuplicates(arrivals() as never, ({ id }) => id < 'a', 4))
    result.push(batch.map(show).join(''));
  return result;
}

test.each([
  ['up to a batch is gathered', 'aBcD eFgH iJk', 'ac eg BDFH ik J'],
  ['a batch of duplicates stays whole', 'aB CDEf', 'a B CDEf'],
  ['a receipt waits for what is held', 'aB cd! ef', 'a cd ef B!'],
  ['a position follows what is held', 'aB cD@', 'a B cD@'],
  ['an erasure follows what is held', 'aB c-', 'a B c-'],
])('%s', async (_, batches, expected) => {
  expect(await regroup(batches.split(' '))).toEqual(expected.split(' '));
});
