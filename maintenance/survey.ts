import { ErasedUsers, userHashes } from '../model/erased-users.js';
import { isErased, personalFields } from '../model/erasure.js';
import type { User } from '../model/events.js';
import { ALERTS, MESSAGES, TALLIES, type Layout, type Row, type Table } from '../model/tables.js';
import type { ReadBack } from '../sinks/read-back.js';
import { ALL_TIME } from './remote.js';

/**
 * The keys of the rows that erasing some users takes from an output's tables, by table. They include the
 * alerts and tallies that count those users' messages and nobody else's.
 */
export async function erasedKeys(
  store: ReadBack,
  layout: Layout,
  users: readonly User[],
  tables: readonly Table[],
): Promise<Record<string, string[]>> {
  const erased = new ErasedUsers(userHashes(users));
  const fields = personalFields(layout.messages);
  const keys = new Map(tables.map((table) => [table, new Set<string>()]));
  // Alerts by their tag, and tallies by what they count.
  const counts = new Map<string, { table: Table; row: Row; theirs?: true; others?: true }[]>();
  const tallied = (...parts: unknown[]): string => JSON.stringify(parts);
  for (const table of tables.filter((one) => one !== MESSAGES)) {
    for await (const page of store.rows(table, ALL_TIME)) {
      for (const row of page) {
        if (isErased(erased, table, row)) keys.get(table)!.add(row.key);
        else if (
          table === ALERTS ||
          (table === TALLIES && fields.some(({ field }) => field === row.metric))
        ) {
          const name = table === ALERTS ? String(row.tag) : tallied(row.metric, row.channel, row.item);
          (counts.get(name) ?? counts.set(name, []).get(name)!).push({ table, row });
        }
      }
    }
  }
  // BigQuery bills for the messages, so they are read only if the answer depends on them.
  for await (const page of counts.size > 0 || keys.has(MESSAGES)
    ? store.rows(layout.messages, ALL_TIME)
    : []) {
    for (const message of page) {
      const whose = isErased(erased, MESSAGES, message) ? 'theirs' : 'others';
      if (whose === 'theirs') keys.get(MESSAGES)?.add(message.key);
      const items = fields.flatMap(({ name, field }) =>
        [message[name] ?? []].flat().map((item) => tallied(field, message.channel, item)),
      );
      for (const name of [...(message.alert_tags as string[]), ...items]) {
        for (const count of counts.get(name) ?? []) {
          if (message.ts! >= count.row.window_start! && message.ts! < count.row.window_end!)
            count[whose] = true;
        }
      }
    }
  }
  for (const { table, row, theirs, others } of [...counts.values()].flat()) {
    if (theirs && !others) keys.get(table)!.add(row.key);
  }
  return Object.fromEntries([...keys].map(([table, found]) => [table.name, [...found]]));
}
