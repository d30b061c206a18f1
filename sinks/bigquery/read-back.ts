import type { TableMetadata } from '@google-cloud/bigquery';
import {
  formatAddress,
  parseAddress,
  quotedName,
  type BigQueryAddress,
} from '../../clients/bigquery-address.js';
import { Calls } from '../../clients/bigquery-calls.js';
import { explain, explainChange } from '../../clients/bigquery-errors.js';
import type { BigQueryOptions } from '../../clients/bigquery-options.js';
import { liveRows, tombstoneTable } from '../../clients/bigquery-tombstones.js';
import {
  CALL_DEADLINE,
  connect,
  findTable,
  isOurs,
  OWNER_LABEL,
  readPages,
  startQuery,
  type Connection,
} from '../../clients/bigquery.js';
import { digest } from '../../model/hash.js';
import { LAST_TIME } from '../../model/message.js';
import { objectsOf } from '../../model/page.js';
import {
  COLUMN_TYPES,
  createLayout,
  MESSAGES,
  type Layout,
  type Row,
  type Table,
} from '../../model/tables.js';
import { withTables } from '../../model/user-tables.js';
import { pack } from '../batches.js';
import { purge } from './purge.js';
import { storedName } from './tables.js';
import { fieldsOf, SQL_TYPES, sqlTypeOf } from './schema.js';
import { storedDefinitions } from './user-tables.js';
import { newestRows, viewsOf } from './view-sql.js';
import { ERASURES, rowFrom, type Identity, type Period, type ReadBack } from '../read-back.js';

const DAY_SECONDS = 86_400;

type Records = Record<string, unknown>[];
type Lists = Record<string, string[]>;

export class BigQueryReadBack implements ReadBack {
  readonly name: string;
  private readonly address: BigQueryAddress;
  private readonly calls = new Calls(CALL_DEADLINE);
  private connection?: Connection;
  private known?: { modified: string; hashes: string[] };

  constructor(
    url: string,
    private readonly options?: BigQueryOptions,
  ) {
    this.address = parseAddress(url);
    this.name = formatAddress(this.address);
  }

  /** A dataset has no settings: its columns are its table's, and its window is in its views' SQL. */
  async layout(): Promise<Layout | undefined> {
    const found = await findTable(await this.connect(), this.tableName(MESSAGES));
    if (!found) return undefined;
    const standard = fieldsOf(MESSAGES).map(({ name }) => name);
    const added = (isOurs(found) ? (found.schema?.fields ?? []) : []).flatMap((field) => {
      const type = COLUMN_TYPES.find((type) => SQL_TYPES[type] === sqlTypeOf(field));
      return type && !standard.includes(field.name!) ? [[field.name!, type] as const] : [];
    });
    const layout = createLayout(Object.fromEntries(added));
    const windowSeconds = (await this.windowOf(layout, found)) ?? layout.windowSeconds;
    return withTables({ ...layout, windowSeconds }, await storedDefinitions(await this.connect()));
  }

