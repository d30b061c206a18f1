import type { Billing } from '../../clients/sql.js';
import { DUCKDB, literal } from '../../ledger/index.js';
import type { Page } from '../../model/page.js';
import { Serial } from '../../model/serial.js';
import { Sql, type StoreDialect, type Syntax } from '../../model/sql.js';
import type { Filters } from '../filters.js';
import { Changes } from './changes.js';
import {
  DAY,
  floorTo,
  readCensus,
  readSums,
  scanSql,
  type Reading,
  type Scan,
  type Wanted,
} from './rollup-sql.js';
import { RollupTable } from './rollup-table.js';

/** How many zoomed days outlive a refresh. */
const KEPT_ZOOMS = 4;

/** DuckDB's syntax, which notes the readings that a statement is made of. */
interface LocalSyntax extends Syntax {
  readings?: Reading[];
}

/** Renders as a reading of the rollups when a statement is tried here, and as `remote` for the store. */
function eitherSide(reading: Reading, remote: Sql): Sql {
  return new Sql((syntax: LocalSyntax) =>
    (syntax.readings?.push(reading) ? reading.query : remote).render(syntax),
  );
}

/** A billed store's sums by day, kept in this process. A day is scanned when first needed, and after it changes. */
export class Rollups {
  private table?: RollupTable;
  private readonly turns = new Serial();
  private readonly changes: Changes;
  private isLookDue = true;
  /** The days to scan again. Unset, it is all of them. */
  private stale?: Set<number>;
  /** The days that have messages, and those whose items are loaded. */
  private days: number[] = [];
  private readonly withItems = new Set<number>();
  /** In order of last use. */
  private zooms = new Set<number>();
  /** A failure that was billed stands until the next refresh, so that pages which ask again cost nothing. */
  private failure?: unknown;

  constructor(
    private readonly billing: Billing,
    private readonly dialect: StoreDialect,
    private readonly filters: Filters,
    budget: number,
  ) {
    this.changes = new Changes(billing, budget);
  }

  /** A query of a statistic's partial sums. `scan` gives the same from the messages. */
  sums(statistic: string, wanted: Wanted, scan: Sql): Sql {
    const reading = readSums(statistic, wanted, this.dialect);
    return reading ? eitherSide(reading, scan) : scan;
  }

  /** A whole statement, which only the rollups can answer. */
  census(channels: Sql, future: number): Sql {
    const reading = readCensus(channels, future, this.dialect);
    return eitherSide(reading, reading.query);
  }

  /** Makes the next answer look for changes first. */
  expire(): void {
    this.isLookDue = true;
    this.failure = undefined;
  }

  /** A statement's result, or nothing if it needs more than the rollups have. */
  async answer(statement: Sql): Promise<Page | undefined> {
    const readings: Reading[] = [];
    const syntax: LocalSyntax = { ...DUCKDB, text: literal, time: (utc) => `TIMESTAMP '${utc}'`, readings };
    const query = statement.render(syntax);
    if (readings.length === 0) return undefined;
    return this.turns.run(async () => {
      const table = (this.table ??= await RollupTable.create());
      if (!(await table.canAnswer(query))) return undefined;
      await this.update(table);
      for (const { items } of readings) if (items) await this.loadItems(table, items);
      return table.read(query);
    });
  }

  close(): Promise<void> {
    return this.turns.run(async () => this.table?.close());
  }

  private async update(table: RollupTable): Promise<void> {
    if (this.isLookDue) {
      const changed = await this.unlessFailed(() => this.changes.look());
      this.isLookDue = false;
      const stale = (this.stale = changed && this.stale && new Set([...this.stale, ...changed]));
      const sound = [...this.zooms].filter((zoom) => stale && !stale.has(floorTo(zoom, DAY)));
      this.zooms = new Set(sound.slice(-KEPT_ZOOMS));
      await table.replace(`zoom NOT IN (${[-1, ...this.zooms].join()})`, []);
    }
    if (this.stale?.size === 0) return;
    if (!this.stale) {
      await this.load(table, { activity: true });
      this.withItems.clear();
    }
    for (const items of [true, false]) {
      const days = [...(this.stale ?? [])].filter((day) => this.withItems.has(day) === items);
      if (days.length > 0) await this.load(table, { days, activity: true, items });
    }
    const { rows } = await table.read(`SELECT DISTINCT start - start % ${DAY} FROM rollups`);
    this.days = rows.flat() as number[];
    this.stale = new Set();
  }

  private async loadItems(
    table: RollupTable,
    { from = 0, to = Infinity, zooms }: NonNullable<Reading['items']>,
  ): Promise<void> {
    const days = this.days.filter((day) => day >= from && day + DAY <= to && !this.withItems.has(day));
    if (days.length > 0) await this.load(table, { days, items: true });
    for (const day of days) this.withItems.add(day);
    for (const zoom of zooms.filter((hour) => this.days.includes(floorTo(hour, DAY)))) {
      if (!this.zooms.delete(zoom)) await this.load(table, { days: [floorTo(zoom, DAY)], items: true, zoom });
      this.zooms.add(zoom);
    }
  }

  /** A scan of activity replaces all that is held of its days. A scan of items alone adds to it. */
  private load(table: RollupTable, scan: Scan): Promise<void> {
    const inDays = scan.days ? `start - start % ${DAY} IN (${scan.days.join()})` : 'TRUE';
    const pages = this.billing.pages(scanSql(scan, this.filters, this.dialect));
    return this.unlessFailed(() => table.replace(scan.activity ? inDays : 'FALSE', pages, scan.zoom));
  }

  private async unlessFailed<Result>(work: () => Promise<Result>): Promise<Result> {
    if (this.failure) throw this.failure;
    const before = this.billing.bytesBilled();
    return work().catch((error: unknown) => {
      if (this.billing.bytesBilled() > before) this.failure = error;
      throw error;
    });
  }
}
