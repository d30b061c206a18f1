import { setTimeout as sleep } from 'node:timers/promises';
import { defineStep } from '../../beam/step.js';
import { defineSource } from '../../sources/source.js';
import { message } from '../support/stock-runner.js';
import { record, workspace } from '../support/workspace.js';

const picky = defineStep({
  name: 'picky',
  process(one) {
    if (one.text === 'bad') throw new Error('no');
    return one;
  },
});

defineSource({
  scheme: 'spoiling',
  open: () => ({
    name: 'spoiling',
    bounded: false,
    async *read(signal) {
      for (let sent = 0; !signal.aborted; sent++) {
        yield { items: Array.from({ length: 50 }, () => message(sent < 4 ? 'good' : 'bad')), bytes: 1 };
        await sleep(1);
      }
    },
    async close() {},
  }),
});

const space = workspace();
let ids = 0;
const records = (good, bad) =>
  Array.from({ length: good + bad }, (_, at) => record(++ids, at < bad ? 'bad' : 'good'));
const run = (input, maxRejected) =>
  space.run(input, (messages) => messages.apply(picky()), { maxRejected, batchSize: 50 });

test('a run at its limit passes, and one over it stores the rest and fails', async () => {
  expect(await run(records(95, 5), '5%')).toMatchObject({ rejected: 5 });
  await expect(run(records(94, 6), '5%')).rejects.toMatchObject({
    message: expect.stringContaining('rejected 6 of 100 records (most often: step failed), which is over'),
    summary: { stored: 94 },
  });
  await expect(run(records(9, 1), 0)).rejects.toThrow('over --max-rejected 0');
});

test('without a limit, a run fails if it rejects everything, but not if the rest are duplicates', async () => {
  await expect(run(records(0, 3))).rejects.toThrow('rejected 3 of 3 records');
  const again = records(5, 1);
  await run(again);
  expect(await run(again)).toMatchObject({ stored: 0, rejected: 1, duplicates: 5 });
});

test('what a side branch rejects counts', async () => {
  const withSide = (messages) => (messages.apply(picky()), messages);
  await expect(space.run(records(1, 1), withSide, { maxRejected: 0 })).rejects.toThrow('rejected 1 of 2');
});

test('a live run stops by itself', async () => {
  await expect(run('spoiling:', '5%')).rejects.toMatchObject({ summary: { stored: 200 } });
});

test.each(['5 percent', '101%', -1, 0.05])('the limit %s is refused', async (limit) => {
  await expect(run(records(1, 0), limit)).rejects.toThrow('a share such as 5%');
});
