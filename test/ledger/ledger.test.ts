import { readFileSync, truncateSync } from 'node:fs';
import fc from 'fast-check';
import { createMessage, messageKey } from '../../model/message.js';
import { reject } from '../../model/outcome.js';
import { DEAD_LETTERS, GAPS, MODERATION_EVENTS, put } from '../../model/tables.js';
import { definition, STATISTICS } from '../../model/views.js';
import { openDatabase } from '../../ledger/database.js';
import { DUCKDB } from '../../ledger/dialect.js';
import { keyHash } from '../../ledger/key-set.js';
import { Ledger } from '../../ledger/ledger.js';
import { PENDING_ERASURES } from '../../ledger/queues.js';
import { T0, workspace } from '../support/workspace.js';

const DAY = 86_400_000;
const message = (id, fields = {}) =>
  createMessage({
    platform: 'twitch',
    id,
    ts: T0,
    channel: 'otter',
    username: 'mira',
    text: 'hi',
    ...fields,
  });

const opened = [];
afterEach(() => Promise.all(opened.splice(0).map((ledger) => ledger.close())));

async function open(path = ':memory:', wanted = {}) {
  const ledger = await Ledger.open(path, { columns: {}, ...wanted });
  opened.push(ledger);
  const query = (sql) => ledger.query(sql);
  async function store(messages, effects = [], { wait = true } = {}) {
    const left = { duplicate: 0, erased: 0, rejected: 0 };
    const draft = ledger.begin({
      duplicate: () => left.duplicate++,
      erased: () => left.erased++,
      rejected: () => left.rejected++,
    });
    await draft.addMessages(messages);
    for (const effect of effects) draft.apply(effect);
    const { done } = ledger.commit(draft);
    if (wait) await done;
    return { stored: draft.messages.size, ...left };
  }
  return { ledger, query, store, close: () => opened.pop().close() };
}

const awkward = fc.string({
  unit: fc.constantFrom(...'ab ,\'"\\%:#\n\0\x1e\x1f', '😀', '\ud83d', 'NULL', ';\n'),
  maxLength: 5,
});

test('any text comes back as it went in, under the key that the model gives it', async () => {
  const { store, query } = await open();
  const fields = fc.record({
    platform: fc.option(awkward),
    channel: fc.option(awkward),
    text: awkward,
    displayName: fc.option(awkward),
    emotes: fc.array(awkward, { maxLength: 3 }),
    videoOffset: fc.option(fc.double({ noNaN: true, noDefaultInfinity: true, min: 1e-300 })),
    followers: fc.option(fc.maxSafeNat()),
    id: awkward,
  });
  const wellFormed = (text) => text?.toWellFormed() ?? null;
  let serial = 0;
  await fc.assert(
    fc.asyncProperty(fc.array(fields, { minLength: 1, maxLength: 4 }), async (batch) => {
      const ts = T0 + serial;
      const messages = batch.map((one) => message('', { ...one, ts, id: `${serial++}-${one.id}` }));
      await store(messages);
      const found = await query(`FROM messages WHERE epoch_ms(ts) = ${ts}`);
      expect(found).toMatchObject(
        messages.map((one) => ({
          key: messageKey(one),
          text: wellFormed(one.text),
          display_name: wellFormed(one.displayName),
          emotes: one.emotes.map(wellFormed),
          video_offset: one.videoOffset,
          followers: one.followers,
        })),
      );
      expect(await store(messages)).toMatchObject({ stored: 0, duplicate: messages.length });
    }),
    { seed: 1, numRuns: 40 },
  );
});

test('the stored hash of a key never changes', async () => {
  const { store, query } = await open();
  await store([message('a1')]);
  expect(await query('SELECT key_hash FROM message_rows')).toEqual([{ key_hash: keyHash('twitch:a1') }]);
  expect(keyHash('twitch:a1')).toBe(1021800775972773);
});

test('an id is scoped by its platform, or by its channel when it has none', async () => {
  const { store } = await open();
  const copies = [
    message('1'),
    message('1', { channel: 'heron' }),
    message('1', { platform: 'x' }),
    message('1', { platform: null }),
    message('1', { platform: null, channel: 'heron' }),
  ];
  expect(await store(copies)).toMatchObject({ stored: 4, duplicate: 1 });
});

