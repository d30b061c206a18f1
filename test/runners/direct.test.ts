import { appendFileSync, existsSync, linkSync, rmSync, statSync } from 'node:fs';
import { defineStep } from '../../beam/step.js';
import { skip } from '../../model/outcome.js';
import { analyze } from '../../pipelines/analyze.js';
import { chatStats } from '../../pipelines/chat-stats.js';
import { clean } from '../../pipelines/clean.js';
import { syncLedger } from '../../maintenance/sync.js';
import { formatSummary } from '../../scripts/output/summary.js';
import { dedup } from '../../transforms/dedup.js';
import { record, T0, workspace } from '../support/workspace.js';

const OPTIONS = {
  emotes: { global: ['LUL'] },
  phrases: [
    { name: 'hype', regex: 'le+ts ?go+', logMessage: true },
    { name: 'bet', regex: '^!bet \\d+', channel: 'heron' },
  ],
};

const CHAT = [
  record(1, 'LEETS GOOO lets go LUL LUL'),
  record(2, 'I love this LUL', { user: 'wren', ts: T0 + 61_000 }),
  record(1, 'LEETS GOOO lets go LUL LUL'),
  '{"text": ',
  record(3, '!bet 5', { channel: 'heron', ts: T0 - 400 * 86_400_000 }),
  record(4, '!bet 5 this is shit'),
  `@tmi-sent-ts=${T0} :tmi.twitch.tv ROOMSTATE #otter`,
];

const STATISTICS = {
  channels: 'SELECT channel, sum(messages) FROM channel_stats GROUP BY 1',
  emotes: 'SELECT emote, epoch_ms(window_start), occurrences FROM emote_stats',
  users: 'SELECT username, sum(occurrences) FROM user_emote_stats GROUP BY 1',
  phrases: 'SELECT channel, phrase_name, matches FROM phrase_stats',
  logged: 'SELECT phrase_name, id FROM messages_matching_phrase',
  clean: 'SELECT count(*) FROM clean_messages',
  scored: 'SELECT sum(messages) FROM sentiment_stats',
  deadLetters: 'SELECT payload FROM dead_letters',
};

/** All in one query, which opens the store once. */
async function statistics(store) {
  const lists = Object.values(STATISTICS).map(
    (sql) => `(SELECT list(found ORDER BY found) FROM (${sql}) found)`,
  );
  const [row] = await store.table(`SELECT ${lists.join()}`);
  return Object.fromEntries(Object.keys(STATISTICS).map((name, at) => [name, row[at]?.map(Object.values)]));
}

test.each([1, 3, 1000])(
  'analyze accounts for every record, and a second run changes nothing (batches of %d)',
  async (batchSize) => {
    const store = workspace();
    const first = await store.run(CHAT, analyze(OPTIONS), { batchSize });
    expect(first).toMatchObject({ read: 7, stored: 4, duplicates: 1, rejected: 1, skipped: 1 });
    expect(first.overview).toMatchObject({
      emotes: [{ name: 'LUL', count: 3 }],
      chatters: [{ name: 'mira' }, { name: 'wren' }],
    });
    const expected = {
      channels: [
        ['heron', 1],
        ['otter', 3],
      ],
      emotes: [
        ['LUL', T0, 2],
        ['LUL', T0 + 60_000, 1],
      ],
      users: [
        ['mira', 2],
        ['wren', 1],
      ],
      phrases: [
        ['heron', 'bet', 1],
        ['otter', 'hype', 2],
      ],
      logged: [['hype', '1']],
      clean: [[3]],
      scored: [[4]],
      deadLetters: [[expect.stringContaining('{"text":')]],
    };
    expect(await statistics(store)).toEqual(expected);
    expect(await store.run(CHAT, analyze(OPTIONS), { batchSize })).toMatchObject({
      stored: 0,
      duplicates: 5,
      rejected: 1,
    });
    expect(await statistics(store)).toEqual(expected);
  },
);

test('chat-stats neither checks profanity nor scores', async () => {
  const store = workspace();
  await store.run(CHAT, chatStats(OPTIONS));
  expect(await store.table('SELECT DISTINCT profane, sentiment FROM messages')).toEqual([[null, null]]);
});

