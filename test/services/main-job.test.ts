import '../support/fake-bigquery-transport.js';
import { readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';

import { createLayout } from '../../model/tables.js';
import { derivedViews } from '../../model/views.js';
import { DUCKDB } from '../../ledger/index.js';
import { call } from '../support/call-command.js';
import { commandJson } from '../support/command.js';
import { createResources, EMULATORS } from '../support/emulators.js';
import { record, T0, workspace } from '../support/workspace.js';

// Files, published twice over, go from pstest to bqemulator through the command and Google's real clients.
// TEST_INPUTS can name more files to send along, separated as in PATH.

const TEXTS = ['LETS GOOO', 'I hate this #speedrun', 'what a shit show', 'Kappa Kappa 🦦 nice'];

function inputs(store) {
  const own = Array.from({ length: 400 }, (_, n) =>
    record(n, TEXTS[n % 4], {
      ts: T0 + n * 170,
      user: `user${n % 7}`,
      channel: n % 3 ? 'otter' : 'heron',
      followers: n * 20,
    }),
  );
  const irc = (tags) => `@${tags}tmi-sent-ts=${T0};emotes=25:0-4 :wren!wren@wren PRIVMSG #otter :Kappa`;
  const timeout = `@room-id=7;tmi-sent-ts=${T0};ban-duration=60 :tmi.twitch.tv CLEARCHAT #otter :bo`;
  const post = {
    id_str: '17',
    created_at: 'Tue Nov 14 22:13:20 +0000 2006',
    user: { screen_name: 'mira' },
    text: 'tea &amp; toast',
  };
  return [
    store.file('own.jsonl', [...own, '{"text": ']),
    store.file('irc.log', [irc('id=a;'), irc(''), irc(''), timeout]),
    store.file('posts.jsonl', [post]),
    ...(process.env.TEST_INPUTS?.split(delimiter) ?? []),
  ];
}

const sorted = (rows) => rows.map((row) => JSON.stringify(row)).sort();

test("BigQuery's views equal DuckDB's, and those of a run straight from the files", async () => {
  const [queued, direct] = [workspace(), workspace()];
  const { topic, subscription, dataset } = await createResources();
  const files = inputs(queued);
  const examples = join(__dirname, '..', '..', 'examples');
  const options = { cwd: queued.folder, env: EMULATORS };
  const flags = [
    ...['--offline', '--json', '--config', join(examples, 'chatbeam.yaml')],
    ...['--pipeline', queued.file('mine.ts', readFileSync(join(examples, 'shouting.ts')))],
    ...['--emotes', queued.file('emotes.txt', 'Kappa\n')],
  ];

  const expected = await commandJson(['run', ...files, ...flags, '--db', direct.db], options);
  for (let copy = 0; copy < 2; copy++)
    await commandJson(['publish', ...files, '--to', topic, '--json'], options);
  const summary = await commandJson(
    ['run', subscription, '--out', dataset, '--until-idle', '4s', ...flags],
    options,
  );
  // A lease that lapses on a busy machine adds to what is read, and to nothing that is stored.
  expect(summary.read).toBeGreaterThanOrEqual(2 * expected.read);
  expect(summary.stored).toBe(expected.stored);

  const views = derivedViews(createLayout(), DUCKDB).map(({ name }) => `SELECT * FROM ${name}`);
  views.push(
    'SELECT * FROM messages',
    'SELECT * FROM moderation_events',
    'SELECT payload, reason FROM dead_letters',
  );
  views.push('SELECT alert_name, group_key, window_start, window_end, messages FROM alerts');
  for (const sql of views) {
    const rows = sorted(await queued.query(sql));
    const { stdout, stderr } = await call(['query', sql, '--from', dataset, '--format', 'json'], options);
    expect([sql, stderr]).toEqual([sql, '']);
    expect([sql, rows.length > 0]).toEqual([sql, true]);
    expect([sql, sorted(JSON.parse(stdout))]).toEqual([sql, rows]);
    expect([sql, sorted(await direct.query(sql))]).toEqual([sql, rows]);
  }
  expect(await queued.count('messages WHERE shouting')).toBeGreaterThanOrEqual(100);
}, 600_000);
