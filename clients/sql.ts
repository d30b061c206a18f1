import { ChatbeamError } from '../model/errors.js';
import type { Page } from '../model/page.js';
import { Registry, type Connector } from '../model/registry.js';
import type { StoreDialect } from '../model/sql.js';
import { withoutSecrets } from '../model/urls.js';

/** A store whose views can be queried. It connects at its first query, and every failure is a `ChatbeamError`. */
export interface SqlStore {
  /** The system, such as `postgres`. */
  kind: string;
  /** Its file or address, without secrets. */
  name: string;
  dialect: StoreDialect;
  /** Whether its statistics views read counters. If not, each query of one scans the messages. */
  hasCounters: boolean;
  /** Whether scans are billed, so that answers are worth caching and ranges worth narrowing. */
  isBilled: boolean;
  /** Set if `isBilled`. */
  billing?: Billing;
  /** Runs a query, in which a bare name means one of the views. */
  read(statement: string): Promise<Page>;
  /** Changes the rules or the dismissed alerts, and returns how many rows changed. A read-only store has none. */
  edit?(statement: string): Promise<number>;
  /** Creates the rule tables, in a store where they can be missing. */
  createRuleTables?(): Promise<void>;
  /** The length of the statistics views' windows. */
  windowSeconds(): Promise<number>;
  /** Where retention has dropped messages: the time before which only their counts are left. */
  horizon?(): Promise<number>;
  close(): Promise<void>;
}

/** By UTC day, as `YYYY-MM-DD`, a text that changes when that day's messages do. `*` stands for every day. */
export type DayStamps = ReadonlyMap<string, string>;

/** What a reader needs to scan a billed store sparingly. */
export interface Billing {
  /** For this store's queries so far. */
  bytesBilled(): number;
  /** As `read`, for a large result. */
  pages(statement: string): AsyncIterable<Page>;
  /** Changed by writes. It scans no messages, and may be late in showing streamed rows. */
  writeStamps(): Promise<DayStamps>;
  /** Changed by erasures since the first call. After a new erasure, it scans the keys of all messages. */
  erasureStamps(): Promise<DayStamps>;
}

/** Nothing has been stored there yet. A run may change that at any time. */
export class NoStoreError extends ChatbeamError {}

/** The sinks that speak SQL. `defineSink` lists them here too, since transforms read their rules from them. */
export const SQL_STORES = new Registry<
  Connector & { sql?(url: string, options: object): Promise<SqlStore> }
>();

/** `options` are those of the URL's connector. */
export async function openSql(url: string, options: object = {}): Promise<SqlStore> {
  const store = await SQL_STORES.find(url)?.sql?.(url, options);
  if (store) return store;
  throw new ChatbeamError(
    `"${withoutSecrets(url)}" is not a SQL store. Use ${SQL_STORES.usage(({ sql }) => sql)}.`,
  );
}

/** Runs one query on an output that speaks SQL. */
export async function querySql(url: string, statement: string, options?: object): Promise<Page> {
  const store = await openSql(url, options);
  return store.read(statement).finally(() => store.close());
}
