import { Pipeline, Root } from '../../beam/sdk.js';
import { defineStep } from '../../beam/step.js';
import { read } from '../../sources/read.js';
import { dedup } from '../../transforms/dedup.js';
import { tally } from '../../transforms/tally.js';
import { record, workspace } from '../support/workspace.js';

const label = defineStep({
  name: 'label',
  columns: { hashtag: 'string' },
  process: (message) => (message.text === 'cats' ? { ...message, topic: 'pets' } : message),
});

test.each([
  ['user', 'username'],
  ['user_id', 'userId'],
  ['hashtag', 'hashtags'],
  ['chanel', 'channel'],
])('counting by %s is refused before the run, naming %s', (slip, meant) => {
  const messages = new Root(new Pipeline()).apply(read('chat.log')).apply(dedup());
  expect(() => messages.apply(tally({ by: [slip] }))).toThrow(`Did you mean "${meant}"?`);
});

test("after a user's step, a field may be declared or merely added, and a slip still fails the run", async () => {
  const space = workspace();
  const run = (records, by) =>
    space.run(records, (messages) => {
      const labelled = messages.apply(dedup()).apply(label());
      labelled.apply(tally({ by }));
      return labelled;
    });
  await run([record(1), record(2, 'cats')], ['hashtag', 'topic', 'campaign']);
  expect(await space.table(`SELECT item, count FROM tallies WHERE metric = 'topic'`)).toEqual([['pets', 1]]);
  expect(space.warnings).toEqual([expect.stringContaining('"campaign", which no message has')]);
  await expect(run([record(3)], ['user'])).rejects.toThrow('Did you mean "username"?');
});
