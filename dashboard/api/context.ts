import { DEFAULT_WINDOW_SECONDS } from '../../model/tables.js';
import type { Filters } from '../filters.js';
import { NoStoreError, type Sql, type Store } from '../store.js';
import { cached } from '../cache.js';
import { streamLister, type StreamLister } from '../streams/list.js';
import { readCatalogue, type Catalogue } from './catalogue.js';
import { censusTaker, type Presence } from './census.js';
import { RuleJobs } from './rule-jobs.js';

/** What every route works with. Its stores read as empty until a run has made them. */
export interface Context {
  store: Store;
  /** Where the rule tables are. */
  rules: Store;
  /** Set where rules can be applied to stored messages. */
  jobs?: RuleJobs;
  /** Changes whenever this server changes a rule, a dismissal or a message. */
  revision(): number;
  filters: Filters;
  /** Whether the server asks for a token. */
  hasToken: boolean;
  census(): Promise<Presence[]>;
  streams: StreamLister;
  catalogue(): Promise<Catalogue>;
}

export function unlessMissing<Value>(fallback: Value): (error: unknown) => Value {
  return (error) => {
    if (error instanceof NoStoreError) return fallback;
    throw error;
  };
}

function emptyUntilMade(store: Store): Store {
  return {
    ...store,
    query: <Row>(statement: Sql) => store.query<Row>(statement).catch(unlessMissing([])),
    windowSeconds: () => store.windowSeconds().catch(unlessMissing(DEFAULT_WINDOW_SECONDS)),
  };
}

/** A page's requests arrive together and begin with the same queries, which then run once. */
function sharing(store: Store): Store {
  const running = new Map<string, Promise<unknown>>();
  function share<Result>(key: string, start: () => Promise<Result>): Promise<Result> {
    if (!running.has(key))
      running.set(
        key,
        start().finally(() => running.delete(key)),
      );
    return running.get(key) as Promise<Result>;
  }
  return {
    ...store,
    query: <Row>(statement: Sql) => share(statement.render(store.dialect), () => store.query<Row>(statement)),
    execute: (statement) => store.execute(statement).finally(() => running.clear()),
    windowSeconds: () => share('', store.windowSeconds),
  };
}

function once<Value>(load: () => Promise<Value>): () => Promise<Value> {
  let value: Promise<Value> | undefined;
  return () => (value ??= load());
}

/** One request asks what the store holds several times, and must get one answer. */
export function forRequest(context: Context): Context {
  const { store, census } = context;
  return { ...context, census: once(census), store: { ...store, windowSeconds: once(store.windowSeconds) } };
}

export function createContext(
  stores: { store: Store; rules: Store },
  { offline = false, hasToken = false, ...filters }: Filters & { offline?: boolean; hasToken?: boolean },
  warn: (message: string) => void = console.warn,
): Context {
  let revision = Date.now();
  const revise = (): void => void revision++;
  const revising = (edited: Store): Store => ({
    ...emptyUntilMade(edited),
    execute: (statement) => edited.execute(statement).finally(revise),
  });
  const store = sharing(revising(stores.store));
  const lifetimeMs = store.isBilled ? 600_000 : 10_000;
  const catalogue = cached(() => readCatalogue(store, filters, offline), {
    lifetimeMs,
    entries: 1,
    characters: Infinity,
  });
  return {
    store,
    rules: revising(stores.rules),
    jobs: store.kind === 'duckdb' ? new RuleJobs(store.name, warn, revise) : undefined,
    revision: () => revision,
    filters,
    hasToken,
    census: censusTaker(store, filters),
    streams: streamLister(store, filters),
    catalogue: () => catalogue(''),
  };
}
