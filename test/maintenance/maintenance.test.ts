import { existsSync, readFileSync } from 'node:fs';
import { defineStep } from '../../beam/step.js';
import { createMessage } from '../../model/message.js';
import { toRow } from '../../model/rows.js';
import { createLayout, MESSAGES } from '../../model/tables.js';
import { analyze } from '../../pipelines/analyze.js';
import { chatStats } from '../../pipelines/chat-stats.js';
import { scoreMessages } from '../../pipelines/sentiment.js';
import { changeLedger, holdLedger } from '../../runners/control/hold.js';
import { knownOutputs } from '../../ledger/index.js';
import { createJsonlSink } from '../../sinks/jsonl/index.js';
import { keepingOut } from '../../sinks/keep-out.js';
import { jsonlReadBack } from '../../sinks/jsonl/read-back.js';
import { eventually, record, T0 } from '../support/workspace.js';
import { ALERTS, CHAT, DAY, maintenanceSpace } from './harness.js';

// A paid service whose quota has run out.
jest.mock('../../transforms/sentiment/google/index.js', () => ({
  openGoogle: () => ({ model: 'paid', threshold: 0.25, score: (texts) => texts.map(() => 'daily quota') }),
}));

const faults = ({ differences }) =>
  differences.map(({ view, day, fault, rows }) => `${view} ${day} ${fault} ${rows}`);

test('verify names a wrong counter, a wrong alert, and what is wrong in an output', async () => {
  const store = maintenanceSpace();
  await store.analyze(CHAT, { out: [store.out] });
  await store.expectVerified(store.out);

  await store.tamper(`UPDATE phrase_stats_counters SET matches = 9 WHERE day = '2025-01-07';
    DELETE FROM alert_counters WHERE tag LIKE '%wren' AND pane = ${T0};
    UPDATE alert_rows SET messages = 5 WHERE group_key = 'wren' AND window_start = epoch_ms(${T0})`);
  const [first, second, ...rest] = store.lines('out/messages.jsonl');
  store.file('out/messages.jsonl', [
    { ...first, text: 'other' },
    ...rest,
    { ...rest.at(-1), key: 'twitch:new' },
  ]);
  const verdict = await store.verify(store.out);
  expect(faults(verdict)).toEqual([
    'phrase_stats 2025-01-07 miscounted 1',
    'alert_counters 2025-01-06 miscounted 1',
    'alerts 2025-01-06 miscounted 1',
    'alerts 2025-01-06 changed 1',
    'messages 2025-01-06 changed 1',
    'messages 2025-01-06 missing 1',
    'messages 2025-01-07 extra 1',
  ]);
  expect(verdict).toMatchObject({ ok: false });
  expect(verdict.differences[5].example).toBe(second.key);
});

test('forget and verify reach a ledger that is held, and a batch on its way is covered', async () => {
  const store = maintenanceSpace();
  const ledger = await holdLedger(store.db, { columns: {} }, () => {});
  try {
    const draft = ledger.begin({} as never);
    await draft.addMessages(
      ['wren', 'mira'].map((username) => createMessage({ id: username, ts: T0, text: 'hi', username })),
    );
    await store.forget(['wren']);
    await ledger.commit(draft).done;
    expect(await store.table('SELECT username FROM messages')).toEqual([['mira']]);
    await store.expectVerified();
  } finally {
    await ledger.close();
  }
});

test('an output alone forgets, and keeps the user out of a run with a fresh ledger', async () => {
  const [first, second] = [maintenanceSpace(), maintenanceSpace()];
  await first.run(CHAT, undefined, { out: [first.out] });
  await second.forget(['uc42X'], { db: undefined, outputs: [first.out] });
  expect(existsSync(second.db)).toBe(false);
  await second.run([record('x', 'back', { user: 'wren' }), record('y')], undefined, { out: [first.out] });
  expect(first.lines('out/messages.jsonl').map(({ id }) => id)).toEqual([
    '0-1',
    '0-2',
    '0-3',
    '1-1',
    '1-2',
    '1-3',
    'y',
  ]);
});

let isBroken = true;
const picky = defineStep({
  name: 'test.maintenance.picky',
  columns: { textLength: 'integer' },
  process(message) {
    if (isBroken && message.text === 'odd') throw new Error('not yet');
    return { ...message, textLength: message.text.length };
  },
});

test('reprocessing keeps what it cannot make again, scores the unscored, and resolves dead letters', async () => {
  const store = maintenanceSpace();
  const native = '@id=n;emotes=25:0-4;tmi-sent-ts=1736164800000 :a!a@a PRIVMSG #otter :Kappa great';
  const pipeline = (messages) => messages.apply(chatStats()).apply(picky());
  await store.run(store.file('chat.log', `${native}\n`), pipeline);
  await store.run([record('odd', 'odd'), '{"text":'], pipeline, { out: [store.out], maxRejected: '100%' });
  expect(await store.reprocess(scoreMessages(), { subject: 'unscored' })).toMatchObject({
    read: 1,
    changed: 1,
  });
  expect(await store.reprocess(chatStats())).toMatchObject({ unchanged: 1 });
  expect(await store.table('SELECT emotes, text_length, sentiment > 0 FROM messages')).toEqual([
    [['Kappa'], 11, true],
  ]);

  const retry = () => store.reprocess(pipeline, { subject: 'dead letters', outputs: [store.out] });
  expect(await retry()).toMatchObject({ read: 2, changed: 0 });
  isBroken = false;
  expect(await retry()).toMatchObject({ read: 2, changed: 1, failed: 1 });
  expect(await store.table('SELECT stage FROM dead_letters WHERE resolved_at IS NULL')).toEqual([['decode']]);
  expect(await store.count(`messages WHERE id = 'odd' AND text_length = 3`)).toBe(1);
  await store.expectVerified(store.out);
});

