import type { Job, TableMetadata } from '@google-cloud/bigquery';
import {
  formatAddress,
  fullName,
  latestRows,
  parseAddress,
  quotedName,
} from '../../clients/bigquery-address.js';
import { Calls } from '../../clients/bigquery-calls.js';
import { explain } from '../../clients/bigquery-errors.js';
import type { BigQueryOptions } from '../../clients/bigquery-options.js';
import { liveRows, tombstoneTable } from '../../clients/bigquery-tombstones.js';
import {
  asFinal,
  CALL_DEADLINE,
  connect,
  findTable,
  isOurs,
  readPage,
  startQuery,
  type Connection,
  type Page,
} from '../../clients/bigquery.js';
import { retry } from '../../model/backoff.js';
import { ChatbeamError, describeError } from '../../model/errors.js';
import { digest } from '../../model/hash.js';
import { MESSAGES } from '../../model/tables.js';
import { decodeRecords } from '../records.js';
import type { Chunk, Source, SourceContext } from '../source.js';

/** A page is asked for this often, over about a minute, before the read fails. */
const PAGE_ATTEMPTS = 9;
const MAX_PAGE_ROWS = 10_000;

/** The input `bigquery:PROJECT.DATASET`: its view `messages`, or the table or view that `?table=` names. */
export async function openBigQuery(url: string, context: SourceContext): Promise<Source> {
  const address = parseAddress(url);
  const calls = new Calls(CALL_DEADLINE);
  try {
    return await startReading(await connect(address, calls, context.options as BigQueryOptions), context);
  } catch (error) {
    calls.close();
    throw asFinal(error);
  }
}

async function startReading(connection: Connection, context: SourceContext): Promise<Source> {
  const { address } = connection;
  const name = address.table ?? MESSAGES.view;
  const label = fullName(address, name);
  const found = await findTable(connection, name);
  if (!found) throw new ChatbeamError(`There is no table or view ${label}. Name one with ?table=NAME.`);
  const columns = columnsOf(found);
  const hasVersions = ['key', 'version', 'ts'].every((column) => columns.includes(column));
  const isErasable = hasVersions && (await findTable(connection, tombstoneTable(address))) !== undefined;
  const table = isErasable ? liveRows(address, MESSAGES.name, name) : quotedName(address, name);
  const others = columns.filter((column) => column !== 'key' && column !== 'day' && column !== 'version');
  const sql = hasVersions ? latestRows(table, others, 'ts') : `SELECT * FROM ${table}`;
  try {
    const job = await startQuery(connection, sql);
    const first = await readPage(connection, job, undefined, Math.min(context.batchSize, MAX_PAGE_ROWS));
    if (!first.columns.some((column) => column.toLowerCase() === 'text')) {
      throw new ChatbeamError(
        `${label} has no column "text". Make a view that gives its messages that name.`,
      );
    }
    return new BigQuerySource(connection, context, {
      job,
      first,
      label,
      isStored: hasVersions || isOurs(found),
    });
  } catch (error) {
    throw explain(error, `read ${label}`);
  }
}

function columnsOf(found: TableMetadata): string[] {
  return (found.schema?.fields ?? []).map(({ name = '' }) => name.toLowerCase());
}

interface Result {
  job: Job;
  first: Page;
  label: string;
  /** Whether chatbeam wrote the rows, so that their phrases and scores are its own. */
  isStored: boolean;
}

class BigQuerySource implements Source {
  readonly name: string;
  readonly bounded = true;
  readonly size: number;
  private rowNumber = 0;
  /** How often each row without an id has appeared. */
  private readonly repeats = new Map<string, number>();

  constructor(
    private readonly connection: Connection,
    private readonly context: SourceContext,
    private readonly result: Result,
  ) {
    this.name = formatAddress(connection.address);
    this.size = result.first.total;
  }

  async *read(signal: AbortSignal): AsyncIterable<Chunk> {
    const stop = (): void => this.connection.calls.close();
    signal.addEventListener('abort', stop);
    try {
      let page: Page | undefined = this.result.first;
      while (page && !signal.aborted) {
        if (page.rows.length > 0) yield this.decode(page);
        page = page.next === undefined ? undefined : await this.fetch(page.next);
      }
    } finally {
      signal.removeEventListener('abort', stop);
    }
  }

  async close(): Promise<void> {
    this.connection.calls.close();
  }

  /** Returns nothing if the source is closed meanwhile. */
  private async fetch(token: string): Promise<Page | undefined> {
    const { signal } = this.connection.calls;
    const size = Math.min(this.context.batchSize, MAX_PAGE_ROWS);
    const read = (): Promise<Page> =>
      readPage(this.connection, this.result.job, token, size).catch((cause: unknown) => {
        throw explain(cause, `read ${this.result.label}`);
      });
    try {
      return await retry(read, {
        attempts: PAGE_ATTEMPTS,
        signal,
        onRetry: (error, attempt) =>
          attempt === 1 && this.context.warn(`${describeError(error)} Trying again.`),
      });
    } catch (error) {
      if (signal.aborted) return undefined;
      throw asFinal(error);
    }
  }

  private decode({ columns, rows }: Page): Chunk {
    const names = columns.map((column) => column.toLowerCase());
    const time = Date.now();
    const records = rows.map((values) => {
      const row = Object.fromEntries(names.map((name, index) => [name, values[index]]));
      // The views leave out the version, by which the decoder knows a stored row.
      const payload = JSON.stringify(this.result.isStored ? { ...row, version: 0 } : row);
      const deliveryId = row.id == null || row.id === '' ? this.inventId(payload) : this.result.label;
      return { payload, source: `${this.result.label}:${++this.rowNumber}`, deliveryId, time };
    });
    return { ...decodeRecords(records, this.context), progress: rows.length };
  }

  /** Rows come in no fixed order, so an id is made of the content and of how many equal rows came before. */
  private inventId(payload: string): string {
    const content = digest(payload);
    const before = this.repeats.get(content) ?? 0;
    this.repeats.set(content, before + 1);
    return digest(content, before);
  }
}
