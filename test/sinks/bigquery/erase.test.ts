import { expectFatal, expectOutage, LAYOUT, row, useFakeBigQuery } from './harness.js';

const world = useFakeBigQuery();

test('rows in the streaming buffer make an erasure wait', async () => {
  const sink = await world.open({ suffix: '?table=scored' });
  await sink.write(LAYOUT.messages, [row('a'), row('b')]);
  world.fake.faults.streamingBuffer = true;
  await expectOutage(sink.erase({ keys: ['twitch:a'] }), /erase from .*scored yet: .*streaming buffer/);
  world.fake.faults.streamingBuffer = false;
  await sink.erase({ keys: ['twitch:a'] });
  expect(world.ids('scored')).toEqual(['b']);
});

test('thousands of keys take one statement', async () => {
  const sink = await world.open();
  await sink.erase({ keys: Array.from({ length: 5000 }, (_, n) => `twitch:${n}`) });
  expect(world.count(/^POST .*\/jobs$/)).toBe(1);
});

test('a sandbox cannot erase, and the error says what it needs', async () => {
  const sink = await world.open();
  world.fake.faults.sandbox = true;
  await expectFatal(sink.erase({ users: ['ann'] }), /Link a billing account/);
});
