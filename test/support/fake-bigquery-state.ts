import { hash } from 'node:crypto';

/** A row as it landed, by column name, with ISO 8601 times. */
export type LandedRow = Record<string, any>; // eslint-disable-line @typescript-eslint/no-explicit-any

export interface FakeField {
  name: string;
  type: string;
  mode?: string;
  fields?: FakeField[];
}

export interface FakeTable {
  type?: string;
  creationTime?: string;
  numBytes?: string;
  labels?: Record<string, string>;
  schema?: { fields: FakeField[] };
  view?: { query: string };
}

export interface Faults {
  /** The reason for refusing a row, if it is to be refused. */
  refuse?: (row: LandedRow, table: string) => string | false | undefined;
  /** Every call fails as unavailable. */
  outage: boolean;
  /** No call, or none that this picks, is answered or has its body read. */
  silent: boolean | ((call: string) => boolean);
  /** Every write is forbidden. */
  permissionDenied: boolean;
  /** Streaming is forbidden, as in a project without billing. */
  sandbox: boolean;
  /** Rows that were just streamed cannot be deleted yet. */
  streamingBuffer: boolean;
  /** How many of the next writes exceed a quota. */
  quotaErrors: number;
  /** How many of the next writes land, and then lose their answer. */
  lostResponses: number;
  /** How many of the next REST reads find their connection closed. */
  hangUps?: number;
  /** The REST calls that never arrive, because a proxy answers them itself, with status 200. */
  intercepted?: { call: RegExp; headers: Record<string, string>; body: string };
  /** How many of the next streamed writes do not find their table, as happens to a new one. */
  tableNotFound: number;
  /** How many of the next load jobs start, and then fail through no fault of theirs. */
  failedLoads: number;
}

/** An error in the terms of both APIs. */
export class ServiceError extends Error {
  constructor(
    readonly http: number,
    readonly grpc: number,
    readonly reason: string,
    message: string,
  ) {
    super(message);
  }
}

export const notFound = (what: string) => new ServiceError(404, 5, 'notFound', `Not found: ${what}`);
export const invalid = (message: string) => new ServiceError(400, 3, 'invalid', message);
export const denied = (message: string) =>
  new ServiceError(403, 7, 'accessDenied', `Access Denied: ${message}`);

const YEAR = 365 * 86_400_000;

/** What the REST and gRPC sides of the fake share: one dataset. */
export class FakeDataset {
  readonly tables = new Map<string, FakeTable>();
  readonly faults: Faults = {
    outage: false,
    silent: false,
    permissionDenied: false,
    sandbox: false,
    streamingBuffer: false,
    quotaErrors: 0,
    lostResponses: 0,
    tableNotFound: 0,
    failedLoads: 0,
  };
  /** Each call, as `METHOD path` or `APPEND table`. */
  readonly calls: string[] = [];
  /** The fake runs no SQL but an erasure's: this gives any other query's result, with cells as the REST API sends them. */
  answer: (sql: string) => { fields: FakeField[]; rows: unknown[][] } = () => ({ fields: [], rows: [] });
  /** The queries that have run, and the bytes that each bills. */
  readonly statements: string[] = [];
  bytesBilled = 0;
  /** The bytes that a dry run reports. */
  estimate: (sql: string) => number = () => 0;
  /** The datasets that clients have made, by id. They share the tables of the fake's own. */
  readonly datasets = new Map<string, { access?: object[] }>();
  private readonly landed = new Map<string, LandedRow[]>();

  constructor(
    readonly project: string,
    readonly dataset: string,
  ) {}

  /** Every row that landed in a table, copies included. */
  rows(table: string): LandedRow[] {
    if (!this.landed.has(table)) this.landed.set(table, []);
    return this.landed.get(table)!;
  }

  /** The highest version of each key in a table, but for the rows that its view hides. */
  latest(table: string): LandedRow[] {
    const isHidden = this.hiddenIn(table);
    const rising = this.rows(table)
      .filter((row) => !isHidden(row))
      .toSorted((a, b) => a.version - b.version);
    return [...new Map(rising.map((row) => [row.key, row])).values()];
  }

  /** Which rows have a tombstone, by the hashes that the SQL of the table's view computes. */
  private hiddenIn(table: string): (row: LandedRow) => boolean {
    const view = [...this.tables.values()].find((one) =>
      one.view?.query.includes(`.${table}\` AS r WHERE NOT`),
    );
    const sql = view?.view?.query ?? '';
    const tombstones = new Set(
      this.rows(/\.([^.`]+_tombstones)`/.exec(sql)?.[1] ?? '').map(({ key }) => key),
    );
    const texts = [...sql.matchAll(/MD5\(CONCAT\((.*?)\)\)\) IN/g)].map(([, parts]) => [
      ...parts.matchAll(/'([^']*)'|r\.(\w+)/g),
    ]);
    return (row) =>
      tombstones.size > 0 &&
      texts.some((parts) =>
        tombstones.has(hash('md5', parts.map(([, text, name]) => text ?? row[name] ?? '').join(''))),
      );
  }