test('a copy is caught while its original is still being committed, and after a restart', async () => {
  const { db } = workspace();
  const first = await open(db);
  await first.store([message('a')], [], { wait: false });
  expect(await first.store([message('a'), message('b')])).toMatchObject({ stored: 1, duplicate: 1 });
  await first.close();
  const second = await open(db);
  const late = message('a', { ts: T0 + 400 * DAY });
  expect(await second.store([late, message('c')])).toMatchObject({ stored: 1, duplicate: 1 });
});

test('a large store is searched a day each way, and throughout for a message with no time', async () => {
  const { db } = workspace();
  const first = await open(db);
  await first.store(['a', 'b', 'c'].map((id) => message(id)));
  await first.close();
  const { store } = await open(db, { searchAllBelow: 0 });
  expect(await store([message('a', { ts: T0 + DAY })])).toMatchObject({ duplicate: 1 });
  expect(await store([message('b', { ts: T0 - DAY })])).toMatchObject({ duplicate: 1 });
  expect(await store([message('c', { ts: T0 + 90 * DAY, timeAssumed: true })])).toMatchObject({
    duplicate: 1,
  });
});

test('a store whose hashes have gone to disk keeps each message once, whatever time a copy has', async () => {
  const { db } = workspace();
  const copy = fc.record({ id: fc.nat(600), ts: fc.oneof(fc.constant(0), fc.nat(DAY)) });
  const batches = fc.sample(fc.array(copy, { maxLength: 60, size: 'max' }), { seed: 1, numRuns: 30 });
  const seen = new Set();
  for (const run of [batches.slice(0, 15), batches.slice(15)]) {
    const { store, query, close } = await open(db, { searchAllBelow: 100, scanIsCheapBelow: 20 });
    for (const batch of run) {
      const before = seen.size;
      for (const { id } of batch) seen.add(id);
      // Sorted by time and cut in two, a batch's times leave out some of the originals'.
      const messages = batch
        .map(({ id, ts }) => message(`m${id}`, { ts: T0 + ts }))
        .sort((a, b) => a.ts - b.ts);
      const early = await store(messages.splice(0, messages.length >> 1), [], { wait: false });
      expect(early.stored + (await store(messages)).stored).toBe(seen.size - before);
    }
    expect(await query('SELECT count(*) AS stored FROM messages')).toEqual([{ stored: seen.size }]);
    await close();
  }
});

test('versions rise strictly, even when the clock steps back between runs', async () => {
  const { db } = workspace();
  const first = await open(db);
  await first.store([message('a'), message('b')]);
  await first.close();
  const now = jest.spyOn(Date, 'now').mockReturnValue(T0);
  const second = await open(db);
  await second.store([message('c')]);
  now.mockRestore();
  const versions = (await second.query('SELECT version FROM message_rows ORDER BY id')).map(
    (row) => row.version,
  );
  expect(versions).toEqual([versions[0], versions[0] + 1, versions[0] + 2]);
  expect(Math.abs(versions[0] / 1000 - Date.now())).toBeLessThan(600_000);
});

test('a row that does not fit becomes a dead letter, and spoils no other', async () => {
  const { store, query } = await open(':memory:', { columns: { wordCount: 'integer' } });
  const batch = [
    { ...message('a'), wordCount: 1.5 },
    { ...message('b'), wordCount: 2 },
    { ...message('c'), text: undefined },
    { text: 'no id' },
    message('d', { ts: -1 }),
  ];
  expect(await store(batch)).toMatchObject({ stored: 1, rejected: 4 });
  expect(await query('SELECT id, word_count FROM messages')).toEqual([{ id: 'b', word_count: 2 }]);
  const details = (await query('SELECT detail FROM dead_letters')).map((row) => row.detail);
  expect(details).toEqual(
    expect.arrayContaining(['wordCount must be of type integer, not 1.5', 'text is missing']),
  );
});

