import { chmodSync, existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import fc from 'fast-check';
import { FILTER_OPTIONS } from '../../dashboard/options.js';
import { scrubLedger } from '../../ledger/scrub.js';
import { digest } from '../../model/hash.js';
import { holdLedger } from '../../runners/control/hold.js';
import { COMMANDS } from '../../scripts/command.js';
import { TWITCH_OPTIONS } from '../../sources/twitch/options.js';
import { alerts } from '../../transforms/alerts/index.js';
import { dedup } from '../../transforms/dedup.js';
import { tally } from '../../transforms/tally.js';
import { call } from '../support/call-command.js';
import { record, T0 } from '../support/workspace.js';
import { maintenanceSpace } from './harness.js';

const RULES = ['text', 'user'].map((by) => ({ name: by, groupBy: [by], length: 60, count: 1 }));

/** Copies each text and name into alerts, notifications, counters and tallies. */
function copying(messages) {
  const tagged = messages.apply(dedup()).apply(alerts({ rules: RULES }));
  tagged.apply(tally({ by: ['text', 'username', 'userId'] }));
  return tagged;
}

const said = (platform, user, user_id, text = 'hi') =>
  record(digest(platform, user, user_id), text, { platform, user, user_id, channel: `on${platform}` });

const who = async (store) =>
  (await store.table(`SELECT concat(platform, ':', username) FROM messages ORDER BY 1`)).flat();

async function everyTable(store) {
  const tables = (await store.table('SELECT table_name FROM duckdb_tables()')).flat();
  const selects = tables.map((name) => `SELECT CAST(t AS VARCHAR) FROM ${name} AS t`);
  return (await store.table(selects.join(' UNION ALL '))).join('\n');
}

/** The files in a folder whose names start with `prefix`, as text. */
const bytesOf = (folder, prefix = '') =>
  readdirSync(folder)
    .filter((name) => name.startsWith(prefix))
    .map((name) => readFileSync(`${folder}/${name}`, 'latin1'))
    .join('\n');

test('only a list of words is split at spaces', () => {
  expect(COMMANDS.forget.options.users.type.parse(['ab cd', 'Doe, Jane'])).toEqual(['ab cd', 'Doe, Jane']);
  for (const { type } of [FILTER_OPTIONS.bots, FILTER_OPTIONS.hiddenChannels])
    expect(type.parse(['ab cd, e,f'])).toEqual(['ab cd', 'e', 'f']);
  expect(TWITCH_OPTIONS.channels.type.parse('a b,c')).toEqual(['a', 'b', 'c']);
});

test('a name means one person, and one that could mean two erases nobody', async () => {
  const store = maintenanceSpace();
  const chat = [
    ...['ab cd', 'cd', 'doe, jane', 'doe', 'e', 'f', '77'].map((user) => said('twitch', user, null)),
    said('twitch', 'ab', '12826'),
    said('twitch', 'old_ab', '12826'),
    said('twitch', 'gh', '77'),
    said('x', 'cd', '12826'),
    said(null, 'cd', null),
  ];
  await store.run(chat);
  const forget = (...args) => call(['forget', '--offline', '--user', ...args], { cwd: store.folder });
  for (const [name, choices] of [
    ['12826', /twitch:id:12826 \((old_)?ab\) or x:id:12826 \(cd\)/],
    ['cd', /:@cd or twitch:@cd or x:id:12826/],
    ['twitch:77', /twitch:@77 or twitch:id:77 \(gh\)/],
  ]) {
    expect(await forget('e', name)).toMatchObject({ status: 1, stderr: expect.stringMatching(choices) });
  }
  const file = readFileSync(store.db);
  expect((await forget('ab', '--dry-run', '--scrub')).stdout).toBe(
    'Would erase 2 messages from chatbeam.duckdb.\n' +
      'Would keep out: twitch:ab, twitch:old_ab (id 12826).\nNothing was changed.\n',
  );
  expect(readFileSync(store.db).equals(file)).toBe(true);

  expect((await forget('ab cd', 'Doe, Jane', 'e,f', 'ab', ':cd', 'twitch:id:77', 'x:new')).stdout).toMatch(
    /^Erased 8 messages.*\nKept out from now on: twitch:ab cd\.\n[^]*x:new, who has no stored message/,
  );
  await store.run([
    ...chat,
    said('x', 'new', '1'),
    said('twitch', 'new', '1'),
    said('youtube', 'ij', '12826'),
  ]);
  expect(await who(store)).toEqual([
    'twitch:77',
    'twitch:cd',
    'twitch:doe',
    'twitch:new',
    'x:cd',
    'youtube:ij',
  ]);
});

test('exactly the named person goes, from every table, output and scrubbed file', async () => {
  const person = fc.record({
    platform: fc.constantFrom('twitch', 'x', 'youtube'),
    user: fc.constantFrom('ab', 'cd', 'ab cd', 'josé', '404'),
    id: fc.constantFrom('12826', '404', '7'),
  });
  const people = fc
    .array(person, { minLength: 12, maxLength: 20 })
    .map((all) =>
      all.filter(
        (one, at) =>
          !all
            .slice(0, at)
            .some((it) => it.platform === one.platform && (it.user === one.user || it.id === one.id)),
      ),
    );
  const property = fc.asyncProperty(people, fc.boolean(), async ([named, ...others], byId) => {
    const store = maintenanceSpace();
    const alone = `jsonl:${store.path('alone')}`;
    const secret = ({ platform, id }) => digest(platform, id);
    const chat = [named, ...others].flatMap((one) => [
      said(one.platform, one.user, one.id, secret(one)),
      JSON.stringify(said(one.platform, one.user, one.id, `${secret(one)} ${named.user} got a ${named.id}`))
        .replaceAll('é', '\\u00e9')
        .slice(0, -1),
    ]);
    await store.run(chat, copying, { out: [store.out, alone] });
    await store.tamper(`INSERT INTO dismissed_alerts SELECT "key" FROM alerts;
      INSERT INTO notification_rows BY NAME SELECT *, group_key AS sample FROM alert_rows;
      INSERT INTO delivery_failure_rows BY NAME SELECT "key", version, window_start AS ts, 'gone' AS sink,
        'alerts' AS "view", "key" AS row_key, 'refused' AS reason FROM alert_rows;
      DELETE FROM sink_cursors WHERE sink = '${alone}'`);
    const name = `${named.platform}:${byId ? `id:${named.id}` : `@${named.user}`}`;
    const rows = { messages: 1, moderation_events: 0, dead_letters: 1, tallies: 3 };
    const planned = await store.forget([name], { outputs: [store.out, alone], dryRun: true });
    expect(planned.rows).toMatchObject({ [store.db]: rows, [alone]: planned.rows[store.db] });

    const done = await store.forget([name], { outputs: [store.out, alone] });
    expect(done).toMatchObject({ problems: [], rows: { [store.db]: planned.rows[store.db] } });
    await scrubLedger(store.db);
    const file = bytesOf(store.folder, 'chatbeam.duckdb');
    expect(await store.run(chat, copying, { out: [store.out] })).toMatchObject({ stored: 0 });
    for (const text of [
      file,
      await everyTable(store),
      bytesOf(store.path('out')),
      bytesOf(store.path('alone')),
    ]) {
      expect([named, ...others].map(secret).filter((one) => text.includes(one))).toEqual(others.map(secret));
    }
    const left = [
      'messages',
      'dead_letters',
      `alerts WHERE alert_name = 'text'`,
      `tallies WHERE metric = 'userId'`,
    ];
    expect(await store.table(`SELECT ${left.map((view) => `(SELECT count(*) FROM ${view})`)}`)).toEqual([
      left.map(() => others.length),
    ]);
    expect(store.lines('alone/messages.jsonl')).toHaveLength(others.length);
    await store.expectVerified(store.out);
  });
  await fc.assert(property, { seed: 12826, numRuns: 2, endOnFailure: true });
});

test('scrubbing leaves no byte of an erased text, and keeps the rest as it was', async () => {
  const store = maintenanceSpace();
  // DuckDB compresses long or many strings, which hides them from a search. So the test first finds both
  // texts in the unscrubbed file, and afterwards the one that stays.
  const holds = (word) => bytesOf(store.folder, 'chatbeam.duckdb').includes(digest(word));
  await store.run([said('twitch', 'ab', '1', digest('secret')), said('twitch', 'cd', '2', digest('public'))]);
  chmodSync(store.db, 0o600);
  const forget = (...args) => call(['forget', '--offline', '--scrub', ...args], { cwd: store.folder });

  const held = await holdLedger(store.db, { columns: {} }, () => {});
  expect(await forget('--user', 'ab').finally(() => held.close())).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('Erased 1 message '),
    stderr: expect.stringMatching(/is not scrubbed.*in use/),
  });
  expect([holds('secret'), holds('public')]).toEqual([true, true]);

  const shape = `SELECT sql FROM duckdb_tables() UNION ALL SELECT sql FROM duckdb_views() WHERE NOT internal
    UNION ALL SELECT tags['storage_version'] FROM duckdb_databases() WHERE NOT internal ORDER BY 1`;
  const before = [await everyTable(store), await store.table(shape)];
  store.file('chatbeam.duckdb.scrubbing', 'what a crash left');
  expect(await forget()).toMatchObject({ status: 0, stdout: 'Scrubbed chatbeam.duckdb.\n' });
  expect([holds('secret'), holds('public')]).toEqual([false, true]);
  expect([await everyTable(store), await store.table(shape)]).toEqual(before);
  expect(before[1]).toContainEqual(['v1.4.0+']);
  expect([statSync(store.db).mode & 0o777, existsSync(`${store.db}.scrubbing`)]).toEqual([0o600, false]);
});

