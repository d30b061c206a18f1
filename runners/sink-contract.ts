// What every sink promises (sinks/sink.ts), as tests. The built-in sinks pass the same ones.
import assert from 'node:assert/strict';
import { retry } from '../model/backoff.js';
import { ChatbeamError } from '../model/errors.js';
import type { Erasure } from '../model/events.js';
import { createMessage, type Message } from '../model/message.js';
import { reject } from '../model/outcome.js';
import { toRow, VersionClock } from '../model/rows.js';
import { ALERTS, createLayout, DEAD_LETTERS, MESSAGES, MODERATION_EVENTS } from '../model/tables.js';
import type { Column, Layout, Row, Table } from '../model/tables.js';
import { topicScore } from '../model/topic-score.js';
import {
  shownColumns,
  tableRow,
  tombstone,
  userTable,
  visibleRows,
  withTables,
  type TableDefinition,
  type UserTable,
} from '../model/user-tables.js';
import { createSink } from '../sinks/index.js';
import type { Sink } from '../sinks/sink.js';
import { casesOf, type Check, type ContractCase } from './contract.js';

type Cells = Record<string, unknown>;

/** An empty output, for one case. */
export interface SinkFixture {
  /** Its URL, or a function that makes a sink for it. */
  output: string | (() => Sink);
  /**
   * What a reader sees of `table.view`: one row for each key, by column name. A message has at least `key`, `id`
   * and `text`, and only the columns that are there are compared. A time is a Date, a number or ISO 8601.
   * For a user's table, leave out what its view hides, or give the stored rows with `key`, `version` and `retracted`.
   */
  read(table: Table): readonly Cells[] | Promise<readonly Cells[]>;
  /** Begins or ends an outage. */
  setDown?(down: boolean): unknown;
  /** Returns a text for which the output, now open, rejects a message. */
  rejectedText?(): string | Promise<string>;
  /** What a NUL character reads back as, if the output cannot hold one. */
  nul?: string;
  close?(): unknown;
}

/** The tests of a sink. `createFixture` is called for each of them. */
export function sinkContract(createFixture: () => SinkFixture | Promise<SinkFixture>): ContractCase[] {
  const checks = Object.entries(CHECKS).map(([name, check]): [string, Check<SinkFixture>] => [
    name,
    (fixture, defer) => check(new Output(fixture, defer), fixture),
  ]);
  return casesOf(Object.fromEntries(checks), createFixture);
}

/** Today, since some stores take no rows from long ago. */
export const TIME = Date.parse(`${new Date().toISOString().slice(0, 10)}T00:00:00.123Z`);

const clock = new VersionClock();

/** Each row made here has a higher version than the one before. */
export const rowOf = (table: Table, element: object): Row => toRow(table, element as never, clock.take(1));

export function messageRow(
  id: string | number,
  fields: Partial<Message> & Cells = {},
  table: Table = MESSAGES,
): Row {
  const message = createMessage({ platform: 'twitch', id: `${id}`, ts: TIME, text: 'hi', ...fields });
  return rowOf(table, { ...fields, ...message });
}

const byKey = <Keyed extends { key?: unknown }>(rows: readonly Keyed[]): Keyed[] =>
  rows.toSorted((a, b) => (String(a.key) < String(b.key) ? -1 : 1));

/** A case's way to write to the output and look into it. */
class Output {
  sink!: Sink;

  constructor(
    private readonly fixture: SinkFixture,
    private readonly defer: (cleanup: () => unknown) => void,
  ) {}

  async open(layout: Layout = createLayout()): Promise<Sink> {
    const { output } = this.fixture;
    const sink = typeof output === 'string' ? await createSink(output, { warn() {} }) : output();
    this.defer(() => sink.close());
    await sink.open(layout);
    return (this.sink = sink);
  }

  takes({ view }: Table): boolean {
    return this.sink.views?.includes(view) ?? true;
  }

  async put(rows: readonly Row[], table: Table = MESSAGES): Promise<void> {
    assert.deepEqual([...((await this.sink.write(table, rows)) ?? [])], []);
  }

  async erase(erasure: Erasure): Promise<void> {
    await this.sink.erase?.(erasure);
  }

  async expectColumn(name: string, values: readonly string[], table: Table = MESSAGES): Promise<void> {
    assert.deepEqual(
      Array.from(await this.fixture.read(table), (row) => row[name]).sort(),
      values.toSorted(),
    );
  }

