import type { KeyedStore } from '../../beam/host.js';
import type { KeyedState, StateRow } from '../../ledger/index.js';

/** A stateful step's values in the ledger. They commit with the open batch. */
export function ledgerStore(state: KeyedState, name: string): KeyedStore {
  let loaded = new Map<string, StateRow[]>();
  return {
    async load(keys) {
      loaded = await state.load(name, new Map(keys.map((key) => [key, undefined])));
      return new Map(Array.from(loaded, ([key, [{ value }]]) => [key, value]));
    },
    async save(changes, horizon) {
      for (const { key, text, expires } of changes) {
        for (const row of loaded.get(key) ?? []) state.remove(row);
        if (text) state.add(name, key, text, undefined, expires === Infinity ? 0 : Math.ceil(expires));
      }
      // A message with a wrong date in the future must not expire every other key.
      if (horizon > 0) state.expire(name, Math.min(horizon, Date.now()));
    },
  };
}
