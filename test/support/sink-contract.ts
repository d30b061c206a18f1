// What every sink promises (sinks/sink.ts), as tests that each of them must pass.
import { setTimeout as delay } from 'node:timers/promises';
import { ChatbeamError } from '../../model/errors.js';
import { createMessage } from '../../model/message.js';
import { reject } from '../../model/outcome.js';
import { toJsonRow, toRow, VersionClock } from '../../model/rows.js';
import {
  ALERTS,
  createLayout,
  DEAD_LETTERS,
  MESSAGES,
  MODERATION_EVENTS,
  type Table,
} from '../../model/tables.js';
import type { Sink } from '../../sinks/sink.js';

/** An empty output, for one test. */
export interface Store {
  createSink(): Sink;
  /** What a reader sees: one row for each key, with its `key` and ISO 8601 times. */
  read(table: Table): Promise<Record<string, unknown>[]>;
  setDown(down: boolean): unknown;
  /** Returns a text for which the store, now open, refuses a message. */
  refusedText?(): Promise<string> | string;
  close(): unknown;
}

export interface Traits {
  /** A topic has messages alone, and cannot take them back. */
  isTopic?: boolean;
  refusesNothing?: boolean;
  /** Set where this system has no way to stage one. */
  hasNoOutage?: boolean;
  /** What a NUL reads back as. */
  nul?: string;
}

export const TIME = Date.parse(`${new Date().toISOString().slice(0, 10)}T00:00:00.123Z`);

const clock = new VersionClock();

export const rowOf = (table, element) => toRow(table, element, clock.take(1));

export function messageRow(id, fields = {}, table: Table = MESSAGES) {
  const message = createMessage({ platform: 'twitch', id: `${id}`, ts: TIME, text: 'hi', ...fields });
  return rowOf(table, { ...fields, ...message });
}

/** What a reader makes of an output that keeps every version. */
export function highestVersions(rows) {
  const rising = rows.toSorted((a, b) => a.version - b.version);
  return [...new Map(rising.map((row) => [row.key, row])).values()] as Record<string, unknown>[];
}

/** The error of a call that must fail, on one line. */
export async function failureOf(call: () => unknown): Promise<Error> {
  const outcome = await (async () => call())().then(
    () => undefined,
    (error) => error,
  );
  expect(outcome?.message).toMatch(/^.+$/);
  return outcome;
}

/** Repeats a call through outages, as a runner does. */
async function patiently(call) {
  for (const deadline = Date.now() + 40_000; ; await delay(50)) {
    try {
      return await call();
    } catch (error) {
      if (error instanceof ChatbeamError || Date.now() > deadline) throw error;
    }
  }
}

const SAMPLES = { string: 'é', integer: 2 ** 53 - 1, float: 0.1, boolean: true, timestamp: TIME };

const HOSTILE = [
  `'); DROP TABLE message_rows; --`,
  '"{a,b}" \\ \\N \\u0000 NULL $1 ? @keys `x`',
  '{"$ne":null}',
  '$text',
  '{{projectId}} %s',
  'NULL',
  'a\nb\r\nc\td\u2028","key":"twitch:0","version":1}\n',
];

