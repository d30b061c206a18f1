import { DEFAULT_WINDOW_SECONDS } from '../../model/tables.js';
import type { Filters } from '../filters.js';
import { NoStoreError, type Sql, type Store } from '../store.js';
import { cached } from '../cache.js';
import { readCatalogue, type Catalogue } from './catalogue.js';
import { censusTaker, type Presence } from './census.js';

/** What every route works with. Its stores read as empty until a run has made them. */
export interface Context {
  store: Store;
  /** Where the rule tables are. */
  rules: Store;
  filters: Filters;
  /** Whether the server asks for a token. */
  hasToken: boolean;
  census(): Promise<Presence[]>;
  catalogue(): Promise<Catalogue>;
}

function unlessMissing<Value>(fallback: Value): (error: unknown) => Value {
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
): Context {
  const store = sharing(emptyUntilMade(stores.store));
  const lifetimeMs = store.isBilled ? 600_000 : 10_000;
  const catalogue = cached(() => readCatalogue(store, filters, offline), {
    lifetimeMs,
    entries: 1,
    characters: Infinity,
  });
  return {
    store,
    rules: emptyUntilMade(stores.rules),
    filters,
    hasToken,
    census: censusTaker(store, filters),
    catalogue: () => catalogue(''),
  };
}
