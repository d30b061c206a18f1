import type { DuckDBConnection } from '@duckdb/node-api';
import type { Row, Table } from '../../model/tables.js';
import { rows } from './database.js';
import { quote } from './dialect.js';
import { keySql } from './schema.js';

const PAGE_ROWS = 20_000;
const PAGE_CHARACTERS = 32 * 1024 * 1024;

/** What one sink is owed: in each table, every row whose version is above the sink's cursor. */
export class Outbox {
  private constructor(
    readonly sink: string,
    private readonly connection: DuckDBConnection,
    private readonly cursors: Map<string, number>,
  ) {}

  static async open(sink: string, connection: DuckDBConnection): Promise<Outbox> {
    const found = await rows(connection, 'SELECT table_name, version FROM sink_cursors WHERE sink = $1', [
      sink,
    ]);
    return new Outbox(
      sink,
      connection,
      new Map(found.map(([table, version]) => [String(table), Number(version)])),
    );
  }

  /** Whether this store has never sent the sink a row. */
  get isNew(): boolean {
    return this.cursors.size === 0;
  }

  cursor(table: Table): number {
    return this.cursors.get(table.name) ?? 0;
  }

  /** The next rows owed, oldest first. Until the cursor moves, a page begins with the same rows. */
  async page(table: Table): Promise<Row[]> {
    const owed = `FROM ${table.name} WHERE version > ${this.cursor(table)}`;
    const [[last]] = await rows(
      this.connection,
      `SELECT max(version) FROM (SELECT version ${owed} ORDER BY version LIMIT ${PAGE_ROWS})`,
    );
    if (last === null) return [];
    const cells = table.columns.map(
      ({ name, type }) =>
        `${quote(name)}: ${type === 'timestamp' ? `epoch_ms(${quote(name)})` : quote(name)}`,
    );
    const result = await this.connection.stream(
      `SELECT to_json({"key": ${keySql(table)}, "version": version, ${cells.join(', ')}}) ` +
        `${owed} AND version <= ${last} ORDER BY version`,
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

  async countOwed(tables: readonly Table[]): Promise<number> {
    const counts = tables.map(
      (table) => `(SELECT count(*) FROM ${table.name} WHERE version > ${this.cursor(table)})`,
    );
    return Number((await rows(this.connection, `SELECT ${counts.join(' + ')}`))[0][0]);
  }

  /** For the ledger, once it has stored the cursor. */
  moved(table: Table, version: number): void {
    this.cursors.set(table.name, version);
  }
}