test('counters equal their definitions after any mix of batches and erasures', async () => {
  const { store, query } = await open();
  const fields = fc.record({
    id: fc.nat(150).map(String),
    ts: fc.nat(200_000).map((offset) => T0 + offset),
    kind: fc.constantFrom('message', 'message', 'notice'),
    channel: fc.constantFrom('otter', 'heron', null),
    username: fc.nat(20).map((user) => `user${user}`),
    sharedFrom: fc.constantFrom(null, null, null, '7'),
    emotes: fc.array(fc.constantFrom('Kappa', 'LUL'), { maxLength: 3 }),
    phrases: fc.array(fc.constant('hype'), { maxLength: 2 }),
    topicScores: fc.subarray(['pos +0.5000 film', '--- ------- game']),
    sentiment: fc.constantFrom(null, 0.1, -0.7),
    sentimentLabel: fc.constantFrom('neutral', 'negative'),
  });
  for (const [at, batch] of fc
    .sample(fc.array(fields, { minLength: 10, maxLength: 30 }), { seed: 2, numRuns: 8 })
    .entries()) {
    const erase = { users: [`user${at}`], keys: [`twitch:${at * 7}`] };
    await store(
      batch.map((one) => message('', one)),
      at % 2 ? [{ erase }] : [],
    );
  }
  for (const statistic of STATISTICS) {
    const expected = await query(`FROM (${definition(statistic, 'messages', 60, DUCKDB)}) ORDER BY ALL`);
    expect(expected.length).toBeGreaterThan(0);
    expect(await query(`FROM ${statistic.name} ORDER BY ALL`)).toEqual(expected);
  }
});

test('what is erased is gone, stays out after a restart, and is not named in the store', async () => {
  const { db } = workspace();
  const timeout = put(MODERATION_EVENTS, {
    ts: T0,
    platform: 'twitch',
    channel: 'otter',
    action: 'ban',
    username: 'wren',
  });
  const messages = [message('a', { username: 'wren' }), message('b'), message('c')];
  const first = await open(db);
  await first.store([...messages, { text: 'from Wren' }, { text: 'from wrench' }], [timeout]);
  await first.store([], [{ erase: { users: ['wren'], keys: ['twitch:b', 'twitch:later'] } }]);
  expect(await first.store(messages)).toMatchObject({ stored: 0, erased: 2, duplicate: 1 });
  await first.close();

  const { store, query } = await open(db);
  expect(await store([...messages, message('later'), { text: 'from Wren' }], [timeout])).toMatchObject({
    stored: 0,
    erased: 3,
  });
  expect(await query('SELECT id FROM messages')).toEqual([{ id: 'c' }]);
  expect(await query('SELECT payload FROM dead_letters')).toEqual([{ payload: '{"text":"from wrench"}' }]);
  expect(await query('FROM moderation_events')).toEqual([]);
  expect(JSON.stringify([await query('FROM erasures'), await query('FROM pending_erasures')])).not.toMatch(
    /wren|twitch/,
  );
});

test('an erasure waits for each output that follows the store', async () => {
  const { ledger, store, query } = await open();
  const outbox = await ledger.outbox('elsewhere');
  await outbox.advance(PENDING_ERASURES, 0);
  await store([], [{ erase: { users: ['wren'] } }]);
  const [row] = await outbox.page(PENDING_ERASURES);
  expect(row).toMatchObject({ kind: 'user', value: 'wren' });
  await outbox.advance(PENDING_ERASURES, row.version);
  expect(await query('FROM pending_erasures')).toEqual([]);
});

test('a gap that has ended stays ended, in whatever order its rows come', async () => {
  const { store, query } = await open();
  const gap = (startedAt, endedAt) =>
    put(GAPS, { platform: 'twitch', channel: 'otter', reason: 'down', startedAt, endedAt });
  await store([], [gap(1, 5), gap(1, null), gap(2, 6), gap(3, null)]);
  await store([], [gap(2, null), gap(3, 7)]);
  expect(await query('SELECT epoch_ms(ended_at) AS at FROM gaps ORDER BY 1')).toEqual([
    { at: 5 },
    { at: 6 },
    { at: 7 },
  ]);
});

test('a failed transaction stores nothing, and no later one is tried', async () => {
  const { ledger, store, query } = await open();
  const failed = ledger.writer.write((script) =>
    script.add(`INSERT INTO source_positions VALUES ('a', 'b')`, `SELECT error('no room')`),
  );
  await expect(failed.done).rejects.toThrow(/Cannot write to .*no room.*What was committed is safe/);
  await expect(store([message('a')])).rejects.toThrow('no room');
  expect(await query('SELECT source FROM source_positions UNION SELECT id FROM messages')).toEqual([]);
});