export function sinkContract(name: string, createStore: () => Promise<Store>, traits: Traits = {}) {
  describe(`${name} keeps the contract`, () => {
    let store: Store;
    const sinks: Sink[] = [];
    beforeEach(async () => void (store = await createStore()));
    afterEach(async () => {
      await Promise.all(sinks.splice(0).map((sink) => sink.close()));
      await store.close();
    });

    async function open(layout = createLayout()) {
      const sink = store.createSink();
      sinks.push(sink);
      await sink.open(layout);
      return sink;
    }
    const put = async (sink, rows, table: Table = MESSAGES) =>
      expect(await sink.write(table, rows)).toEqual([]);
    const column = async (field, table: Table = MESSAGES) =>
      (await store.read(table)).map((row) => row[field]).sort();
    const byKey = (rows) => rows.toSorted((a, b) => (a.key < b.key ? -1 : 1));
    async function expectStored(rows, table: Table = MESSAGES) {
      const wanted = rows.map((row) => toJsonRow(table, row)).map(({ version, ...cells }) => cells);
      expect(byKey(await store.read(table))).toMatchObject(byKey(wanted));
    }
    const testIf = (applies, title, body) => applies && test(title, body);

    test('every column of every table reads back, and writing twice changes nothing', async () => {
      const sink = await open();
      for (const table of traits.isTopic ? [MESSAGES] : createLayout().tables) {
        const fill = (columns, text) =>
          columns.map(({ field, type }) => [field, { ...SAMPLES, string: text }[type] ?? [text, '', text]]);
        const required = table.columns.filter((each) => each.required);
        const rows = [fill(table.columns, 'a'), fill(required, 'b')].map((cells, index) =>
          rowOf(table, { key: `k${index}`, ...Object.fromEntries(cells), ts: TIME + index }),
        );
        await put(sink, rows, table);
        await put(sink, rows, table);
        await put(sink, [], table);
        await expectStored(rows, table);
      }
    });

    test('the highest version wins whole, in whatever order they come', async () => {
      const sink = await open();
      const [first, second, third] = [
        messageRow('a', { text: 'first' }),
        messageRow('a', { text: 'second', lang: 'en', emotes: ['Kappa'] }),
        messageRow('a', { text: 'third' }),
      ];
      const twiceInOneCall = [messageRow('b', { text: 'old' }), messageRow('b', { text: 'new' })];
      for (const rows of [[second], [third], [first], twiceInOneCall]) await put(sink, rows);
      await expectStored([third, twiceInOneCall[1]]);
    });

    test("it reopens under the same name with its rows, and adds a step's columns", async () => {
      const plain = await open();
      await put(plain, [messageRow('a')]);
      await plain.close();
      const layout = createLayout({
        wordCount: 'integer',
        order: 'string[]',
        seenAt: 'timestamp',
        ratio: 'float',
        isLoud: 'boolean',
        select: 'string',
      });
      const extended = await open(layout);
      expect(extended.name).toBe(plain.name);
      const fields = { wordCount: 2, order: ['x'], seenAt: TIME, ratio: 1, isLoud: false, select: 's' };
      await put(extended, [messageRow('b', fields, layout.messages)], layout.messages);
      await put(await open(), [messageRow('c')]);
      expect(byKey(await store.read(layout.messages))).toMatchObject([
        { id: 'a' },
        { word_count: 2, order: ['x'], seen_at: new Date(TIME).toISOString(), is_loud: false, select: 's' },
        { id: 'c' },
      ]);
    });

    test('text stays text, in any script and however hostile', async () => {
      const texts = [...HOSTILE, '🦦👩‍👩‍👧 こんにちは שלום e\u0301', 'lone \ud83e', '\ufeff x '];
      const rows = texts.map((text) =>
        messageRow(text, { text, userId: text, displayName: text, emotes: [text, text] }),
      );
      await put(await open(), rows);
      await expectStored(rows);
    });

    test('a NUL or a very long id loses no message', async () => {
      const nul = traits.nul ?? '\0';
      const long = Array.from({ length: 3000 }, (_, n) => ((n * 7919) % 100_003).toString(36)).join('');
      const ids = ['a', 'a\0', 'a␀', `${long}1`, `${long}2`];
      await put(
        await open(),
        ids.map((id) => messageRow(id, { text: 'x\0y', emotes: ['\0', long] })),
      );
      expect(await column('id')).toEqual(ids.map((id) => id.replace('\0', nul)).sort());
      expect((await store.read(MESSAGES))[0]).toMatchObject({ text: `x${nul}y`, emotes: [nul, long] });
    });

    testIf(!traits.refusesNothing, 'a refused row is named, and holds up no other', async () => {
      const sink = await open();
      const text = await store.refusedText!();
      const rows = [0, 1, 2, 3, 4].map((id) => messageRow(id, id === 1 || id === 4 ? { text } : {}));
      expect(byKey(await sink.write(MESSAGES, rows))).toEqual(
        ['twitch:1', 'twitch:4'].map((key) => ({ key, reason: expect.stringMatching(/^.+$/) })),
      );
      expect(await column('id')).toEqual(['0', '2', '3']);
    });

    testIf(!traits.hasNoOutage, 'an outage is not final, and the same call succeeds after it', async () => {
      const sink = await open();
      await put(sink, [messageRow('a')]);
      const rows = [messageRow('b')];
      await store.setDown(true);
      expect(await failureOf(() => sink.write(MESSAGES, rows))).not.toBeInstanceOf(ChatbeamError);
      await store.setDown(false);
      expect(await patiently(() => sink.write(MESSAGES, rows))).toEqual([]);
      expect(await column('id')).toEqual(['a', 'b']);
    });

    testIf(
      !traits.isTopic,
      'erasing keys, thousands at once, deletes every version of just those',
      async () => {
        const sink = await open();
        const ids = ['a', 'a\0', 'ab', ...HOSTILE];
        for (const text of ['old', 'new']) {
          await put(
            sink,
            ids.map((id) => messageRow(id, { text })),
          );
        }
        await sink.erase!({});
        await sink.erase!({ users: [''], keys: [] });
        expect(await column('id')).toHaveLength(ids.length);
        const absent = Array.from({ length: 3000 }, (_, n) => `twitch:absent${n}`);
        const keys = [...absent, ...['a\0', ...HOSTILE].map((id) => `twitch:${id}`)];
        await sink.erase!({ keys });
        await sink.erase!({ keys });
        await put(sink, [messageRow('later')]);
        expect(await column('id')).toEqual(['a', 'ab', 'later']);
      },
    );

    testIf(!traits.isTopic, 'erasing an account spares the same name elsewhere', async () => {
      const sink = await open();
      const people = [
        { platform: 'twitch', userId: '42' },
        { platform: null, username: 'ann' },
        { platform: 'x', userId: '42', username: 'ann' },
        { platform: 'twitch', username: '42' },
        { platform: null, userId: '42' },
      ];
      await put(
        sink,
        people.map((fields, id) => messageRow(id, fields)),
      );
      await sink.erase!({
        users: [
          { platform: 'twitch', column: 'user_id', name: '42' },
          { platform: '', column: 'username', name: 'ann' },
        ],
      });
      expect(await column('id')).toEqual(['2', '3', '4']);
    });

    testIf(!traits.isTopic, 'erasing users deletes all that names them, and no more', async () => {
      const sink = await open();
      const people = [{ username: 'ann' }, { userId: '42' }, { username: 'anna', userId: '421' }];
      const bystander = { username: 'bob', text: 'ann', channel: 'ann' };
      await put(
        sink,
        [...people, bystander].map((fields, id) => messageRow(id, fields)),
      );
      const ban = { platform: 'twitch', channel: 'otter', action: 'ban' };
      const bans = people.map((who, n) => rowOf(MODERATION_EVENTS, { ...ban, ...who, ts: TIME + n }));
      await put(sink, bans, MODERATION_EVENTS);

      const keptGroups = ['', 'anna', 'axb', 'hi ann', 'otter,ann'];
      const alert = {
        alertName: 'n',
        windowStart: TIME,
        windowEnd: TIME,
        firedAt: TIME,
        messages: 1,
        tag: 't',
      };
      const groups = [...keptGroups, 'ann', 'otter, ann', '42, otter', 'x, a.b, y'];
      await put(
        sink,
        groups.map((groupKey) => rowOf(ALERTS, { ...alert, groupKey })),
        ALERTS,
      );

      const keptPayloads = ['ann_2', 'annä', 'axb 1421', 'planned'];
      const payloads = [
        '{"user":"ANN"',
        'x\nann',
        '\0ann',
        '@user-id=42;',
        'ÉLOÏSE!',
        Buffer.from('\xff ann', 'latin1'),
      ];
      const letters = [...keptPayloads, ...payloads].map((payload, n) =>
        rowOf(DEAD_LETTERS, reject({ key: `k${n}`, stage: 'decode', reason: 'bad', payload }).letter),
      );
      await put(sink, letters, DEAD_LETTERS);

      await sink.erase!({ users: ['ann', '42', 'a.b', 'éloïse', '.*', "' OR ''='"] });
      expect(await column('username')).toEqual(['anna', 'bob']);
      expect(await column('username', MODERATION_EVENTS)).toEqual(['anna']);
      expect(await column('group_key', ALERTS)).toEqual(keptGroups);
      expect(await column('payload', DEAD_LETTERS)).toEqual(keptPayloads);
    });
  });
}
