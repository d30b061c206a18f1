import { appendFileSync, renameSync, rmSync, utimesSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageKey } from '../../../model/message.js';
import { Assumptions } from '../../../sources/files/assumptions.js';
import { follow } from '../../../sources/files/follow.js';
import { openFiles } from '../../../sources/files/index.js';
import { irc, own } from '../formats/fixtures.js';
import { folder, save } from './harness.js';
import { SAMPLES } from './samples.js';

/** Imports as a ledger does: the first of a key stays, and an erased key stays out. */
function store() {
  const [messages, erased] = [new Map(), new Set()];
  let position;
  return async (path) => {
    const source = await openFiles(path, { position: async () => position, warn() {}, fail() {} });
    for await (const chunk of source.read(new AbortController().signal)) {
      for (const item of chunk.items)
        if (item.id && !messages.has(messageKey(item))) messages.set(messageKey(item), item);
      for (const key of chunk.effects?.flatMap(({ erase }) => erase.keys) ?? []) erased.add(key);
      position = chunk.position ?? position;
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
  let stop, done, texts, failures;

  function start(root) {
    [stop, texts, failures] = [new AbortController(), [], []];
    const context = { warn() {}, fail: (message) => failures.push(message) };
    const reading = { context, settings: {}, assumptions: new Assumptions(() => {}), signal: stop.signal };
    done = (async () => {
      for await (const { items } of follow(root, reading, { poll: 2, grace: 50, idle: 3_600_000 })) {
        texts.push(...items.map((item) => item.text ?? item));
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
});
