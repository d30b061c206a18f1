import { expectFatal, useFakeBigQuery } from './harness.js';
import { queryBigQuery } from '../../../clients/bigquery.js';
import { Rejected } from '../../../model/outcome.js';
import { openBigQuery } from '../../../sources/bigquery/source.js';
import { invalid } from '../../support/fake-bigquery-state.js';

const world = useFakeBigQuery();

describe('queryBigQuery', () => {
  test('gives plain JSON', async () => {
    const cases = [
      [{ type: 'INTEGER' }, '-42', -42],
      [{ type: 'INTEGER' }, '9007199254740993', '9007199254740993'],
      [{ type: 'FLOAT' }, '0.5', 0.5],
      [{ type: 'FLOAT' }, 'NaN', 'NaN'],
      [{ type: 'BOOLEAN' }, 'false', false],
      [{ type: 'DATE' }, '2024-02-29', '2024-02-29'],
      [{ type: 'TIMESTAMP' }, '253402300799999999', '9999-12-31T23:59:59.999Z'],
      [{ type: 'TIMESTAMP' }, '-1', '1969-12-31T23:59:59.999Z'],
      [{ type: 'TIMESTAMP' }, '1.577836801123E9', '2020-01-01T00:00:01.123Z'],
      [{ type: 'STRING' }, null, null],
      [{ type: 'INTEGER', mode: 'REPEATED' }, [{ v: '1' }], [1]],
      [{ type: 'RECORD', fields: [{ name: 'n', type: 'INTEGER' }] }, { f: [{ v: '2' }] }, { n: 2 }],
    ];
    const fields = cases.map(([field], index) => ({ name: `c${index}`, ...field }));
    world.fake.answer = () => ({ fields, rows: [cases.map(([, wire]) => wire)] });
    expect(await queryBigQuery(world.fake.url, 'SELECT 1')).toEqual({
      columns: fields.map(({ name }) => name),
      rows: [cases.map(([, , plain]) => plain)],
      types:
        'BIGINT BIGINT DOUBLE DOUBLE BOOLEAN DATE TIMESTAMPTZ TIMESTAMPTZ TIMESTAMPTZ VARCHAR BIGINT[] VARCHAR'.split(
          ' ',
        ),
    });
  });

  test('sends the SQL as written, and reads every page', async () => {
    const sql = "SELECT '{{projectId}}'";
    const fields = [{ name: 'sql', type: 'STRING' }];
    world.fake.answer = (received) => ({ fields, rows: Array(10_001).fill([received]) });
    const { rows } = await queryBigQuery(world.fake.url, sql);
    expect([rows.length, rows.at(-1)]).toEqual([10_001, [sql]]);
  });

  test('reports bad SQL and an outage on one line', async () => {
    world.fake.answer = () => {
      throw invalid('Unrecognized name: nope\nat [1:8]');
    };
    await expectFatal(queryBigQuery(world.fake.url, 'SELECT nope'), /Unrecognized name: nope at \[1:8\]/);
    world.fake.faults.outage = true;
    await expectFatal(queryBigQuery(world.fake.url, 'SELECT 1'), /unavailable.*try again/);
  });
});

describe('the source', () => {
  const TS = '2024-05-01T10:00:00Z';

  function open(rows, columns = ['id', 'ts', 'Text']) {
    const fields = columns.map((name) => ({ name, type: 'STRING' }));
    world.fake.tables.set('posts', { type: 'TABLE', schema: { fields } });
    world.fake.answer = () => ({ fields, rows });
    const context = { batchSize: 2, warn: (message) => world.warnings.push(message), fail() {} };
    return openBigQuery(`${world.fake.url}?table=posts`, context);
  }

  async function readAll(source, signal = new AbortController().signal) {
    const items = [];
    for await (const chunk of source.read(signal)) {
      items.push(...chunk.items);
    }
    await source.close();
    return items;
  }

  const numbered = (count) => Array.from({ length: count }, (_, id) => [`${id}`, TS, 'hi']);

  test('reads page by page through an outage, and makes dead letters of bad rows', async () => {
    const source = await open([...numbered(2), ['bad', 'teatime', 'hi']]);
    expect(source).toMatchObject({ bounded: true, size: 3 });
    world.fake.faults.outage = true;
    world.warnings.push = () => (world.fake.faults.outage = false);
    const [first, second, third] = await readAll(source);
    expect([first, second]).toMatchObject([{ id: '0', ts: Date.parse(TS), text: 'hi' }, { id: '1' }]);
    expect(third).toBeInstanceOf(Rejected);
    expect(third.letter).toMatchObject({ reason: 'invalid time', source: 'chatbeam-test.chat.posts:3' });
  });

  test('gives rows without ids the same ids in any order, and keeps real repeats apart', async () => {
    const rows = ['a', 'a', 'b'].map((text) => [null, TS, text]);
    const idsOf = async (given) => new Set((await readAll(await open(given))).map(({ id }) => id));
    const ids = await idsOf(rows);
    expect(ids.size).toBe(3);
    expect(await idsOf(rows.toReversed())).toEqual(ids);
  });

  test('ends when aborted while it waits for a page', async () => {
    const source = await open(numbered(5));
    const controller = new AbortController();
    world.fake.faults.silent = () => (controller.abort(), true);
    expect(await readAll(source, controller.signal)).toHaveLength(2);
  });

  test('explains a missing view or column', async () => {
    await expectFatal(open([], ['id', 'body']), /has no column "text"/);
    await expectFatal(openBigQuery(world.fake.url, {}), /no table or view chatbeam-test\.chat\.messages/);
  });
});
