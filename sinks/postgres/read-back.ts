import {
  Connection,
  explain,
  parseAddress,
  type PostgresAddress,
} from '../../clients/postgres-connection.js';
import { PLAIN_VALUES } from '../../clients/postgres-values.js';
import { objectsOf } from '../../model/page.js';
import { ALERTS, MESSAGES, timeOf, type Layout, type Row, type Table } from '../../model/tables.js';
import { ErasedUsers } from '../../model/erased-users.js';
import { keyHash } from './cells.js';
import { currentLayout } from './schema.js';
import { ERASURES, rowFrom, type Identity, type Period, type ReadBack } from '../read-back.js';

const PAGE_ROWS = 5000;

export class PostgresReadBack implements ReadBack {
  readonly name: string;
  private readonly address: PostgresAddress;
  private connection?: Connection;

  constructor(url: string) {
    this.address = parseAddress(url);
    this.name = this.address.name;
  }

  layout(): Promise<Layout | undefined> {
    return this.call('READ ONLY', async (connection) =>
      (await has(connection, MESSAGES.name)) ? currentLayout(connection) : undefined,
    );
  }

  /** Each page is a transaction of its own, so that a long pass holds no vacuum back. */
  async *rows(table: Table, { from, to }: Period): AsyncGenerator<Row[]> {
    const time = table.time || `to_timestamp(0)`;
    const instant = (parameter: string): string =>
      `TIMESTAMPTZ 'epoch' + CAST(${parameter} || ' ms' AS interval)`;
    for (let after = { time: from, hash: null as unknown }; ;) {
      const records = await this.call('READ ONLY', async (connection) => {
        if (!(await has(connection, table.name))) return [];
        const { fields, rows } = await connection.query(
          `SELECT * FROM ${connection.relation(table.name)} WHERE ${time} >= ${instant('$1')} ` +
            `AND ${time} < ${instant('$2')} AND (${time} > ${instant('$1')} OR coalesce(key_hash > $3, true)) ` +
            `ORDER BY ${time}, key_hash LIMIT ${PAGE_ROWS}`,
          [String(after.time), String(to), after.hash],
        );
        return objectsOf({ columns: fields.map(({ name }) => name), rows });
      });
      const page = records.map((record) => rowFrom(table, record));
      yield page;
      if (page.length < PAGE_ROWS) return;
      after = { time: timeOf(table, page.at(-1)!), hash: records.at(-1)!.key_hash };
    }
  }

  identities(names: readonly string[]): Promise<Identity[]> {
    return this.call('READ ONLY', async (connection) => {
      const { rows } = await connection.query(
        `SELECT DISTINCT platform, username, user_id FROM ${connection.relation(MESSAGES.name)} ` +
          'WHERE username = ANY($1) OR lower(user_id) = ANY($1)',
        [names],
      );
      return rows as Identity[];
    });
  }

  async remove({ name }: Table, keys: readonly string[]): Promise<void> {
    await this.call('READ WRITE', async (connection) => {
      await connection.query(`DELETE FROM ${connection.relation(name)} WHERE key_hash = ANY($1)`, [
        keys.map(keyHash),
      ]);
      if (name === ALERTS.name) await dropDismissals(connection, (key) => keys.includes(key));
    });
  }

  keptOut(): Promise<string[]> {
    return this.call('READ ONLY', async (connection) => {
      if (!(await has(connection, ERASURES))) return [];
      return (await connection.query(`SELECT hash FROM ${connection.relation(ERASURES)}`)).rows.flat();
    });
  }

  keepOut(hashes: readonly string[]): Promise<void> {
    return this.call('READ WRITE', async (connection) => {
      await connection.lock('alone');
      const table = connection.relation(ERASURES);
      if (!(await has(connection, ERASURES)))
        await connection.query(`CREATE TABLE ${table} (hash text PRIMARY KEY)`);
      await connection.query(
        `INSERT INTO ${table} SELECT unnest(CAST($1 AS text[])) ON CONFLICT DO NOTHING`,
        [hashes],
      );
      const erased = new ErasedUsers(hashes);
      await dropDismissals(connection, (key) => erased.areInGroup(key.slice(key.indexOf('\n') + 1)));
    });
  }

  async close(): Promise<void> {
    this.connection?.end();
  }

  /** Calls are rare or large, so each has its own connection, and a writer does not hold two. */
  private async call<Result>(
    mode: 'READ ONLY' | 'READ WRITE',
    work: (connection: Connection) => Promise<Result>,
  ): Promise<Result> {
    const connection = (this.connection = new Connection(this.address, PLAIN_VALUES));
    try {
      await connection.connect();
      return await connection.transaction(mode, () => work(connection));
    } catch (error) {
      throw explain(error, `${mode === 'READ ONLY' ? 'read' : 'write to'} ${this.name}`);
    } finally {
      connection.end();
    }
  }
}

/** The dashboard keeps the keys of dismissed alerts, and a key ends with its group: a name, or a text. */
async function dropDismissals(connection: Connection, isErased: (key: string) => boolean): Promise<void> {
  if (!(await has(connection, 'dismissed_alerts'))) return;
  const table = connection.relation('dismissed_alerts');
  const keys: string[] = (await connection.query(`SELECT key FROM ${table}`)).rows.flat();
  await connection.query(`DELETE FROM ${table} WHERE key = ANY($1)`, [keys.filter(isErased)]);
}

async function has(connection: Connection, table: string): Promise<boolean> {
  const { rows } = await connection.query('SELECT 1 WHERE to_regclass($1) IS NOT NULL', [
    connection.relation(table),
  ]);
  return rows.length > 0;
}
