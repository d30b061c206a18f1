import {
  appendFileSync,
  closeSync,
  copyFileSync,
  openSync,
  renameSync,
  rmSync,
  truncateSync,
  utimesSync,
  writeSync,
} from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { digest } from '../../../model/hash.js';
import { messageKey } from '../../../model/message.js';
import { Assumptions } from '../../../sources/files/assumptions.js';
import { follow } from '../../../sources/files/follow.js';
import { openFiles } from '../../../sources/files/index.js';
import { irc, own, TIME } from '../formats/fixtures.js';
import { folder, save } from './harness.js';
import { SAMPLES } from './samples.js';

/** Imports as a ledger does: the first of a key stays, and an erased key stays out. */
function store(positions = new Map()) {
  const [messages, erased] = [new Map(), new Set()];
  return async (path) => {
    const source = await openFiles(path, {
      position: async (key) => positions.get(key),
      warn() {},
      fail() {},
    });
    for await (const chunk of source.read(new AbortController().signal)) {
      for (const item of chunk.items)
        if (item.id && !messages.has(messageKey(item))) messages.set(messageKey(item), item);
      for (const key of chunk.effects?.flatMap(({ erase }) => erase.keys) ?? []) erased.add(key);
      if (chunk.position) positions.set(chunk.positionKey, chunk.position);
    }
    return [...messages]
      .filter(([key]) => !erased.has(key))
      .map(([, { username, text }]) => `${username}: ${text}`)
      .sort();
  };
}

test.each(['raw IRC', 'Chatterino', 'TwitchDownloader without times', 'CSV', 'Kaggle', 'own records'])(
  '%s that grew from any cut leaves no wrong message',
  async (format) => {
    const [name, content] = SAMPLES[format];
    const bytes = Buffer.from(content);
    const expected = await store()(save(bytes, name));
    for (let cut = 1; cut < bytes.length; cut += 4) {
      const run = store();
      await run(save(bytes.subarray(0, cut), name));
      expect([cut, await run(save(bytes, name))]).toEqual([cut, expected]);
    }
  },
);

describe.each([
  ['raw IRC', `${irc('a', 'one')}\n${irc('b', 'tw')}`],
  ['raw IRC without ids', `${irc('', 'one')}\n${irc('', 'tw')}`],
  ['a text log', '[2023-11-14 22:13:20] #otter mira: one\n[2023-11-14 22:13:21] #otter mira: tw'],
  ['Chatterino', '# Start logging at 2023-11-14 23:00:00 CET\n[23:00:01] mira: one\n[23:00:02] mira: tw'],
  ['a log without times', 'mira: one\nmira: tw'],
  ['CSV', 'user,text\nmira,one\nmira,tw'],
  ['TSV with ids', 'id\tuser\ttext\n11\tmira\tone\n12\tmira\ttw'],
])('half a line of %s', (_, half) => {
  const WHOLE = ['mira: one', 'mira: two'];

  test.each([
    ['renamed', renameSync],
    ['copied and truncated', copyFileSync],
  ])('gives one whole message once its file is %s', async (_, rotate) => {
    const run = store();
    const path = save(half, 'b.log');
    await run(path);
    appendFileSync(path, 'o\n');
    rotate(path, `${path}.1`);
    await run(save('', 'b.log'));
    expect(await run(`${path}.1`)).toEqual(WHOLE);
    expect(await run(folder)).toEqual(WHOLE);
    expect(await run(save(half, 'old/backup'))).toEqual(WHOLE);
  });

  test('is still fixed after a new file has taken its path', async () => {
    const run = store();
    await run(save(half, 'b.log'));
    save(`${half}o\n`, 'b.log.1');
    save(`${irc('c', 'x')}\n${irc('d', 'y')}\n${irc('e', 'z')}\n`, 'b.log');
    expect(await run(folder)).toEqual([...WHOLE, 'mira: x', 'mira: y', 'mira: z']);
  });
});

test.each([
  ['Al: yo\nBo: hi', 'Cy: yo\nBo: hi all\n'],
  ['user,text\nbo,hi', 'user,text\nbo,hi all\n'],
])('the last line of %j is not erased by a longer one in another log', async (one, other) => {
  const run = store();
  await run(save(one, 'one'));
  expect(await run(save(other, 'other'))).toEqual(expect.arrayContaining(['bo: hi', 'bo: hi all']));
});

