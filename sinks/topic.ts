import { digest } from '../model/hash.js';
import { toJsonRow } from '../model/rows.js';
import { MESSAGES, type Row, type Table } from '../model/tables.js';
import { withoutSecrets } from '../model/urls.js';
import type { Publication, Publisher } from './publisher.js';
import type { Sink } from './sink.js';

/** Checks that a topic is there, and closes its publisher if not. */
export async function checked(publisher: Publisher): Promise<Publisher> {
  try {
    await publisher.check();
    return publisher;
  } catch (error) {
    await publisher.close();
    throw error;
  }
}

/** A URL's query says how to connect, and not where to. */
export function topicName(url: string): string {
  return withoutSecrets(url).split('?', 1)[0];
}

/**
 * Each message is published as JSON, which reads back as our own record. A user's table goes only to the topics
 * that it names, since the readers of any other expect messages alone.
 */
function messagesOf(table: Table, rows: readonly Row[], topic: string): Publication[] {
  if (table.definition?.topics?.includes(topic)) {
    return rows.map((row) => ({
      payload: JSON.stringify({ _table: table.view, ...toJsonRow(table, row) }),
      id: digest(table.view, row.key),
      time: row[table.time] as number | undefined,
    }));
  }
  if (table.name !== MESSAGES.name) return [];
  return rows.map((row) => ({
    payload: JSON.stringify(toJsonRow(table, row)),
    id: row.id as string,
    time: row[table.time] as number,
  }));
}

/**
 * A topic as a sink. `encode` gives one publication for each row, or none for a table that is not published.
 * A topic cannot replace a row, so a reader may get one twice: of those with one `key`, the highest `version` holds.
 */
export function createTopicSink(
  url: string,
  connect: (url: string) => Promise<Publisher>,
  encode = messagesOf,
): Sink {
  const name = topicName(url);
  let publisher: Publisher | undefined;
  let closes = 0;

  return {
    name,
    views: encode === messagesOf ? [MESSAGES.view] : undefined,

    async open() {
      if (publisher) return;
      const closesBefore = closes;
      const opened = await checked(await connect(url));
      // It may have been closed while it connected.
      if (closes === closesBefore) publisher = opened;
      else await opened.close();
    },

    async write(table, rows) {
      if (!publisher) throw new Error(`${name} is not open.`);
      const publications = encode(table, rows, name);
      const unpublished = publications.length > 0 ? await publisher.publish(publications) : [];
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
