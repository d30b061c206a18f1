import { MESSAGES, type Layout, type Row, type Table } from '../../model/tables.js';
import { ERASURES, type Identity, type Period, type ReadBack } from '../read-back.js';
import { storedLayout } from './schema.js';
import { Session } from './session.js';
import { inParallel, removeKeys, scan, toRow } from './statements.js';

export class CassandraReadBack implements ReadBack {
  readonly name: string;
  private readonly session: Session;

  constructor(url: string) {
    this.session = new Session(url);
    this.name = this.session.name;
  }

  layout(): Promise<Layout | undefined> {
    return this.session.run('read', (client) => storedLayout(client, this.session.keyspace));
  }

  async *rows(table: Table, { from, to }: Period): AsyncGenerator<Row[]> {
    const during = `WHERE "${table.time}" >= ? AND "${table.time}" < ? ALLOW FILTERING`;
    const query = `SELECT * FROM "${table.view}" ${table.time && during}`;
    let pageState: string | undefined;
    do {
      const page = await this.session.run('read', (client) =>
        client.execute(query, table.time ? [from, to] : [], { pageState }),
      );
      yield page.rows.map((record) => toRow(table, record));
      pageState = page.pageState;
    } while (pageState);
  }

  identities(names: readonly string[]): Promise<Identity[]> {
    const wanted = new Set<unknown>(names);
    return this.session.run('read', async (client) => {
      const found = new Map<string, Identity>();
      for await (const row of scan(client, MESSAGES, ['platform', 'username', 'user_id'])) {
        const identity = [row.platform, row.username, row.user_id] as Identity;
        if (wanted.has(identity[1]) || wanted.has(identity[2]?.toLowerCase()))
          found.set(JSON.stringify(identity), identity);
      }
      return [...found.values()];
    });
  }

  remove(table: Table, keys: readonly string[]): Promise<void> {
    return this.session.run('erase from', (client) => removeKeys(client, table, keys));
  }

  keptOut(): Promise<string[]> {
    return this.session.run('read', async (client) => {
      const hashes: string[] = [];
      for await (const { hash } of await client.execute(`SELECT hash FROM ${ERASURES}`)) hashes.push(hash);
      return hashes;
    });
  }

  keepOut(hashes: readonly string[]): Promise<void> {
    return this.session.run('write to', (client) =>
      inParallel(hashes, (hash) => client.execute(`INSERT INTO ${ERASURES} (hash) VALUES (?)`, [hash])),
    );
  }

  close(): Promise<void> {
    return this.session.close();
  }
}
