import { createQueueJob } from '../support/queue-job.js';
import { startCommand } from '../support/command.js';
import { eventually, record } from '../support/workspace.js';

let pubsub, bigquery, topic, subscription, store, args, options, start, finish, close;

beforeEach(async () => {
  ({ pubsub, bigquery, topic, subscription, store, args, options, start, finish, close } =
    await createQueueJob());
});
afterEach(() => close());

const startProcess = (...flags) => startCommand([...args, ...flags], options);

/** Fifty messages twice over, two equal ones that have no id, and a bad record. */
function fill() {
  for (let id = 0; id < 100; id++) topic.publish(JSON.stringify(record(id % 50, `message ${id % 50}`)));
  for (const payload of ['{"text": "no id"}', '{"text": "no id"}', Buffer.from([0xff, 0xfe, 0xfd])])
    topic.publish(payload);
}

async function expectExactTotals() {
  expect(await store.table('SELECT sum(messages) FROM channel_stats')).toEqual([[52]]);
  const keys = (await store.table('SELECT key FROM messages')).flat();
  expect(
    bigquery
      .latest('message_rows')
      .map(({ key }) => key)
      .sort(),
  ).toEqual(keys.sort());
  expect([await store.count('dead_letters'), bigquery.latest('dead_letter_rows').length]).toEqual([1, 1]);
}

describe('killed with SIGKILL, a run restarts to the same totals', () => {
  test('before the commit', async () => {
    fill();
    const fatal = store.file(
      'fatal.js',
      `const { analyze, defineStep } = require('chatbeam');
       const die = defineStep({ name: 'die', process: (m) => (m.id === '45' ? process.kill(process.pid, 'SIGKILL') : m) });
       module.exports = (messages, options) => messages.apply(analyze(options)).apply(die());`,
    );
    expect(await startProcess('--pipeline', fatal).ended).toMatchObject({ signal: 'SIGKILL' });
    expect(await store.count(`messages WHERE id = '45'`)).toBe(0);
    await finish(start());
    await expectExactTotals();
  });

  test('after the commit, before BigQuery has the rows', async () => {
    fill();
    bigquery.faults.silent = (call) => call.startsWith('APPEND');
    const run = startProcess();
    await eventually(() => expect(bigquery.calls).toContain('APPEND message_rows'));
    run.child.kill('SIGKILL');
    await run.ended;
    expect(await store.count('messages')).toBeGreaterThan(0);
    expect([bigquery.rows('message_rows').length, subscription.acked]).toEqual([0, 0]);
    bigquery.faults.silent = false;
    await finish(start());
    await expectExactTotals();
  });

  test('before the acknowledgement, when a payload with no id comes again and counts once', async () => {
    fill();
    pubsub.loseAcks = true;
    const run = startProcess();
    await eventually(() => expect(bigquery.latest('message_rows')).toHaveLength(52));
    run.child.kill('SIGKILL');
    await run.ended;
    pubsub.loseAcks = false;
    expect(await finish(start())).toMatchObject({ stored: 0, read: 103 });
    await expectExactTotals();
  });
});
