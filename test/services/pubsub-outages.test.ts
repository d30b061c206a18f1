import { createQueueJob, FLAGS } from '../support/queue-job.js';
import { call } from '../support/call-command.js';
import { FakeLanguage } from '../support/fake-language.js';
import { eventually, record } from '../support/workspace.js';

let bigquery, topic, subscription, store, options, start, finish, close;

beforeEach(async () => {
  ({ bigquery, topic, subscription, store, options, start, finish, close } = await createQueueJob());
});
afterEach(() => close());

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
    stderr: expect.stringMatching(/still has \d+ pending rows.*roles\//),
  });
  expect(subscription.acked).toBe(1);
});

test('a run over files that ends with pending rows fails, and sync then sends them', async () => {
  const input = store.file('chat.jsonl', [record(1), record(2)]);
  bigquery.faults.quotaErrors = 1000;
  const failed = await call(
    ['run', input, '--out', bigquery.url, ...FLAGS, '--output-timeout', '0'],
    options,
  );
  expect(failed).toMatchObject({ status: 1, stderr: expect.stringContaining('still has 2 pending rows') });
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
      ...options,
      env: { ...options.env, LANGUAGE_EMULATOR_HOST: language.address },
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
