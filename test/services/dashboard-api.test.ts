// The API's answers from PostgreSQL and from bqemulator: the same ones that test/dashboard/api asks of DuckDB.
import '../support/fake-bigquery-transport.js';
import { randomUUID } from 'node:crypto';
import { Client } from 'pg';
import { startDashboard } from '../../dashboard/index.js';
import { editingContract, readingContract } from '../dashboard/api/contract.js';
import { client, fill, FILTERS, RECORDS } from '../dashboard/api/fixture.js';
import { workspace } from '../support/workspace.js';

jest.setTimeout(300_000);

const { TEST_POSTGRES_URL, TEST_BIGQUERY_HOST, TEST_BIGQUERY_STORAGE_HOST } = process.env;
if (!TEST_POSTGRES_URL || !TEST_BIGQUERY_HOST)
  throw new Error('These tests need both stores. Run them with `npm run test:services`.');

const name = `dashboard_${randomUUID().slice(0, 8)}`;
let dashboard;
const url = () => dashboard.url;
const { call, get } = client(url);

async function serve(from) {
  await fill(workspace(), RECORDS, { out: [from] });
  dashboard = await startDashboard({ from, port: 0, ...FILTERS });
}

describe('PostgreSQL', () => {
  beforeAll(() => serve(`${TEST_POSTGRES_URL}?schema=${name}`));
  afterAll(() => dashboard.close());

  readingContract(url);
  editingContract(url);

  test("keeps the first release's rules, and extends its tables when a rule needs that", async () => {
    const owner = new Client(TEST_POSTGRES_URL);
    await owner.connect();
    await owner.query(`SET search_path = ${name}; DROP TABLE topic_rules; ALTER TABLE alert_rules DROP distinct_users;
      INSERT INTO alert_rules (name, length, count) VALUES ('old', 30, 20)`);
    await owner.end();
    const old = { name: 'old', length: 30, count: 20, enabled: true };
    expect([(await get('topic_rules')).items, (await get('alert_rules')).items]).toEqual([[], [old]]);
    await get('topic_rules', 'POST', { name: 'boss', keywords: ['boss'] });
    await get('alert_rules', 'POST', { name: 'raid', length: 30, count: 20, distinctUsers: true });
    expect((await get('topic_rules')).items).toMatchObject([{ name: 'boss' }]);
    expect((await get('alert_rules')).items).toEqual([old, expect.objectContaining({ distinctUsers: true })]);
  });
});

describe('BigQuery, on bqemulator,', () => {
  beforeAll(async () => {
    process.env.BIGQUERY_EMULATOR_HOST = TEST_BIGQUERY_HOST;
    process.env.BIGQUERY_STORAGE_EMULATOR_HOST = TEST_BIGQUERY_STORAGE_HOST;
    await fetch(`http://${TEST_BIGQUERY_HOST}/bigquery/v2/projects/chatbeam-test/datasets`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ datasetReference: { datasetId: name } }),
    });
    await serve(`bigquery:chatbeam-test.${name}`);
  });
  afterAll(() => dashboard.close());

  readingContract(url);

  test('says that it is read-only', async () => {
    const refusal = { status: 405, body: { error: expect.stringContaining('read-only') } };
    expect(await get('status')).toMatchObject({ canEditRules: false, canDismiss: false });
    expect(await call('phrases', 'POST', { name: 'a', regex: 'a' })).toEqual(refusal);
    expect(await call('alerts', 'PATCH', { key: 'a', dismissed: true })).toEqual(refusal);
  });
});