test('what clean drops reaches no store', async () => {
  const store = workspace();
  const records = [
    record(1, 'hello'),
    record(2, 'fine', { lang: 'en-GB' }),
    record(3, 'hola', { lang: 'es' }),
    record(4, 'oh shit'),
  ];
  const summary = await store.run(records, clean(), { out: `jsonl:${store.path('out')}` });
  expect(summary).toMatchObject({ stored: 2, skipped: 2, skippedByReason: { 'not English': 1, profane: 1 } });
  expect(await store.table('SELECT id FROM messages')).toEqual([['1'], ['2']]);
  expect(store.lines('out/messages.jsonl').map(({ id }) => id)).toEqual(['1', '2']);
});

test("a step's columns, skips, filters and failures are all stored or counted", async () => {
  const mine = defineStep({
    name: 'mine',
    columns: { wordCount: 'integer', seenAt: 'timestamp', words: 'string[]' },
    async process(message, _, context) {
      context.count('looked at');
      if (message.text === 'skip') return skip('asked to');
      if (message.text === 'drop') return null;
      if (message.text === 'fail') throw new Error('no');
      return { ...message, wordCount: 2, seenAt: new Date(T0), words: message.text.split(' ') };
    },
  });
  const store = workspace();
  const summary = await store.run(
    ['a b', 'skip', 'drop', 'fail'].map((text) => record(text, text)),
    mine(),
  );
  expect(summary).toMatchObject({
    stored: 1,
    rejectedByReason: { 'step failed': 1 },
    skippedByReason: { 'asked to': 1, 'filtered out': 1 },
    counters: { 'looked at': 4 },
  });
  expect(await store.table('SELECT word_count, seen_at, words FROM messages')).toEqual([
    [2, new Date(T0).toISOString(), ['a', 'b']],
  ]);
  expect(await store.table('SELECT stage, detail FROM dead_letters')).toEqual([['mine', 'no']]);
});

test('dedup spares the steps after it, and a pipeline without it still stores a message once', async () => {
  const paid = defineStep({
    name: 'paid',
    process: (message, _, context) => (context.count('paid'), message),
  });
  const store = workspace();
  const twice = [record(1), record(1), record(2)];
  expect(await store.run(twice, paid())).toMatchObject({ stored: 2, duplicates: 1, counters: { paid: 3 } });
  const summary = await store.run([...twice, record(3)], (messages) =>
    messages.apply(dedup()).apply(paid()).apply(chatStats()),
  );
  expect(summary).toMatchObject({ stored: 1, duplicates: 3, counters: { paid: 1 } });
});

test("importing the folder that holds the run's own files leaves them out", async () => {
  const store = workspace();
  const options = { out: `jsonl:${store.path('out')}` };
  await store.run([record(1)], undefined, options);
  linkSync(store.db, store.path('backup.log'));
  expect(await store.run(store.folder, undefined, options)).toMatchObject({ read: 1, duplicates: 1 });
});

test('an unreadable file fails the run, after the others are stored', async () => {
  const store = workspace();
  store.file('logs/a.bin', Buffer.from([0x89, 0x50, 0x4e, 0x47, 0, 0, 0, 1, 0xff]));
  store.file('logs/b.jsonl', [record(1)]);
  await expect(store.run(store.path('logs'))).rejects.toMatchObject({
    problems: [expect.stringContaining('a.bin')],
    summary: { stored: 1 },
  });
});

test('a missing input leaves no store behind', async () => {
  const store = workspace();
  await expect(store.run(store.path('nothing.log'))).rejects.toThrow(/nothing\.log/);
  expect(existsSync(store.db)).toBe(false);
});

test('sync sends an existing store, and then only what is new', async () => {
  const store = workspace();
  const url = `jsonl:${store.path('out')}`;
  const sync = (resend = false) =>
    syncLedger(store.db, {
      outputs: [url],
      resend,
      outputTimeout: 0,
      signal: new AbortController().signal,
      warn() {},
    });
  await store.run([record(1), record(2), 'bad']);
  expect(await sync()).toEqual({ rows: { [url]: { sent: 3, refused: 0 } }, problems: [] });
  await store.run([record(2), record(3)]);
  appendFileSync(store.path('out/messages.jsonl'), '{"half a li');
  expect((await sync()).rows[url].sent).toBe(1);
  expect(store.lines('out/messages.jsonl').map(({ id }) => id)).toEqual(['1', '2', '3']);
  rmSync(store.path('out'), { recursive: true });
  expect((await sync(true)).rows[url].sent).toBe(4);
});

