import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { chatStats } from '../../pipelines/chat-stats.js';
import { FORMAT_VERSION } from '../../ledger/schema.js';
import { maintenanceSpace } from '../maintenance/harness.js';
import { record } from '../support/workspace.js';

// tools/make-store-fixture.mjs makes these.
const fixture = (name) => gunzipSync(readFileSync(join(__dirname, '../fixtures/stores', `${name}.gz`)));

test.each(Array.from({ length: FORMAT_VERSION }, (_, at) => at + 1))(
  'a store of format %i opens whole, and goes on with no duplicates',
  async (version) => {
    const store = maintenanceSpace();
    const { chat, views } = JSON.parse(fixture(`format-${version}.json`).toString());
    store.file('chatbeam.duckdb', fixture(`format-${version}.duckdb`));
    const columns = Object.keys(views).map(
      (view) => `(SELECT list(v ORDER BY v) FROM ${view} AS v) AS ${view}`,
    );
    const shown = async () => (await store.query(`SELECT ${columns.join(', ')}`))[0];
    const run = (records) => store.run(records, (messages) => messages.apply(chatStats()));

    expect(views.messages).toHaveLength(8);
    expect(await shown()).toMatchObject(views);
    expect(await run(chat)).toMatchObject({ stored: 0, duplicates: 8, skippedByReason: { erased: 4 } });
    expect(await shown()).toMatchObject(views);
    expect(await run([...chat, record('new', 'goo')])).toMatchObject({ stored: 1 });
    expect(await store.table(`SELECT phrases FROM messages WHERE id = 'new'`)).toEqual([[['hype']]]);
    await store.expectVerified();
  },
);
