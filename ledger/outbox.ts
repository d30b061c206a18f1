import type { DuckDBConnection } from '@duckdb/node-api';
import type { Row, Table } from '../model/tables.js';
import { rows, withConnection, type Database } from './database.js';
import { quote } from './dialect.js';
import { PENDING_ERASURES, STILL_DUE } from './queues.js';
import { keySql } from './schema.js';

const PAGE_ROWS = 20_000;
const PAGE_CHARACTERS = 32 * 1024 * 1024;

/** What one sink is owed: in each table, every row whose version is above the sink's cursor. */
export class Outbox {
  private constructor(
    readonly sink: string,
    private readonly database: Database,
    private readonly cursors: Map<string, number>,
  ) {}

  static async open(sink: string, database: Database): Promise<Outbox> {
    const sql = 'SELECT table_name, version FROM sink_cursors WHERE sink = $1';
    const found = await withConnection(database, (connection) => rows(connection, sql, [sink]));
    return new Outbox(
      sink,
      database,
      new Map(found.map(([table, version]) => [String(table), Number(version)])),
    );
  }

  /** Whether the sink has a cursor in a table yet. */
  follows(table: Table): boolean {
    return this.cursors.has(table.name);
  }

  cursor(table: Table): number {
    return this.cursors.get(table.name) ?? 0;
  }

  /** The next rows owed, oldest first. Until the cursor moves, a page begins with the same rows. */
  page(table: Table, limit = PAGE_ROWS): Promise<Row[]> {
    const owed = this.owedIn(table);
    return withConnection(this.database, (connection) => readRows(connection, table, owed, limit));
  }

  async countOwed(tables: readonly Table[]): Promise<number> {
    const counts = tables.map((table) => `(SELECT count(*) FROM ${table.name} WHERE ${this.owedIn(table)})`);
    const [[owed]] = await withConnection(this.database, (connection) =>
      rows(connection, `SELECT ${counts.join(' + ')}`),
    );
    return Number(owed);
  }

  /** For the ledger, once it has stored the cursor. */
  moved(table: Table, version: number): void {
    this.cursors.set(table.name, version);
  }

  private owedIn(table: Table): string {
    return `version > ${this.cursor(table)}${table === PENDING_ERASURES ? ` AND ${STILL_DUE}` : ''}`;
  }
}

/** The oldest rows that `filter` picks, by version: up to `limit`, and fewer if they are large. */
export async function readRows(
  connection: DuckDBConnection,
  table: Table,
  filter: string,
  limit = PAGE_ROWS,
): Promise<Row[]> {
  const picked = `FROM ${table.name} WHERE ${filter}`;
  const [[last]] = await rows(
    connection,
    `SELECT max(version) FROM (SELECT version ${picked} ORDER BY version LIMIT ${limit})`,
  );
  if (last === null) return [];
  const cells = table.columns.map(
    ({ name, type }) => `${quote(name)}: ${type === 'timestamp' ? `epoch_ms(${quote(name)})` : quote(name)}`,
  );
  const result = await connection.stream(
    `SELECT to_json({"key": ${keySql(table)}, "version": version, ${cells.join(', ')}}) ` +
      `${picked} AND version <= ${last} ORDER BY version`,
  );
  const page: Row[] = [];
  let characters = 0;
  for await (const chunk of result) {
    for (const json of chunk.getColumnValues(0) as string[]) {
      page.push(JSON.parse(json) as Row);
      if ((characters += json.length) > PAGE_CHARACTERS) return page;
    }
  }
  return page;
}