describe('opening', () => {
  async function prepared(sql) {
    const { db } = workspace();
    const database = await openDatabase(db, 'write');
    await (await database.connect()).run(sql);
    database.close();
    return db;
  }

  test('a store from a newer release is refused, untouched', async () => {
    const db = await prepared(
      `CREATE TABLE ledger_settings AS SELECT 'format_version' AS name, '99' AS value`,
    );
    const before = readFileSync(db);
    await expect(open(db)).rejects.toThrow(/format version 99.*Upgrade chatbeam/);
    expect(readFileSync(db).equals(before)).toBe(true);
  });

  test("another program's view is never replaced", async () => {
    await expect(open(await prepared('CREATE VIEW messages AS SELECT 1'))).rejects.toThrow(
      /"messages" that chatbeam did not make/,
    );
  });

  test.each([['notes.txt'], ['data.csv'], ['data.json']])('%s is not taken for a store', async (name) => {
    const path = workspace().file(name, '{"a":1}\n');
    await expect(open(path)).rejects.toThrow(/is not a DuckDB file/);
    expect(readFileSync(path, 'utf8')).toBe('{"a":1}\n');
  });

  test.each([0, 4096, 10_752])('a new file that was cut short at %i bytes is made again', async (size) => {
    const { db } = workspace();
    await (await Ledger.open(db, { columns: {} })).close();
    truncateSync(db, size);
    expect(await (await open(db)).query('FROM messages')).toEqual([]);
  });

  test('it keeps its window and columns, recounts for a new window, and refuses a changed type', async () => {
    const { db } = workspace();
    const first = await open(db, { windowSeconds: 10, columns: { loud: 'boolean' } });
    await first.store([message('a'), message('b', { ts: T0 + 15_000 })]);
    await first.close();
    const second = await open(db);
    expect(second.ledger.layout.windowSeconds).toBe(10);
    expect(await second.query('SELECT loud FROM messages LIMIT 1')).toEqual([{ loud: null }]);
    await second.close();
    const third = await open(db, { windowSeconds: 60 });
    expect(await third.query('SELECT messages FROM channel_stats')).toEqual([{ messages: 2 }]);
    await third.close();
    await expect(open(db, { columns: { loud: 'string' } })).rejects.toThrow(/"loud" as boolean/);
  });
});

test('an erasure that is `ifStored` is recorded and passed on only if it removes a message', async () => {
  const { ledger, store, query } = await open();
  await (await ledger.outbox('sink')).advance(PENDING_ERASURES, 0);
  await store([message('old'), message('a', { userId: 'did:old' })], [], { wait: false });
  const erase = {
    keys: ['twitch:old', 'twitch:fresh', 'twitch:unknown'],
    users: ['did:old', 'did:fresh', 'did:unknown'],
    ifStored: true,
  };
  await store([message('fresh'), message('b', { userId: 'did:fresh' })], [{ erase }]);
  expect((await query('SELECT value FROM pending_erasures ORDER BY 1')).map(({ value }) => value)).toEqual([
    'did:fresh',
    'did:old',
    'twitch:fresh',
    'twitch:old',
  ]);
  expect(await query('FROM messages')).toEqual([]);
  const again = [message('old'), message('c', { userId: 'did:fresh' })];
  const unknown = [message('unknown'), message('d', { userId: 'did:unknown' })];
  expect(await store([...again, ...unknown])).toMatchObject({ stored: 2, erased: 2 });
});

test('dead letters are erased as in every other store, and stay out', async () => {
  const { store, query } = await open();
  const letters = ['"ÉLOÏSE"', 'did:plc:a said', Buffer.from('\xff ann', 'latin1'), 'annï', 'did:plc:ab'].map(
    (payload, n) =>
      put(DEAD_LETTERS, reject({ key: `${n}`, stage: 'decode', reason: 'bad', payload }).letter),
  );
  await store([], letters.slice(0, 2));
  await store([], [...letters.slice(2), { erase: { users: ['éloïse', 'did:plc:a', 'ann', ''] } }]);
  await store([], letters);
  expect(await query('SELECT payload FROM dead_letters ORDER BY 1')).toEqual([
    { payload: 'annï' },
    { payload: 'did:plc:ab' },
  ]);
});
