import '../support/fake-bigquery-transport.js';
import { beginCall, call } from '../support/call-command.js';
import { startCommand } from '../support/command.js';
import { startFakeBigQuery } from '../support/fake-bigquery.js';
import { FakeLanguage } from '../support/fake-language.js';
import { startFakePubSub } from '../support/fake-pubsub.js';
import { eventually, record, workspace } from '../support/workspace.js';

// The real command and Google's real clients, between our fakes of Pub/Sub and BigQuery.
// Only a run that is to be killed gets a process of its own.

let pubsub, bigquery, topic, subscription, store, env;

beforeEach(async () => {
  [pubsub, bigquery] = await Promise.all([startFakePubSub(), startFakeBigQuery()]);
  topic = pubsub.createTopic();
  subscription = pubsub.createSubscription(topic);
  store = workspace();
  env = { ...pubsub.env, ...bigquery.env };
});
afterEach(() => Promise.all([pubsub.close(), bigquery.close()]));

const FLAGS = ['--offline', '--json', '--batch-size', '20', '--batch-interval', '50ms'];

const launcher =
  (begin) =>
  (...flags) =>
    begin(['run', subscription.url, '--out', bigquery.url, ...FLAGS, ...flags], { cwd: store.folder, env });
const [start, startProcess] = [beginCall, startCommand].map(launcher);

/** Stops a run once it has acknowledged everything. */
async function finish(run) {
  await eventually(() => expect(subscription.unacked).toBe(0));
  run.interrupt();
  const { status, stdout, stderr } = await run.ended;
  expect({ status, stderr }).toEqual({ status: 0, stderr: expect.stringContaining('Stopping') });
  return JSON.parse(stdout);
}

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

test('while BigQuery is down nothing is acknowledged and reading stops; then all of it arrives but a refused row', async () => {
  const run = start('--batch-size', '500');
  topic.publish(JSON.stringify(record('first')));
  await eventually(() => expect(subscription.acked).toBe(1));
  Object.assign(bigquery.faults, { outage: true, refuse: ({ id }) => id === '7' && 'not this one' });
  for (let id = 0; id < 1200; id++) topic.publish(JSON.stringify(record(id)));
  await eventually(() => expect(run.output.stderr).toContain('is not answering'));
  await eventually(async () => expect(await store.count('messages')).toBe(1001));
  expect([subscription.acked, subscription.outstanding]).toEqual([1, 1000]);

  bigquery.faults.outage = false;
  expect(await finish(run)).toMatchObject({ stored: 1201, counters: { [`refused by ${bigquery.url}`]: 1 } });
  expect(bigquery.latest('message_rows')).toHaveLength(1200);
  expect(await store.query('FROM delivery_failures')).toMatchObject([
    { row_key: 'twitch:7', reason: expect.stringContaining('not this one') },
  ]);
});

test('a permission fault in mid-run ends a run that cannot acknowledge, with the cause', async () => {
  const run = start();
  topic.publish(JSON.stringify(record(1)));
  await eventually(() => expect(subscription.acked).toBe(1));
  bigquery.faults.permissionDenied = true;
  topic.publish(JSON.stringify(record(2)));
  expect(await run.ended).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/still owed \d+ rows.*roles\//),
  });
  expect(subscription.acked).toBe(1);
});

test('a run over files that still owes rows fails, and sync then sends them', async () => {
  const input = store.file('chat.jsonl', [record(1), record(2)]);
  const options = { cwd: store.folder, env };
  bigquery.faults.quotaErrors = 1000;
  const failed = await call(
    ['run', input, '--out', bigquery.url, ...FLAGS, '--output-timeout', '0'],
    options,
  );
  expect(failed).toMatchObject({ status: 1, stderr: expect.stringContaining('still owed 2 rows') });
  expect(JSON.parse(failed.stdout).stored).toBe(2);
  bigquery.faults.quotaErrors = 0;
  expect(await call(['sync', '--out', bigquery.url, '--json'], options)).toMatchObject({ status: 0 });
  expect(bigquery.latest('message_rows')).toHaveLength(2);
});

test("a Python job's command line scores each distinct message once with Google, into its table", async () => {
  const language = await FakeLanguage.start();
  try {
    for (const id of [1, 2, 1]) topic.publish(JSON.stringify(record(id, `mood=0.${id}`)));
    const job = `--project_id chatbeam-test --subscription_id ${subscription.name} --bq_dataset chat --bq_table scores`;
    const args = `${job} --fixed_window_size 5 --runner DirectRunner --json --until-idle 1s`.split(' ');
    const { status, stdout, stderr } = await call(args, {
      cwd: store.folder,
      env: { ...env, LANGUAGE_EMULATOR_HOST: language.address },
    });
    expect({ status, stderr }).toMatchObject({ status: 0 });
    expect(JSON.parse(stdout)).toMatchObject({
      stored: 2,
      duplicates: 1,
      counters: { 'sentiment calls': 2, 'sentiment units': 2 },
    });
    expect(
      bigquery
        .latest('scores')
        .map(({ sentiment }) => sentiment)
        .sort(),
    ).toEqual([0.1, 0.2]);
    expect(bigquery.tables.get('scores_windows').view.query).toContain('300');
    expect(await store.table(`SELECT value FROM run_counters WHERE name = 'sentiment units'`)).toEqual([[2]]);
  } finally {
    await language.stop();
  }
});
