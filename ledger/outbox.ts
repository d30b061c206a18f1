import type { DuckDBConnection } from '@duckdb/node-api';
import {
  DEAD_LETTERS,
  DELIVERY_FAILURES,
  type DeliveryFailure,
  type Row,
  type Table,
} from '../model/tables.js';
import { ChatbeamError } from '../model/errors.js';
import { chunks, rows, withConnection } from './database.js';
import { keySql, literal, quote, valuesOf } from './dialect.js';
import { DROP_DELIVERED_ERASURES, PENDING_ERASURES, STILL_DUE } from './queues.js';
import { readRouting, rowsFor, type Routing } from './routes.js';
import type { Writer } from './writer.js';

const PAGE_ROWS = 20_000;
const PAGE_CHARACTERS = 32 * 1024 * 1024;

/** One sink's pending rows: in each table, every row routed to it whose version is above the sink's cursor. */
export class Outbox {
  private constructor(
    private readonly sink: string,
    private readonly writer: Writer,
    private readonly cursors: Map<string, number>,
    private readonly routing: Routing,
  ) {}

  static async open(sink: string, writer: Writer): Promise<Outbox> {
    const found = await writer.read(
      `SELECT table_name, version FROM sink_cursors WHERE sink = ${literal(sink)}`,
    );
    const cursors = new Map(found.map(([table, version]) => [table, Number(version)]));
    return new Outbox(sink, writer, cursors, await readRouting(writer));
  }

  /** Whether the sink has a cursor in a table yet. */
  follows(table: Table): boolean {
    return this.cursors.has(table.name);
  }

  cursor(table: Table): number {
    return this.cursors.get(table.name) ?? 0;
  }

  /** The next pending rows, oldest first. Until the cursor moves, a page begins with the same rows. */
  page(table: Table, limit = PAGE_ROWS): Promise<Row[]> {
    const pending = this.pendingIn(table);
    return withConnection(this.writer.database, (connection) => readRows(connection, table, pending, limit));
  }

  async countPending(tables: readonly Table[]): Promise<number> {
    const counts = tables.map((table) => `(SELECT count(*) ${this.pendingIn(table)})`);
    const [[pending]] = await withConnection(this.writer.database, (connection) =>
      rows(connection, `SELECT ${counts.join(' + ')}`),
    );
    return Number(pending);
  }

  /** Moves a cursor, and records in the same transaction the rows that the sink refused. */
  async advance(table: Table, version: number, failures: DeliveryFailure[] = []): Promise<void> {
    await this.writer.write(async (script) => {
      await script.put(DELIVERY_FAILURES, failures);
      script.add(
        `INSERT OR REPLACE INTO sink_cursors VALUES (${literal(this.sink)}, '${table.name}', ${version})`,
      );
      if (table === PENDING_ERASURES) script.add(DROP_DELIVERED_ERASURES);
    }).done;
    this.cursors.set(table.name, version);
  }

  private pendingIn(table: Table): string {
    return `FROM ${rowsFor(table, this.sink, this.routing)} WHERE version > ${this.cursor(table)}${table === PENDING_ERASURES ? ` AND ${STILL_DUE}` : ''}`;
  }
}

export async function dropOutputs(writer: Writer, names: readonly string[]): Promise<void> {
  const known = (await writer.read('SELECT DISTINCT sink FROM sink_cursors')).flat();
  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined) {
    throw new ChatbeamError(
      `The ledger knows no output ${unknown}. \`chatbeam outputs\` lists those that it does.`,
    );
  }
  await writer.write((script) =>
    script.add(`DELETE FROM sink_cursors WHERE sink IN (${valuesOf(names)})`, DROP_DELIVERED_ERASURES),
  ).done;
}

export async function outputsPendingErasure(writer: Writer, version: number): Promise<string[]> {
  const behind = await writer.read(
    `SELECT sink FROM sink_cursors AS c WHERE table_name = '${PENDING_ERASURES.name}' AND EXISTS
       (FROM ${PENDING_ERASURES.name} AS p WHERE kind IN ('user', 'account') AND p.version > c.version AND p.version <= ${version})
     ORDER BY sink`,
  );
  return behind.flat();
}

export async function* rowsBetween(
  writer: Writer,
  table: Table,
  { from, to }: { from: number; to: number },
): AsyncGenerator<Row[]> {
  const isOpen = table === DEAD_LETTERS ? 'resolved_at IS NULL' : 'true';
  const wanted = `${isOpen} AND ts >= epoch_ms(${from}) AND ts < epoch_ms(${to}) AND version <= ${writer.version()}`;
  for (let after = 0; ;) {
    const page = await withConnection(writer.database, (connection) =>
      readRows(connection, table, `FROM ${table.name} WHERE ${wanted} AND version > ${after}`, 10_000),
    );
    if (page.length === 0) return;
    after = page.at(-1)!.version;
    yield page;
  }
}

/** The oldest rows of `picked`, a FROM and a WHERE clause, by version: up to `limit`, and fewer if they are large. */
async function readRows(
  connection: DuckDBConnection,
  table: Table,
  picked: string,
  limit = PAGE_ROWS,
): Promise<Row[]> {
  const [[last]] = await rows(
    connection,
    `SELECT max(version) FROM (SELECT version ${picked} ORDER BY version LIMIT ${limit})`,
  );
  if (last === null) return [];
  const cells = table.columns.map(
    ({ name, type }) => `${quote(name)}: ${type === 'timestamp' ? `epoch_ms(${quote(name)})` : quote(name)}`,
  );
  const result = chunks(
    connection,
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