test('a half line that version 0.1.0 remembered is fixed', async () => {
  const [half, positions] = [irc('a', 'h'), new Map()];
  const [run, path] = [store(positions), save(half)];
  await run(path);
  const start = [half.length, digest(half)];
  const last = {
    line: 1,
    whole: digest(half),
    start,
    content: '',
    id: 'a',
    key: 'twitch:a',
    isHashed: false,
  };
  positions.clear();
  positions.set(path, JSON.stringify({ lines: [[path, last]], erased: [] }));
  for (let again = 0; again < 2; again++) expect(await run(save(`${half}i\n`))).toEqual(['mira: hi']);
});

test('a line may grow twice, and a later line may equal its half', async () => {
  const run = store();
  for (const text of ['h', 'hi', 'hi all\n']) await run(save(irc('a', text), 'irc'));
  expect(await run(save(`${irc('a', 'hi all')}\n`, 'irc'))).toEqual(['mira: hi all']);
  const bare = store();
  await bare(save('Al: yo\nBo: hi'));
  for (let again = 0; again < 2; again++)
    expect(await bare(save('Al: yo\nBo: hi all\nBo: hi\n'))).toEqual(['al: yo', 'bo: hi', 'bo: hi all']);
});

test('a whole last line is not taken back when the file grows or is replaced', async () => {
  const run = store();
  await run(save(irc('a', 'one')));
  await run(save(`${irc('a', 'one')}\n${irc('b', 'two')}`));
  expect(await run(save(`${irc('c', 'three')}\n${irc('d', 'four and more')}`))).toHaveLength(4);
});

