import { quotedName, type BigQueryAddress } from '../../clients/bigquery-address.js';
import { Calls } from '../../clients/bigquery-calls.js';
import type { BigQueryOptions } from '../../clients/bigquery-options.js';
import { erasedDays, tombstoneTable } from '../../clients/bigquery-tombstones.js';
import { asFinal, CALL_DEADLINE, connect, findTable, joinPages, queryPages } from '../../clients/bigquery.js';
import type { Billing, DayStamps } from '../../clients/sql.js';
import type { Page } from '../../model/page.js';
import { MESSAGES } from '../../model/tables.js';

/** Queries a dataset, adds up the bytes billed, and tells which days' messages have changed. */
export class BilledReader implements Billing {
  private billed = 0;
  private erased?: { tombstones: string; stamps: DayStamps };
  private readonly messages: string;

  constructor(
    private readonly address: BigQueryAddress,
    private readonly options?: BigQueryOptions,
  ) {
    this.messages = address.table ?? MESSAGES.name;
  }

  bytesBilled(): number {
    return this.billed;
  }

  pages(statement: string): ReturnType<typeof queryPages> {
    return queryPages(this.address, statement, this.options, (bytes) => (this.billed += bytes));
  }

  read(statement: string): Promise<Page> {
    return joinPages(this.pages(statement));
  }

  async writeStamps(): Promise<DayStamps> {
    const { rows } = await this.read(
      'SELECT partition_id, total_rows, last_modified_time ' +
        `FROM ${quotedName(this.address, 'INFORMATION_SCHEMA.PARTITIONS')} AS p WHERE table_name = '${this.messages}' ORDER BY 1`,
    );
    const stamps = new Map<string, string>();
    for (const [partition, ...stamp] of rows) {
      // Streamed rows wait in `__UNPARTITIONED__` and the like, until BigQuery moves them to their days.
      if (String(partition).startsWith('__')) continue;
      // A user's own table need not be partitioned by day.
      const day = /^(\d{4})(\d\d)(\d\d)$/.exec(String(partition))?.slice(1).join('-') ?? '*';
      stamps.set(day, `${stamps.get(day) ?? ''} ${stamp.join()}`);
    }
    return stamps;
  }

  async erasureStamps(): Promise<DayStamps> {
    const tombstones = await this.tombstoneStamp();
    this.erased ??= { tombstones, stamps: new Map() };
    if (tombstones !== this.erased.tombstones) {
      const { rows } = await this.read(erasedDays(this.address, MESSAGES.name, this.messages));
      this.erased = { tombstones, stamps: new Map(rows.map(([day, count]) => [String(day), String(count)])) };
    }
    return this.erased.stamps;
  }

  /** A dataset of an earlier release has no tombstones until a run upgrades it. */
  private async tombstoneStamp(): Promise<string> {
    const name = tombstoneTable(this.address);
    const calls = new Calls(CALL_DEADLINE);
    const found = await connect(this.address, calls)
      .then((connection) => findTable(connection, name))
      .catch((error: unknown) => Promise.reject(asFinal(error)))
      .finally(() => calls.close());
    if (!found) return '';
    return (await this.read(`SELECT COUNT(*), MAX(ts) FROM ${quotedName(this.address, name)}`)).rows.join();
  }
}