  /** The output has just these rows, and the cells that they have. */
  async expectRows(rows: readonly Cells[], table: Table = MESSAGES): Promise<void> {
    const [stored, wanted] = [byKey(await this.fixture.read(table)), byKey(rows)];
    const kept = table.columns.filter(({ name }) => name === 'text' || stored.some((row) => name in row));
    const comparable = (row: Cells, at: number): Cells => {
      const cells = kept
        .filter(({ name }) => name in (wanted[at] ?? {}))
        .map((column) => [column.name, plain(column, row[column.name])]);
      return { key: row.key, ...Object.fromEntries(cells) };
    };
    assert.deepEqual(Array.from(stored, comparable), Array.from(wanted, comparable));
  }

  /** Opens it with some users' tables, unless it takes only certain views. */
  async openWith(...tables: UserTable[]): Promise<boolean> {
    const sink = await this.open(
      withTables(
        createLayout(),
        tables.map(({ definition }) => definition),
      ),
    );
    return tables.every(({ view }) => sink.views?.includes(view) ?? true);
  }

  /** The view of a user's table shows just these rows. */
  async expectView(table: UserTable, rows: readonly Row[]): Promise<void> {
    const stored = [...(await this.fixture.read(table))];
    const isRaw = stored.some(({ retracted }) => typeof retracted === 'boolean');
    const lines = (some: readonly Cells[]): string[] =>
      some
        .map((row) =>
          JSON.stringify(
            shownColumns(table).map((one) =>
              plain(one, row[one.name] ?? (one.type === 'string[]' ? [] : null)),
            ),
          ),
        )
        .sort();
    assert.deepEqual(lines(isRaw ? visibleRows(table, stored as Row[]) : stored), lines(rows));
  }
}

/** Lists are copied because Jest gives a test its own Array, which `assert` tells from a driver's. */
function plain({ type }: Column, cell: unknown): unknown {
  if (Array.isArray(cell)) return [...cell];
  return type === 'timestamp' && cell != null ? new Date(cell as number).toISOString() : cell;
}

const SAMPLES = { integer: 2 ** 53 - 1, float: 0.1, boolean: true, timestamp: TIME };

/** For the columns whose range rules their sample out. */
const IN_RANGE: Cells = {
  kind: 'notice',
  sentimentLabel: 'positive',
  topicScores: [topicScore('moon', { score: 0.5, label: 'positive' })],
};

const HOSTILE = [
  `'); DROP TABLE message_rows; --`,
  '"{a,b}" \\ \\N \\u0000 NULL $1 ? @keys `x`',
  '{"$ne":null}',
  '$text',
  '{{projectId}} %s',
  'NULL',
  'a\nb\r\nc\td\u2028","key":"twitch:0","version":1}\n',
];

const NO_ERASE = 'the sink has no erase';

const NO_TABLES = "the sink takes no users' tables";

const RANKS: TableDefinition = {
  name: 'order',
  key: ['group', 'rank'],
  columns: {
    group: 'string',
    rank: 'integer',
    topUser: 'string',
    end: 'timestamp',
    share: 'float',
    tags: 'string[]',
  },
};

const VISITS = userTable({
  name: 'visits',
  key: ['username'],
  columns: { username: 'string', count: 'integer' },
  windows: 'sessions',
});

const rankRow = (table: UserTable, element: Cells): Row => rowOf(table, tableRow(table, element));

const visitRow = (username: string | null, start: number, end: number): Row =>
  rowOf(VISITS, tableRow(VISITS, { username, count: end - start }, { start: TIME + start, end: TIME + end }));