describe('following', () => {
  let stop, done, texts, failures, warnings, all;

  /** `texts` gets each message whose key is new, and the reason of each dead letter. */
  function start(root, { idle = 3_600_000, settings = {} } = {}) {
    [stop, texts, failures, warnings, all] = [new AbortController(), [], [], [], []];
    const keys = new Set();
    const assumptions = new Assumptions((message) => warnings.push(message));
    const context = { warn() {}, fail: (message) => failures.push(message) };
    const reading = { context, settings, assumptions, signal: stop.signal };
    done = (async () => {
      for await (const { items } of follow(root, reading, { poll: 2, grace: 50, idle })) {
        all.push(...items);
        for (const item of items) {
          if (item.letter) texts.push(item.letter.reason);
          else if (!keys.has(messageKey(item))) texts.push(item.text);
          if (item.id) keys.add(messageKey(item));
        }
      }
    })();
  }

  async function expectTexts(...expected) {
    while (texts.length < expected.length) await sleep(2);
    expect(texts.splice(0)).toEqual(expected);
  }

  afterEach(() => {
    stop?.abort();
    return done;
  });

  test('makes the source unbounded, and ends when it is closed', async () => {
    const source = await openFiles(save(`${own('a')}\n`), { options: { follow: true } });
    expect([source.bounded, source.size]).toEqual([false, undefined]);
    const chunks = source.read(new AbortController().signal)[Symbol.asyncIterator]();
    expect((await chunks.next()).value.items).toMatchObject([{ id: 'a' }]);
    const waiting = chunks.next();
    await source.close();
    expect((await waiting).done).toBe(true);
  });

  test('a half-written line waits, and rotation and truncation lose nothing', async () => {
    const path = save(`${irc('a', 'one')}\n${irc('b', 'tw')}`);
    start(path);
    await expectTexts('one');
    appendFileSync(path, 'o\n');
    await expectTexts('two');
    appendFileSync(path, `${irc('c', 'three')}\n`);
    renameSync(path, `${path}.1`);
    await expectTexts('three');
    save(`${irc('d', 'four')}\n`);
    await expectTexts('four');
    save(`${irc('e', 'five, which is longer')}\n`);
    await expectTexts('five, which is longer');
    expect(failures).toEqual([]);
  });

  test('a folder gives its new files, and a renamed one only its new lines', async () => {
    utimesSync(save(irc('a', 'old and unended'), 'old'), 0, 0);
    const table = save('user,text\n', 'a.csv');
    start(folder);
    await expectTexts('old and unended');
    appendFileSync(table, 'mira,one\n');
    await expectTexts('one');
    renameSync(table, `${table}.1`);
    appendFileSync(`${table}.1`, 'mira,two\n');
    await expectTexts('two');
    rmSync(`${table}.1`);
    save('Not a log', 'notes');
    save(`${own('b', 'three')}\n`, 'deep/new');
    await expectTexts('three');
    while (failures.length === 0) await sleep(2);
    expect(failures).toEqual([expect.stringContaining('notes: no record')]);
  });

  const truncate = async (path) => {
    truncateSync(path);
    while (!warnings.some((warning) => warning.includes('No copy of it was found'))) await sleep(2);
  };
  const ROTATIONS = [
    ['rename', (path) => renameSync(path, `${path}.1`)],
    ['copy and truncate', (path) => (copyFileSync(path, `${path}.1`), truncateSync(path))],
    ['truncation', truncate],
  ];

  describe.each(ROTATIONS)('after a rotation by %s', (_, rotate) => {
    test.each([
      ['JSON lines', '', (text) => `{"text":"${text}"}\n`],
      ['raw IRC', '', (text) => `:mira!mira@tmi PRIVMSG #otter :${text}\n`],
      ['a log without times', '', (text) => `mira: ${text}\n`],
      ['a log that is dated by --start', '', (text) => `mira: ${text}\n`, { start: { time: 9, day: 0 } }],
      ['CSV', 'user,text\n', (text) => `mira,${text}\n`],
    ])('a repeated line of %s is a new message', async (_, header, line, settings = {}) => {
      const path = save(header + line('yo') + line('hi'));
      start(path, { settings });
      await expectTexts('yo', 'hi');
      await rotate(path);
      appendFileSync(path, header + line('hi'));
      await expectTexts('hi');
      expect(failures).toEqual([]);
    });

    test('a table goes on under its old header, until it brings a new one', async () => {
      const path = save('Export\nuser,text\nmira,one\n', 'a.csv');
      start(path);
      await expectTexts('one');
      await rotate(path);
      appendFileSync(path, 'bo,message\nshort\n');
      await expectTexts('message', 'malformed CSV');
      expect(all.at(-1).letter.source).toBe(`${path}:2`);
      expect(warnings).toContainEqual(expect.stringContaining('read with the one that it had before'));
      save('text,user\nthree,cy\n', 'a.csv');
      await expectTexts('three');
      expect(failures).toEqual([]);
    });

    test("Chatterino's lines keep the date and zone of the old header", async () => {
      const path = save('# Start logging at 2023-11-14 23:00:00 CET\n[23:00:01] mira: one\n');
      start(path);
      await expectTexts('one');
      await rotate(path);
      appendFileSync(path, '[23:13:20] mira: two\n');
      await expectTexts('two');
      expect(all.at(-1).ts).toBe(TIME);
    });

    test('an idle file still counts its repeats on', async () => {
      const path = save('{"text":"yo"}\n{"text":"hi"}');
      start(path, { idle: 0 });
      await expectTexts('yo', 'hi');
      await rotate(path);
      for (let again = 0; again < 2; again++) {
        appendFileSync(path, '{"text":"hi"}\n');
        await expectTexts('hi');
        await sleep(20);
      }
      expect(texts).toEqual([]);
    });
  });

  test.each([3_600_000, 0])(
    'a rotated file is read however late its writer goes on (idle: %d)',
    async (idle) => {
      const path = save(`${irc('a', 'one')}\n`);
      start(path, { idle });
      await expectTexts('one');
      renameSync(path, `${path}.1`);
      save(`${irc('b', 'two')}\n`);
      await expectTexts('two');
      await sleep(150);
      appendFileSync(`${path}.1`, `${irc('c', 'late')}\n`);
      await expectTexts('late');
    },
  );

  test.each([
    ['a file', 'a', (path) => path],
    ['a folder', 'a', () => folder],
    ['a writer that does not append', 'r+', (path) => path],
  ])('copy and truncate loses neither unread lines nor a split one, for %s', async (_, mode, rootOf) => {
    const path = save('', 'a.csv');
    const writer = openSync(path, mode);
    writeSync(writer, 'user,text\nmira,one\n');
    start(rootOf(path));
    await expectTexts('one');
    writeSync(writer, 'mira,two\nmira,thr');
    copyFileSync(path, `${path}.1`);
    truncateSync(path);
    await expectTexts('two');
    writeSync(writer, 'ee\n');
    closeSync(writer);
    await expectTexts('three');
    expect([all.length, failures]).toEqual([3, []]);
  });

  test('half a line that a truncation cuts off is a dead letter', async () => {
    const path = save(`${irc('a', 'one')}\n${irc('b', 'tw')}`);
    start(path);
    await expectTexts('one');
    await truncate(path);
    await expectTexts('cut off');
  });

  test('a file that is replaced by a longer version of itself gives only its new lines', async () => {
    const path = save('Al: yo\nBo: hi\n');
    start(path);
    await expectTexts('yo', 'hi');
    renameSync(save('Al: yo\nBo: hi\nCy: new\n', 'temporary'), path);
    await expectTexts('new');
  });

  test('bad records become dead letters without waiting for a sound one', async () => {
    start(save('{"text":[]}\n'));
    await expectTexts('invalid field');
  });
});
