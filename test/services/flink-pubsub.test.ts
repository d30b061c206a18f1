import '../support/fake-bigquery-transport.js';
import { setTimeout as sleep } from 'node:timers/promises';
import { PubSub } from '@google-cloud/pubsub';
import { PassThroughClient } from 'google-auth-library';
import { DUCKDB } from '../../ledger/index.js';
import { createLayout } from '../../model/tables.js';
import { derivedViews } from '../../model/views.js';
import { call } from '../support/call-command.js';
import { createResources, EMULATORS, PROJECT } from '../support/emulators.js';
import { descendants, generatedChat, JOB_ENV, startJob } from '../support/jobs.js';
import { eventually, record, workspace } from '../support/workspace.js';

jest.setTimeout(900_000);

const OPTIONS = {
  emotes: { global: ['Kappa'] },
  phrases: [{ name: 'otters', regex: 'otters', logMessage: true }],
  alerts: [{ name: 'busy', groupBy: ['channel'], length: 120, count: 20 }],
};

let pubsub;
beforeAll(() => {
  process.env.PUBSUB_EMULATOR_HOST = EMULATORS.PUBSUB_EMULATOR_HOST;
  pubsub = new PubSub({ projectId: PROJECT, authClient: new PassThroughClient() });
});
afterAll(() => pubsub.close());

const sorted = (rows) => rows.map((row) => JSON.stringify(row)).sort();

test("Pub/Sub to BigQuery on Flink gives the direct runner's views after a worker is killed", async () => {
  const [space, { name, subscription, dataset }] = [workspace(), await createResources()];
  const topic = pubsub.topic(name);
  const [copy] = await topic.createSubscription(`${name}_copy`);
  const publish = (records) =>
    Promise.all(
      records.map((one) =>
        topic.publishMessage({ data: Buffer.from(typeof one === 'string' ? one : JSON.stringify(one)) }),
      ),
    );
  async function query(sql) {
    const args = ['query', sql, '--from', dataset, '--format', 'json'];
    const { stdout, stderr } = await call(args, { cwd: space.folder, env: EMULATORS });
    expect([sql, stderr]).toEqual([sql, '']);
    return JSON.parse(stdout);
  }
  const chat = generatedChat({ count: 600, channels: 3, perSecond: 1, start: Date.now() - 600_000 });
  // Only Pub/Sub's own id and time tell these two apart, and keep a second delivery from counting.
  const bare = { text: 'I love otters #river Kappa', channel: 'otter', user: 'zoë' };
  const parts = [chat.slice(0, 200), [...chat.slice(150), record('last', 'größe 🦦', { ts: Date.now() })]];
  const distinct = (records) => new Set(records.map(({ id }) => id)).size;

  await publish(parts[0]);
  // This kills the first worker that sees a message of the second part, which Flink has then pulled and not stored.
  const pipeline = space.file(
    'mortal.js',
    `const { rmSync } = require('node:fs');
     const { analyze, defineStep } = require('chatbeam');
     const die = defineStep({
       name: 'die',
       process(message) {
         if (message.id !== 'last') return message;
         try { rmSync(${JSON.stringify(space.file('fuse', ''))}); } catch { return message; }
         process.kill(process.pid, 'SIGKILL');
       },
     });
     module.exports = (messages, options) => messages.apply(analyze(options)).apply(die());`,
  );
  const settings = { runner: 'flink', parallelism: 2, checkpointInterval: 2000, lateness: 86_400_000 };
  const job = startJob(
    { inputs: [subscription], pipeline, options: OPTIONS, out: dataset, ...settings },
    space.folder,
    {
      ...EMULATORS,
      TMPDIR: space.folder,
      // Checking a class loads those that it names, so a jar that is missing from the pinned few shows only then.
      CHATBEAM_JAVA_OPTIONS: `${JOB_ENV.CHATBEAM_JAVA_OPTIONS} -XX:+BytecodeVerificationRemote`,
    },
  );
  /** Waits for a check to pass, unless the job ends first. Each look costs the emulator a query. */
  async function whileRunning(check) {
    await eventually(() => sleep(1000).then(() => job.child.exitCode ?? check()), 400_000);
    expect([job.child.exitCode, job.output.stdout]).toEqual([null, '']);
  }
  const hasStored = (messages) => async () =>
    expect(await query('SELECT count(*) AS messages FROM messages')).toEqual([{ messages }]);

  await whileRunning(hasStored(distinct(parts[0])));
  expect(descendants(job.child.pid).filter(({ command }) => command.includes('worker.js'))).toHaveLength(2);
  await publish([bare, bare, '{"cut', ...parts[1]]);
  const total = distinct(parts.flat()) + 2;

  const reference = { inputs: [`pubsub:${copy.name}`], options: OPTIONS, db: space.db, untilIdle: 3000 };
  expect(await startJob(reference, space.folder, EMULATORS).ended).toMatchObject({
    stored: total,
    rejected: 1,
  });
  await whileRunning(hasStored(total));
  expect(job.output.stderr).toContain('a worker died (SIGKILL)');

  const views = [
    ...derivedViews(createLayout(), DUCKDB).map(({ name }) => `SELECT * FROM ${name}`),
    'SELECT * FROM messages',
    'SELECT payload, reason FROM dead_letters',
    // These two come from Flink's state, so a message that was counted twice would show.
    'SELECT alert_name, group_key, window_start, window_end, messages FROM alerts',
    'SELECT * FROM tallies',
  ];
  const filled = [];
  for (const sql of views) {
    const rows = sorted(await space.query(sql));
    if (rows.length > 0) filled.push(sql.split(' ').at(-1));
    const check = async () => expect([sql, sorted(await query(sql))]).toEqual([sql, rows]);
    await check().catch(() => whileRunning(check));
  }
  expect(filled).toEqual(
    expect.arrayContaining([
      'channel_stats',
      'emote_stats',
      'phrase_stats',
      'dead_letters',
      'alerts',
      'tallies',
    ]),
  );
  job.child.kill('SIGINT');
  expect((await job.ended).error).toBeUndefined();
});

test.each([
  [{ enableExactlyOnceDelivery: true }, {}, '--no-enable-exactly-once-delivery'],
  [{ pushConfig: { pushEndpoint: 'http://127.0.0.1:1/' } }, {}, 'Give Flink a pull subscription'],
  [{}, { checkpointInterval: 61_000 }, '--checkpoint-interval of 1m or less'],
])('a subscription with %j and a run with %j are refused', async (options, settings, message) => {
  const [space, { name }] = [workspace(), await createResources()];
  const [subscription] = await pubsub.topic(name).createSubscription(`${name}_odd`, options);
  const job = { inputs: [`pubsub:${subscription.name}`], out: 'jsonl:out', runner: 'flink', ...settings };
  expect((await startJob(job, space.folder, EMULATORS).ended).error).toContain(message);
});
