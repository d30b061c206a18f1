import { toJsonRow } from '../model/rows.js';
import { MESSAGES } from '../model/tables.js';
import { LazyPublisher } from './publisher.js';
import type { Sink } from './sink.js';

/**
 * An output that publishes each message as JSON, which reads back as our own record. A topic cannot
 * replace a row, so a reader may get one twice: of those with one `key`, the highest `version` holds.
 */
export function createTopicSink(url: string): Sink {
  const publisher = new LazyPublisher(url);
  let messages = MESSAGES.name;

  return {
    name: publisher.name,

    async open(layout) {
      messages = layout.messages.name;
      await publisher.open();
    },

    async write(table, rows) {
      if (table.name !== messages) return [];
      const unpublished = await publisher.publish(
        rows.map((row) => ({
          payload: JSON.stringify(toJsonRow(table, row)),
          id: row.id as string,
          time: row[table.time] as number,
        })),
      );
      return unpublished.map(({ index, reason }) => ({ key: rows[index].key, reason }));
    },

    close: () => publisher.close(),
  };
}
