import { expectFatal, expectOutage, LAYOUT, NOW, row, rows, useFakeBigQuery } from './harness.js';
import { BigQueryReadBack } from '../../../sinks/bigquery/read-back.js';

const world = useFakeBigQuery();
afterEach(() => jest.restoreAllMocks());

const HOUR = 3_600_000;
const deletes = () => world.fake.statements.filter((sql) => sql.startsWith('DELETE')).length;

/** As `forget` purges. */
function purge(suffix = '') {
  const store = new BigQueryReadBack(world.fake.url + suffix);
  return store.purge().finally(() => store.close());
}

test('10,000 deletions in an hour cause one DELETE, among workers that race and restart, and past midnight', async () => {
  let now = Math.floor(NOW / (24 * HOUR)) * 24 * HOUR - HOUR / 2;
  jest.spyOn(Date, 'now').mockImplementation(() => now);
  const first = await world.open();
  await first.write(LAYOUT.messages, rows(300));
  const keys = Array.from({ length: 10_000 }, (_, n) => `twitch:${n}`);
  for (let restart = 0; restart < 2; restart++) {
    const workers = [await world.open(), await world.open()];
    for (let round = 0; round < 25; round++, now += HOUR / 50) {
      await Promise.all(workers.map((sink) => sink.erase({ keys: keys.splice(0, 100) })));
    }
  }
  expect([deletes(), world.fake.latest('message_rows'), world.warnings]).toEqual([1, [], []]);
  expect(world.ids()).not.toEqual([]);

  now += 24 * HOUR;
  await first.write(LAYOUT.messages, [row('new')]);
  expect(world.ids()).toEqual(['new']);
});

test('posts and accounts that were never stored cause no DELETE', async () => {
  const sink = await world.open();
  await sink.write(LAYOUT.messages, [row('a')]);
  await sink.erase({ keys: ['twitch:b'], users: ['did:plc:b'] });
  expect([deletes(), world.ids(), world.warnings]).toEqual([0, ['a'], []]);
});

test('rows in the streaming buffer are hidden at once, and a purge waits for them', async () => {
  const sink = await world.open({ suffix: '?table=scored' });
  await sink.write(LAYOUT.messages, [row('a'), row('b')]);
  world.fake.faults.streamingBuffer = true;
  await sink.erase({ keys: ['twitch:a'] });
  expect(world.warnings).toEqual([expect.stringMatching(/stay hidden.*streaming buffer/)]);
  expect(world.fake.latest('scored')).toMatchObject([{ id: 'b' }]);
  await expectOutage(purge('?table=scored'), /erase from .*scored yet: .*streaming buffer/);
  world.fake.faults.streamingBuffer = false;
  await purge('?table=scored');
  expect(world.ids('scored')).toEqual(['b']);
});

test('a sandbox hides rows and cannot purge them, and the error says what it needs', async () => {
  const sink = await world.open();
  world.fake.faults.sandbox = true;
  await sink.write(LAYOUT.messages, [row('a', { username: 'ann' })]);
  await sink.erase({ users: ['ann'] });
  expect(world.fake.latest('message_rows')).toEqual([]);
  await expectFatal(purge(), /Link a billing account/);
});