test('a ledger is not called scrubbed while it keeps an erasure for an output', async () => {
  const store = maintenanceSpace();
  await store.run([said('twitch', 'ab', '1')], undefined, { out: [store.out] });
  expect(await store.forget(['twitch:1'])).toMatchObject({ pending: [store.out] });
  await expect(scrubLedger(store.db)).rejects.toThrow('until every output has had the erasure');
});

test("the first release's erasures keep their people out, in a ledger and in an output", async () => {
  // As that release hashed the login `wren` and the id `UC42x`, which it also stored in lower case.
  const hashes = [
    '81128667da414b9e9017d2606c397bb0',
    '52887e6c074e49c88f2c7f4ad7695167',
    'f48abc2b15cee0c93538a32553c54a13',
  ];
  const [store, fresh] = [maintenanceSpace(), maintenanceSpace()];
  await store.run([], undefined, { out: [store.out] });
  await store.tamper(`INSERT INTO erasures SELECT 'user', unnest(['${hashes.join("', '")}']), NULL, epoch_ms(${T0});
    INSERT INTO alert_counters VALUES ('60/60/1 text\na secret', ${T0}, 1), ('60/60/1 text\na secret', ${T0}, -1)`);
  fresh.file('out/.chatbeam_erasures', `\n${hashes.join('\n')}`);
  const chat = [
    said('x', 'wren', null),
    said('youtube', 'finch', 'UC42x'),
    said('x', 'mira', '7'),
    '{"user":"Wren',
  ];
  await store.run(chat);
  await fresh.run(chat, undefined, { out: [fresh.out] });
  expect([await who(store), await store.count('dead_letters')]).toEqual([['x:mira'], 0]);
  expect(bytesOf(fresh.path('out'))).not.toMatch(/wren|finch/i);
  expect(fresh.lines('out/messages.jsonl')).toHaveLength(1);

  await store.forget(['wren']);
  expect(await store.count('alert_counters')).toBe(0);
});
