import { toJsonRow } from '../model/rows.js';
import { MESSAGES } from '../model/tables.js';
import { connectPublisher, type Publisher } from './publisher.js';
import type { Sink, SinkContext } from './sink.js';

/**
 * An output that publishes each message as JSON, which reads back as our own record. A topic cannot
 * replace a row, so a reader may get one twice: of those with one `key`, the highest `version` holds.
 */
export function createTopicSink(url: string, _context: SinkContext): Sink {
  let publisher: Publisher | undefined;
  let messages = MESSAGES.name;
  let closes = 0;

  return {
    name: url,

    async open(layout) {
      messages = layout.messages.name;
      if (publisher) return;
      const closesBefore = closes;
      const opened = await connectPublisher(url);
      if (closes === closesBefore) publisher = opened;
      else await opened.close();
    },

    async write(table, rows) {
      if (table.name !== messages) return [];
      if (!publisher) throw new Error(`${url} is not open.`);
      const unpublished = await publisher.publish(
        rows.map((row) => ({
          payload: JSON.stringify(toJsonRow(table, row)),
          id: row.id as string,
          time: row[table.time] as number,
        })),
      );
      return unpublished.map(({ index, reason }) => ({ key: rows[index].key, reason }));
    },

    async close() {
      closes++;
      const open = publisher;
      publisher = undefined;
      await open?.close();
    },
  };
}