test.each(['jsonl', 'parquet'])('a deleted %s output is reported until it is refilled', async (scheme) => {
  const store = workspace();
  const warningsOfSync = async (resend = false) => {
    const warn = jest.fn();
    const [outputs, { signal }] = [[`${scheme}:${store.path('out')}`], new AbortController()];
    await syncLedger(store.db, { outputs, resend, outputTimeout: 0, signal, warn });
    return warn.mock.calls.flat();
  };
  await store.run([record(1)]);
  expect(await warningsOfSync()).toEqual([expect.stringContaining('is new to this ledger')]);
  rmSync(store.path('out'), { recursive: true });
  expect(await warningsOfSync()).toEqual([expect.stringMatching(/has lost the files.*sync --resend/)]);
  expect(await warningsOfSync(true)).toEqual([]);
  expect(await warningsOfSync()).toEqual([]);
});

test('the summary of a second run says that new options did not reach its duplicates', async () => {
  const store = workspace();
  expect(formatSummary(await store.run(CHAT))).toContain('Duplicates    1\n');
  expect(formatSummary(await store.run(CHAT, analyze(OPTIONS)))).toMatch(/Duplicates +5, .*reprocess/);
});

/** Hurries the clock, so that waiting for a lock takes no time. */
function withFastClock(work) {
  let now = performance.now();
  const clock = jest.spyOn(performance, 'now').mockImplementation(() => (now += 1000));
  return work().finally(() => clock.mockRestore());
}

test('while a run holds the store, queries go through a socket that only its user can find', async () => {
  const store = workspace();
  await store.run([record(1)]);
  let seen;
  const asking = defineStep({
    name: 'asking',
    async process(message) {
      const refusal = (sql) => store.query(sql).catch((error) => error.message);
      seen = {
        count: await store.count('messages'),
        mode: statSync(`${store.db}.socket`).mode & 0o777,
        change: await refusal('DELETE FROM message_rows'),
        escape: await refusal('COMMIT; DELETE FROM message_rows'),
        file: await refusal(`COPY messages TO '${store.path('copy.csv')}'`),
        second: await withFastClock(() => store.run([record(9)]).catch((error) => error.message)),
      };
      return message;
    },
  });
  await store.run([record(2)], asking());
  expect(seen).toEqual({
    count: 1,
    mode: 0o600,
    change: expect.stringContaining('only the tables phrases, topic_rules and alert_rules'),
    escape: expect.stringContaining('more than one statement'),
    file: expect.stringContaining('cannot use files'),
    second: expect.stringContaining('in use by another process'),
  });
  expect(existsSync(`${store.db}.socket`)).toBe(false);
  expect(await store.count('messages')).toBe(2);
});

test('a run that is stopped before the end of a file says so', async () => {
  const stop = new AbortController();
  const records = Array.from({ length: 20_000 }, (_, id) => record(id));
  const run = workspace().run(records, undefined, {
    batchSize: 2000,
    signal: stop.signal,
    onProgress: () => stop.abort(),
  });
  await expect(run).rejects.toThrow(/stopped before the end of .*input-0/);
});

test('a side branch does not change the count of what was skipped, and a batch may hold promises', async () => {
  const aside = defineStep({
    name: 'aside',
    processBatch: (batch) => batch.map(async () => skip('not wanted')),
  });
  const summary = await workspace().run([record(1)], (messages) => (messages.apply(aside()), messages));
  expect(summary).toMatchObject({
    stored: 1,
    skipped: 0,
    counters: { 'side branch skipped: not wanted': 1 },
  });
});

test('a query keeps every digit of a wide decimal, and a rule edit may begin with a comment', async () => {
  const { table } = workspace();
  await table(`/* new */ INSERT INTO phrases (name, regex) VALUES ('a', 'b')`);
  expect(await table('SELECT 123456789012345678.12, 1.50 FROM phrases')).toEqual([
    ['123456789012345678.12', 1.5],
  ]);
});
