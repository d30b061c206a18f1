import type { Retraction } from '../model/events.js';
import { createLayout } from '../model/tables.js';
import { isErased } from '../model/erasure.js';
import { ErasedUsers } from '../model/erased-users.js';
import type { Sink } from './sink.js';
import type { ReadBack } from './read-back.js';

const RELOAD_INTERVAL = 60_000;

/**
 * Makes a sink leave out the users whom its store has forgotten, whoever is writing, and carry out the
 * `rows` of a `Retraction`.
 */
export function keepingOut(sink: Sink, store: ReadBack, interval = RELOAD_INTERVAL): Sink {
  let erased = new ErasedUsers();
  let loadedAt = -Infinity;
  return {
    name: sink.name,
    views: sink.views,
    open: (layout) => sink.open(layout),
    async write(table, rows) {
      if (performance.now() - loadedAt >= interval) {
        erased = new ErasedUsers(await store.keptOut());
        loadedAt = performance.now();
      }
      const kept = erased.isEmpty ? rows : rows.filter((row) => !isErased(erased, table, row));
      return kept.length > 0 ? sink.write(table, kept) : [];
    },
    async erase(erasure: Retraction) {
      await sink.erase?.(erasure);
      for (const table of createLayout().tables) {
        const keys = erasure.rows?.[table.name];
        if (keys?.length) await store.remove(table, keys);
      }
    },
    async close() {
      await Promise.all([sink.close(), store.close()]);
    },
  };
}
