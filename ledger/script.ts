import type { DuckDBConnection } from '@duckdb/node-api';
import type { VersionClock } from '../model/rows.js';
import type { Table } from '../model/tables.js';
import { rows } from './database.js';
import { widen } from './dialect.js';
import { loadColumns, type PackedColumn } from './pack.js';
import { RowBatch } from './row-batch.js';

/**
 * One transaction, sent to DuckDB as a single call. Awaiting its statements one by one would leave DuckDB
 * idle whenever this thread is busy with the next batch.
 */
export class Script {
  /** The highest version that it gives a row in each table. */
  readonly versions = new Map<string, number>();
  /** Tables whose rows get their versions in SQL, counting up from `nextVersion()`. */
  readonly numberedInSql: Table[] = [];
  private readonly statements: string[] = [];
  private readonly temporaries: string[] = [];

  constructor(
    readonly connection: DuckDBConnection,
    private readonly clock: VersionClock,
  ) {}

  add(...statements: string[]): void {
    this.statements.push(...statements);
  }

  /** Makes a table of a query's result for the rest of the transaction, and returns its name. */
  temporary(query: string): string {
    const name = this.reserveName();
    this.add(`CREATE OR REPLACE TEMP TABLE ${name} AS ${query}`);
    return name;
  }

  /** Gives a batch's rows their versions, and returns them as a relation for the rest of the transaction. */
  async stage<Element>(batch: RowBatch<Element>): Promise<string> {
    return widen(await this.stageNarrow(batch), batch.emptyColumns().values());
  }

  /** As `stage`, without the empty columns, which take DuckDB longer to parse than a small batch to store. */
  async stageNarrow<Element>(batch: RowBatch<Element>): Promise<string> {
    const query = await batch.load(this.connection, this.reserveName(), this.clock.take(batch.size));
    this.versions.set(batch.table.name, this.clock.last);
    return this.temporary(query);
  }

  /** Returns a query of some columns' rows, for the rest of the transaction. */
  stageColumns(columns: readonly PackedColumn[]): Promise<string> {
    return loadColumns(this.connection, this.reserveName(), columns);
  }

  /** Stores rows by key. Of those with one key, the first in `order` wins, and by default the newest. */
  async put<Element>(
    table: Table<Element>,
    elements: Iterable<Element>,
    order = 'version DESC',
  ): Promise<void> {
    const batch = new RowBatch(table);
    let [first, last] = [Infinity, -Infinity];
    for (const element of elements) {
      batch.add(element, table.keyOf(element).toWellFormed());
      const { windowStart } = element as { windowStart: number };
      first = Math.min(first, windowStart);
      last = Math.max(last, windowStart);
    }
    if (batch.size === 0) return;
    const staged = await this.stage(batch);
    // The key of a user's table includes its window, so DuckDB can skip the rows of other periods.
    const near = table.definition?.windows
      ? `window_start BETWEEN epoch_ms(${first}) AND epoch_ms(${last}) AND `
      : '';
    const rivals = `${near}"key" IN (SELECT "key" FROM ${staged})`;
    const winners = this.temporary(
      `FROM (FROM ${staged} UNION ALL BY NAME FROM ${table.name} WHERE ${rivals}) ` +
        `QUALIFY row_number() OVER (PARTITION BY "key" ORDER BY ${order}) = 1`,
    );
    this.add(
      `DELETE FROM ${table.name} WHERE ${rivals} AND version NOT IN (SELECT version FROM ${winners})`,
      `INSERT INTO ${table.name} BY NAME FROM ${winners} SEMI JOIN ${staged} USING (version) ORDER BY version`,
    );
  }

  /** Whether a table that is seldom used has rows, or is about to get some. */
  async hasRows(table: string): Promise<boolean> {
    return (
      this.versions.has(table) || (await rows(this.connection, `SELECT 1 FROM ${table} LIMIT 1`)).length > 0
    );
  }

  /** A version above all that were handed out. Stage nothing after asking for it. */
  nextVersion(): number {
    return this.clock.take(1);
  }

  /** SQL that gives a query's rows new versions for `table`, in some order. Stage nothing after asking for it. */
  numbering(table: Table, order: string): string {
    this.numberedInSql.push(table);
    const highest = `greatest(${this.nextVersion()}, (SELECT max(version) FROM ${table.name}))`;
    return `${highest} + row_number() OVER (ORDER BY ${order})`;
  }

  /** Commits all of it, or throws and leaves the rollback to the caller. DuckDB has it all as soon as this returns. */
  async run(): Promise<void> {
    if (this.statements.length === 0) return;
    const drops = this.temporaries.map((name) => `DROP TABLE ${name}`);
    await this.connection.run(['BEGIN', ...this.statements, ...drops, 'COMMIT'].join(';\n'));
  }

  /** Runs all of it, lends its connection to `inspect`, and rolls it back. */
  async rehearse<Result>(inspect: () => Promise<Result>): Promise<Result> {
    try {
      await this.connection.run(['BEGIN', ...this.statements].join(';\n'));
      return await inspect();
    } finally {
      await this.connection.run('ROLLBACK');
    }
  }

  private reserveName(): string {
    const name = `scratch_${this.temporaries.length}`;
    this.temporaries.push(name);
    return name;
  }
}