  private async windowOf(layout: Layout, messages: TableMetadata): Promise<number | undefined> {
    const name = this.address.table ? `${this.address.table}_windows` : 'channel_stats';
    const found = await findTable(await this.connect(), name);
    const millis = /UNIX_MILLIS\(m\.ts\), (\d+)\)/.exec(found?.view?.query ?? '')?.[1];
    if (millis || !found) return millis ? Number(millis) / 1000 : undefined;
    // Not every emulator gives a view's SQL back, but a label has its digest.
    const stored = (messages.schema?.fields ?? []).map((field) => field.name!);
    const columns = stored.filter((column) => column !== 'key' && column !== 'version');
    const destinations = [{ table: layout.messages, name: this.tableName(MESSAGES), created: 0, columns }];
    return Array.from({ length: DAY_SECONDS }, (_, at) => at + 1)
      .filter((seconds) => DAY_SECONDS % seconds === 0)
      .find((windowSeconds) => {
        const views = viewsOf(this.address, { ...layout, windowSeconds }, destinations);
        return Object.values(found.labels ?? {}).includes(
          digest(views.find((view) => view.name === name)!.sql),
        );
      });
  }

  async *rows(table: Table, { from, to }: Period): AsyncGenerator<Row[]> {
    if (!(await findTable(await this.connect(), this.tableName(table)))) return;
    const live = (await this.hasTombstones())
      ? liveRows(this.address, table.name, this.tableName(table))
      : this.quoted(table);
    const time = `r.\`${table.time}\``;
    const [first, last] = [from, Math.min(to - 1, LAST_TIME)].map((at) => `TIMESTAMP_MILLIS(${at})`);
    const sql = !table.time
      ? newestRows(this.quoted(table), table)
      : `SELECT r.* FROM ${live} AS r WHERE ${time} BETWEEN ${first} AND ${last} ` +
        `QUALIFY ROW_NUMBER() OVER (PARTITION BY DATE(${time}), r.key ORDER BY r.version DESC) = 1`;
    for await (const records of this.pages(sql)) yield records.map((record) => rowFrom(table, record));
  }

  async identities(names: readonly string[]): Promise<Identity[]> {
    const records = await this.query(
      `SELECT DISTINCT platform, username, user_id FROM ${this.quoted(MESSAGES)} ` +
        'WHERE username IN UNNEST(@names) OR LOWER(user_id) IN UNNEST(@names)',
      { names: [...names] },
    );
    return records.map(({ platform, username, user_id }) => [platform, username, user_id] as Identity);
  }

  async remove(table: Table, all: readonly string[]): Promise<void> {
    for (const keys of pack(all, (key) => key.length + 16, 1_000_000)) {
      await this.query(`DELETE FROM ${this.quoted(table)} WHERE \`key\` IN UNNEST(@keys)`, { keys });
    }
  }

  async purge(): Promise<void> {
    if (await this.hasTombstones()) await purge(await this.connect());
  }

  /** Looking at a table is free, so the query, which is billed, runs only after a change. */
  async keptOut(): Promise<string[]> {
    const connection = await this.connect();
    const found = await findTable(connection, ERASURES);
    if (!found) return [];
    const modified = `${found.lastModifiedTime} ${found.numRows}`;
    if (this.known?.modified !== modified || connection.emulated) {
      const records = await this.query(`SELECT user_hash FROM ${quotedName(this.address, ERASURES)}`);
      this.known = { modified, hashes: records.map(({ user_hash }) => String(user_hash)) };
    }
    return this.known.hashes;
  }

  async keepOut(hashes: readonly string[]): Promise<void> {
    const connection = await this.connect();
    if (!(await findTable(connection, ERASURES))) {
      const metadata = {
        description: 'Hashes of the users whom chatbeam keeps out.',
        labels: { [OWNER_LABEL]: 'table' },
        schema: { fields: [{ name: 'user_hash', type: 'STRING' }] },
      };
      await this.calls
        .run(() => connection.dataset.createTable(ERASURES, metadata))
        .catch((error: unknown) => {
          throw explain(error, `write to ${this.name}`);
        });
    }
    const values = hashes.map((hash) => `('${hash}')`).join(', ');
    await this.query(`INSERT INTO ${quotedName(this.address, ERASURES)} (user_hash) VALUES ${values}`);
  }

  async close(): Promise<void> {
    this.calls.close();
  }

  private async connect(): Promise<Connection> {
    return (this.connection ??= await connect(this.address, this.calls, this.options));
  }

  /** A dataset of an earlier release has none until a run upgrades it. */
  private async hasTombstones(): Promise<boolean> {
    return (await findTable(await this.connect(), tombstoneTable(this.address))) !== undefined;
  }

  private tableName(table: Table): string {
    return storedName(this.address, table);
  }

  private quoted(table: Table): string {
    return quotedName(this.address, this.tableName(table));
  }

  private async query(sql: string, lists?: Lists): Promise<Records> {
    const pages: Records[] = [];
    for await (const page of this.pages(sql, lists)) pages.push(page);
    return pages.flat();
  }

  private async *pages(sql: string, lists?: Lists): AsyncGenerator<Records> {
    const connection = await this.connect();
    try {
      const job = await startQuery(connection, sql, lists);
      for await (const page of readPages(connection, job)) yield objectsOf(page);
    } catch (error) {
      throw explainChange(error, `query ${this.name}`);
    }
  }
}