test('a message that cannot be scored now keeps its scores, and the alerts that depend on them', async () => {
  const store = maintenanceSpace();
  const rules = {
    topics: [{ name: 'Otters', keywords: ['otters'] }],
    alerts: [{ name: 'moods', groupBy: ['sentiment', 'profanity'], length: 60, count: 1 }],
    profanity: { action: 'mask' },
  };
  await store.analyze([record(1, 'I love otters'), record(2, 'awful shit')], {}, rules);
  expect(await store.table('SELECT group_key FROM alerts ORDER BY 1')).toEqual([
    ['negative, true'],
    ['positive, false'],
  ]);
  expect(await store.reprocess(analyze({ ...rules, sentiment: { provider: 'google' } }))).toMatchObject({
    unchanged: 2,
    counters: { 'unscored: daily quota': 2, 'topics unscored: daily quota': 1 },
  });
});

test('verify says when a DuckDB file is not a store, or is from a newer release', async () => {
  const store = maintenanceSpace();
  await store.tamper('CREATE TABLE mine (n INTEGER)');
  await expect(store.verify()).rejects.toThrow("has none of chatbeam's tables. Name your ledger with --db.");
  await store.tamper(`CREATE TABLE ledger_settings AS SELECT 'format_version' AS name, '99' AS value`);
  await expect(store.verify()).rejects.toThrow('has format version 99');
});

test('retention waits for outputs, keeps the counts, and knows what it has dropped', async () => {
  const store = maintenanceSpace();
  const gone = `jsonl:${store.path('gone')}`;
  const total = async () => (await store.table('SELECT sum(messages) FROM channel_stats'))[0][0];
  await store.analyze(CHAT.slice(0, 4), { out: [gone] });
  await store.analyze([...CHAT, record('new', 'hi', { ts: Date.now() })], { out: [store.out] });
  const alerts = await store.table(ALERTS);
  expect((await store.analyze(CHAT, { retention: 90 * DAY })).counters).toMatchObject({
    'dropped by retention': 4,
  });

  expect((await knownOutputs(store.db)).map(({ pending }) => pending > 0)).toEqual([true, false]);
  await changeLedger(
    store.db,
    { command: 'drop', outputs: [gone] },
    { warn() {}, signal: new AbortController().signal },
  );
  const summary = await store.analyze([...CHAT, record('never stored', '#film')], { out: [store.out] });
  expect(summary).toMatchObject({ stored: 1, duplicates: 0, skippedByReason: { 'past retention': 8 } });
  expect([await store.count('messages'), await total(), await store.table(ALERTS)]).toEqual([2, 10, alerts]);
  await store.expectVerified(store.out);

  await expect(store.analyze([], { windowSeconds: 300 })).rejects.toThrow(
    /dropped old messages.*--window 60s/,
  );
  expect((await store.forget(['wren'], { outputs: [store.out] })).users).toContain('UC42x');
  expect(readFileSync(store.path('out/messages.jsonl'), 'utf8')).not.toContain('secret');
});

test('a long run merges its partial sums, and the totals stay', async () => {
  const store = maintenanceSpace();
  await store.analyze(CHAT.slice(0, 3), { batchSize: 1 });
  expect(await store.count('channel_stats_counters')).toBe(3);
  const ledger = await holdLedger(store.db, { columns: {} }, () => {});
  const stop = await ledger.startHousekeeping({
    warn: (line) => store.warnings.push(line),
    count() {},
    interval: 300,
  });
  await eventually(async () => expect(await store.count('channel_stats_counters')).toBe(1)).finally(() =>
    stop().then(() => ledger.close()),
  );
  expect([await store.count('alert_counters'), store.warnings]).toEqual([3, []]);
  await store.expectVerified();
});

test('a writer that is already running learns who has been forgotten', async () => {
  const store = maintenanceSpace();
  const sink = keepingOut(createJsonlSink(store.out, { warn() {} }), jsonlReadBack(store.out), 0);
  const send = (id, username) =>
    sink.write(MESSAGES, [toRow(MESSAGES, createMessage({ id, ts: T0, text: 'hi', username }), Number(id))]);
  await sink.open(createLayout());
  await send('1', 'wren');
  await store.forget(['wren'], { db: undefined, outputs: [store.out] });
  await send('2', 'wren');
  await send('3', 'mira');
  expect(store.lines('out/messages.jsonl').map(({ id }) => id)).toEqual(['3']);
});
