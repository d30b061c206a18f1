import type { Client } from 'cassandra-driver';
import { asSearch, erasureTargets, type Target } from '../../model/erasure.js';
import { briefly } from '../../model/errors.js';
import type { Erasure } from '../../model/events.js';
import { MESSAGES, type Layout, type Row, type Table } from '../../model/tables.js';
import { newestOfEachKey } from '../batches.js';
import type { RejectedRow, Sink } from '../sink.js';
import { createTables, ERASURES_TABLE, storedLayout } from './schema.js';
import { isTooLarge, Session } from './session.js';
import { fitsAsKey, inParallel, removeKeys, scan, upsert } from './statements.js';
import { TOPIC_TABLES, TopicUpdate } from './topics.js';
import { dropMerged, storeRow } from './user-tables.js';

/** By default a server drops the connection at a request of 16 MiB, which would pass for an outage. */
const MAX_ROW_BYTES = 15 * 2 ** 20;

/** The output `cassandra://USER:PASSWORD@HOST:PORT/KEYSPACE`. */
export class CassandraSink implements Sink {
  readonly name: string;
  private readonly session: Session;

  constructor(url: string) {
    this.session = new Session(url);
    this.name = this.session.name;
  }

  open(layout: Layout): Promise<void> {
    const others = [ERASURES_TABLE, ...TOPIC_TABLES];
    return this.session.run('open', (client) => createTables(client, this.session, layout, others));
  }

  write(table: Table, rows: readonly Row[]): Promise<RejectedRow[]> {
    return this.session.run('write to', async (client) => {
      const rejected: RejectedRow[] = [];
      const topics = new TopicUpdate(client);
      await inParallel(newestOfEachKey(rows), async (row) => {
        const { key } = row;
        if (!fitsAsKey(key)) return rejected.push({ key, reason: "its key is over Cassandra's 64 KiB" });
        if (Buffer.byteLength(JSON.stringify(row)) > MAX_ROW_BYTES)
          return rejected.push({ key, reason: 'it is over 15 MiB' });
        const store = (): Promise<void> =>
          table.definition
            ? storeRow(client, table, row)
            : upsert(client, table.view, { key }, row, row.version);
        return (table.name === MESSAGES.name ? topics.write(row, store) : store()).catch((error: unknown) => {
          if (!isTooLarge(error)) throw error;
          rejected.push({ key, reason: briefly(error) });
        });
      });
      await topics.recount();
      if (table.definition?.windows === 'sessions')
        await dropMerged(client, table, rows.map(({ key }) => key).filter(fitsAsKey));
      return rejected;
    });
  }

  erase(erasure: Erasure): Promise<void> {
    return this.session.run('erase from', async (client) => {
      const layout = await storedLayout(client, this.session.keyspace);
      for (const target of erasureTargets(layout?.tables ?? [], erasure)) {
        const keys = await keysOf(client, target);
        if (target.table.name === MESSAGES.name) await new TopicUpdate(client).erase(keys);
        else await removeKeys(client, target.table, keys);
      }
    });
  }

  close(): Promise<void> {
    return this.session.close();
  }
}

/** Cassandra finds rows by key alone, so erasing a user reads the whole table. */
async function keysOf(client: Client, target: Target): Promise<string[]> {
  const lookups = 'lookups' in target ? target.lookups : [];
  const keys = new Set(
    lookups.flatMap(({ column, values }) => (column === 'key' ? values.filter(fitsAsKey) : [])),
  );
  if ('search' in target || lookups.some(({ column }) => column !== 'key')) {
    const { columns, matches } = asSearch(target);
    for await (const row of scan(client, target.table, columns)) if (matches(row)) keys.add(row.key);
  }
  return [...keys];
}