const CHECKS: Record<string, (output: Output, fixture: SinkFixture) => Promise<string | void>> = {
  async 'every column of every view reads back, and writing twice changes nothing'(output) {
    await output.open();
    const fill = (columns: readonly Column[], text: string): Cells => {
      const samples = { ...SAMPLES, string: text, 'string[]': [text, '', text] };
      return Object.fromEntries(
        columns.map(({ field, type, range }) => [
          field,
          range?.(samples[type] as never) ? IN_RANGE[field] : samples[type],
        ]),
      );
    };
    for (const table of createLayout().tables.filter((one) => output.takes(one))) {
      const required = table.columns.filter((column) => column.required);
      const rows = [fill(table.columns, 'a'), fill(required, 'b')].map((cells, index) =>
        rowOf(table, { key: `k${index}`, ...cells, ts: TIME + index }),
      );
      for (const some of [rows, rows, []]) await output.put(some, table);
      await output.expectRows(rows, table);
    }
  },

  async 'the highest version wins whole, in whatever order they come'(output) {
    await output.open();
    const [first, second, third] = [
      messageRow('a', { text: 'first' }),
      messageRow('a', { text: 'second', lang: 'en', emotes: ['Kappa'] }),
      messageRow('a', { text: 'third' }),
    ];
    const twiceInOneCall = [messageRow('b', { text: 'old' }), messageRow('b', { text: 'new' })];
    for (const rows of [[second], [third], [first], twiceInOneCall]) await output.put(rows);
    await output.expectRows([third, twiceInOneCall[1]]);
  },

  async "it reopens under the same name with its rows, and adds a step's columns"(output) {
    const first = await output.open();
    const [before, after] = [messageRow('a'), messageRow('c')];
    await output.put([before]);
    await first.close();
    const layout = createLayout({
      wordCount: 'integer',
      order: 'string[]',
      seenAt: 'timestamp',
      ratio: 'float',
      isLoud: 'boolean',
      select: 'string',
    });
    assert.equal((await output.open(layout)).name, first.name);
    const fields = { wordCount: 2, order: ['x'], seenAt: TIME, ratio: 1, isLoud: false, select: 's' };
    const extended = messageRow('b', fields, layout.messages);
    await output.put([extended], layout.messages);
    await output.open();
    await output.put([after]);
    await output.expectRows([before, extended, after], layout.messages);
  },

  async 'text stays text, in any script and however hostile'(output) {
    await output.open();
    const texts = [...HOSTILE, '🦦👩‍👩‍👧 こんにちは שלום e\u0301', 'lone \ud83e', '\ufeff x '];
    const rows = texts.map((text) =>
      messageRow(text, { text, userId: text, displayName: text, emotes: [text, text] }),
    );
    await output.put(rows);
    await output.expectRows(rows);
  },

  async 'a NUL or a very long id loses no message'(output, fixture) {
    await output.open();
    const { nul = '\0' } = fixture;
    const long = Array.from({ length: 3000 }, (_, n) => ((n * 7919) % 100_003).toString(36)).join('');
    const ids = ['a', 'a\0', 'a␀', `${long}1`, `${long}2`];
    await output.put(ids.map((id) => messageRow(id, { text: 'x\0y', emotes: ['\0', long] })));
    await output.expectColumn(
      'id',
      ids.map((id) => id.replace('\0', nul)),
    );
    const [row] = await fixture.read(MESSAGES);
    assert.equal(row.text, `x${nul}y`);
    if ('emotes' in row) assert.deepEqual([...(row.emotes as string[])], [nul, long]);
  },

  async 'a rejected row is named, and holds up no other'(output, fixture) {
    if (!fixture.rejectedText) return 'the fixture has no rejectedText';
    const sink = await output.open();
    const text = await fixture.rejectedText();
    const rows = [0, 1, 2, 3, 4].map((id) => messageRow(id, id === 1 || id === 4 ? { text } : {}));
    const rejected = (await sink.write(MESSAGES, rows)) ?? [];
    assert.deepEqual(Array.from(rejected, ({ key }) => key).sort(), ['twitch:1', 'twitch:4']);
    for (const { reason } of rejected) assert.match(reason, /^.+$/);
    await output.expectColumn('id', ['0', '2', '3']);
  },

  async 'an outage is not final, and the same call succeeds after it'(output, fixture) {
    if (!fixture.setDown) return 'the fixture has no setDown';
    await output.open();
    await output.put([messageRow('a')]);
    const rows = [messageRow('b')];
    await fixture.setDown(true);
    await assert.rejects(
      async () => output.sink.write(MESSAGES, rows),
      (error: Error) => !(error instanceof ChatbeamError) && /^.+$/.test(error.message),
      'In an outage, `write` must throw an error of one line that is not a ChatbeamError.',
    );
    await fixture.setDown(false);
    await retry(() => output.sink.write(MESSAGES, rows), { backoff: 50, timeout: 40_000 });
    await output.expectColumn('id', ['a', 'b']);
  },

  async 'erasing keys, thousands at once, deletes every version of just those'(output) {
    if (!(await output.open()).erase) return NO_ERASE;
    const ids = ['a', 'a\0', 'ab', ...HOSTILE];
    for (const text of ['old', 'new']) await output.put(ids.map((id) => messageRow(id, { text })));
    await output.erase({});
    await output.erase({ users: [''], keys: [] });
    await output.expectColumn(
      'text',
      ids.map(() => 'new'),
    );
    const absent = Array.from({ length: 3000 }, (_, n) => `absent${n}`);
    const keys = [...absent, 'a\0', ...HOSTILE].map((id) => `twitch:${id}`);
    await output.erase({ keys });
    await output.erase({ keys });
    await output.put([messageRow('later')]);
    await output.expectColumn('id', ['a', 'ab', 'later']);
  },

  async 'erasing an account spares the same name elsewhere'(output) {
    if (!(await output.open()).erase) return NO_ERASE;
    const people = [
      { platform: 'twitch', userId: '42' },
      { platform: null, username: 'ann' },
      { platform: 'x', userId: '42', username: 'ann' },
      { platform: 'twitch', username: '42' },
      { platform: null, userId: '42' },
    ];
    await output.put(people.map((fields, id) => messageRow(id, fields)));
    await output.erase({
      users: [
        { platform: 'twitch', column: 'user_id', name: '42' },
        { platform: '', column: 'username', name: 'ann' },
      ],
    });
    await output.expectColumn('id', ['2', '3', '4']);
  },

  async 'erasing users deletes all that names them, and no more'(output) {
    if (!(await output.open()).erase) return NO_ERASE;
    const people = [{ username: 'ann' }, { userId: '42' }, { username: 'anna', userId: '421' }];
    const bystander = { username: 'bob', text: 'ann', channel: 'ann' };
    const messages = [...people, bystander].map((fields, id) => messageRow(id, fields));

    const ban = { platform: 'twitch', channel: 'otter', action: 'ban' };
    const bans = people.map((who, n) => rowOf(MODERATION_EVENTS, { ...ban, ...who, ts: TIME + n }));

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
    const alerts = groups.map((groupKey) => rowOf(ALERTS, { ...alert, groupKey }));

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

    const tables = [
      { table: MESSAGES as Table, rows: messages, column: 'id', kept: ['2', '3'] },
      { table: MODERATION_EVENTS, rows: bans, column: 'username', kept: ['anna'] },
      { table: ALERTS, rows: alerts, column: 'group_key', kept: keptGroups },
      { table: DEAD_LETTERS, rows: letters, column: 'payload', kept: keptPayloads },
    ].filter(({ table }) => output.takes(table));
    for (const { table, rows } of tables) await output.put(rows, table);
    await output.erase({ users: ['ann', '42', 'a.b', 'éloïse', '.*', "' OR ''='"] });
    for (const { table, column, kept } of tables) await output.expectColumn(column, kept, table);
  },

  async "a user's table shows the latest row of each key, hides a retracted one, and gains columns"(output) {
    const table = userTable(RANKS);
    if (!(await output.openWith(table))) return NO_TABLES;
    const full = { topUser: HOSTILE[0], end: TIME, share: 0.1, tags: HOSTILE };
    const [first, retracted, kept, second] = [
      { group: 'a', rank: 1, ...full },
      { group: 'a', rank: 2 },
      { group: null, rank: 1, ...full },
      { group: 'a', rank: 1, share: 2 },
    ].map((element) => rankRow(table, element));
    const hiding = rowOf(table, tombstone(table, retracted.key));
    for (const rows of [
      [retracted, kept],
      [second, hiding],
      [first, retracted],
    ])
      await output.put(rows, table);
    await output.expectView(table, [kept, second]);

    await output.sink.close();
    const wider = userTable({ ...RANKS, columns: { ...RANKS.columns, isNew: 'boolean' } });
    await output.openWith(wider);
    const back = rankRow(wider, { group: 'a', rank: 2, isNew: true });
    await output.put([back], wider);
    await output.openWith(table);
    await output.expectView(wider, [kept, second, back]);
  },

  async "a user's table hides the sessions that a merged one covers"(output) {
    if (!(await output.openWith(VISITS))) return NO_TABLES;
    const parts = [
      visitRow('ann', 0, 10),
      visitRow('ann', 12, 15),
      visitRow('ann', 20, 30),
      visitRow(null, 1, 2),
    ];
    const kept = [
      visitRow('bob', 0, 10),
      visitRow('ann', 30, 40),
      visitRow('ann', 0, 30),
      visitRow(null, 1, 3),
    ];
    for (const rows of [parts, kept, [visitRow('ann', 5, 9)]]) await output.put(rows, VISITS);
    await output.expectView(VISITS, kept);
  },

  async "erasing users deletes the rows of a user's table that name them"(output) {
    const table = userTable(RANKS);
    if (!(await output.openWith(table, VISITS))) return NO_TABLES;
    if (!output.sink.erase) return NO_ERASE;
    const visits = [visitRow('ann', 0, 10), visitRow('ann', 0, 20), visitRow('anna', 0, 10)];
    const ranks = [
      { group: 'a', rank: 1, topUser: 'Ann' },
      { group: 'a', rank: 2, topUser: 'ann' },
      { group: 'a', rank: 2, topUser: 'bob' },
      { group: 'ann', rank: 1, tags: ['ann'] },
    ].map((element) => rankRow(table, element));
    await output.put(visits, VISITS);
    for (const row of ranks) await output.put([row], table);
    await output.erase({ users: [{ platform: 'twitch', column: 'username', name: 'ann' }] });
    await output.expectView(VISITS, visits.slice(2));
    await output.expectView(table, ranks.slice(2));
  },
};