  /** Answers the queries by which a purge finds its work. */
  private survey(sql: string): unknown[] | undefined {
    const table = /FROM `[^`]*\.([^`]+)`/.exec(sql)?.[1] ?? '';
    if (sql.startsWith('SELECT MIN(ts)')) return [this.rows(table)[0]?.ts ?? null];
    if (sql.startsWith('SELECT DISTINCT h')) return this.rows(table).flatMap((row) => row.user_hashes ?? []);
    if (!sql.includes(' AS erased FROM')) return undefined;
    return [
      ...new Set(
        this.rows(table)
          .filter(this.hiddenIn(table))
          .map(({ ts }) => ts.slice(0, 10)),
      ),
    ];
  }

  /** Records a call, and returns whether to answer it. */
  receive(call: string): boolean {
    this.calls.push(call);
    const { silent } = this.faults;
    return !(typeof silent === 'function' ? silent(call) : silent);
  }

  land(table: string, rows: LandedRow[]): void {
    for (const row of rows) this.rows(table).push(row);
  }

  /** Runs a query, whose parameters are lists. */
  run(sql: string, lists: Map<string, Set<string>>): ReturnType<FakeDataset['answer']> {
    this.statements.push(sql);
    const found = this.survey(sql);
    if (found) return { fields: [{ name: 'found', type: 'STRING' }], rows: found.map((cell) => [cell]) };
    // This one expression is answered as if it were a column.
    sql = sql.replaceAll("CONCAT(CAST(version AS STRING), ' ', `key`)", '`identity`');
    const cell = (row: LandedRow, name: string) =>
      name === 'identity' ? `${row.version} ${row.key}` : row[name];
    const [, columns, searched] = /^SELECT (`(?:key|identity)`(?:, `\w+`)+) FROM `.*\.(.+)`$/.exec(sql) ?? [];
    if (searched) {
      const fields = columns.match(/\w+/g)!.map((name) => ({ name, type: 'STRING' }));
      return { fields, rows: this.rows(searched).map((row) => fields.map(({ name }) => cell(row, name))) };
    }
    const [, table, filter] = /^DELETE FROM `[^`]*\.([^`]+)`(?: AS r)? WHERE (.+)$/.exec(sql) ?? [];
    if (!table) return this.answer(sql);
    if (this.faults.sandbox) throw denied('DML queries are not allowed in the free tier');
    if (this.faults.streamingBuffer)
      throw invalid(`DELETE statement over table ${table} would affect rows in the streaming buffer`);
    const [, column, list] = /^`(\w+)` IN UNNEST\(@(\w+)\)$/.exec(filter) ?? [];
    const days: string[] = filter.match(/\d{4}-\d\d-\d\d/g) ?? [];
    const isHidden = this.hiddenIn(table);
    const isKept = (row: LandedRow) => {
      if (column) return !lists.get(list)!.has(cell(row, column));
      return table.endsWith('_tombstones')
        ? row.ts >= days[0]
        : !(days.includes(row.ts.slice(0, 10)) && isHidden(row));
    };
    this.landed.set(table, this.rows(table).filter(isKept));
    return { fields: [], rows: [] };
  }

  /** Uses up one of a counted fault, if any is left. */
  strikes(fault: 'quotaErrors' | 'lostResponses' | 'tableNotFound' | 'failedLoads'): boolean {
    return this.faults[fault] > 0 && this.faults[fault]-- > 0;
  }

  checkAvailable(): void {
    if (this.faults.outage) throw new ServiceError(503, 14, 'backendError', 'The service is unavailable.');
  }

  checkAllowed(): void {
    if (this.faults.permissionDenied) throw denied('Permission bigquery.tables.updateData denied.');
  }

  /** Throws what a write to this table would meet. Returns the table's fields. */
  admit(table: string, streamed: boolean): FakeField[] {
    this.checkAvailable();
    this.checkAllowed();
    if (streamed && this.faults.sandbox) throw denied('Streaming insert is not allowed in the free tier');
    if (this.strikes('quotaErrors')) throw new ServiceError(403, 8, 'quotaExceeded', 'Quota exceeded.');
    const fields = this.tables.get(table)?.schema?.fields;
    if (!fields || (streamed && this.strikes('tableNotFound'))) throw notFound(`Table ${table}`);
    return fields;
  }

  /** Why BigQuery would not take a row. */
  objection(table: string, row: LandedRow, streamed: boolean): string | undefined {
    const fields = this.tables.get(table)?.schema?.fields ?? [];
    const absent = fields.find(({ name, mode }) => mode === 'REQUIRED' && row[name.toLowerCase()] == null);
    if (absent) return `Missing required field: ${absent.name}`;
    const unknown = Object.keys(row).find((key) => !fields.some(({ name }) => name.toLowerCase() === key));
    if (unknown) return `No such field: ${unknown}`;
    const age = Date.now() - Date.parse(row.ts ?? row.window_start);
    if (streamed && (age > 10 * YEAR || age < -YEAR))
      return 'The partition value is outside the allowed bounds.';
    return this.faults.refuse?.(row, table) || undefined;
  }
}
