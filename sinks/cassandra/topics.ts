// The timeline of each topic, and its counts. Cassandra's own counters would add a replayed message again,
// so a minute is recounted from the timeline, and an hour from its minutes. Every step is idempotent.
import { randomUUID } from 'node:crypto';
import type { Client, types } from 'cassandra-driver';
import { isCounted } from '../../model/counted.js';
import type { Message } from '../../model/message.js';
import { MESSAGES, type Row } from '../../model/tables.js';
import { cqlTable, type CqlTable } from './schema.js';
import { equalTo, findRow, inParallel, quoted, remove, upsert } from './statements.js';

const [MINUTE, HOUR] = [60_000, 3_600_000];
const LABELS = ['negative', 'neutral', 'positive'];

/** The names of the counts, as in the SQL stores' views. */
const COUNTS = ['', '_to_500', '_to_5000', '_above_5000'].flatMap((band) =>
  ['messages', ...LABELS].map((kind) => kind + band),
);

/** The columns of a message that its timeline entries repeat. */
const COPIED = [
  'version',
  'platform',
  'id',
  'kind',
  'channel',
  'shared_from',
  'username',
  'followers',
  'text',
];

const TIMELINE: CqlTable = {
  name: 'topic_messages',
  columns: {
    topic: 'text',
    hour: 'timestamp',
    topic_sentiment: 'double',
    topic_sentiment_label: 'text',
    ...Object.fromEntries(['ts', 'key', ...COPIED].map((name) => [name, cqlTable(MESSAGES).columns[name]])),
  },
  primaryKey: '(topic, hour), ts, key',
};

/** Where any version of a message may have a timeline entry. It is written first, so no crash leaves one untraced. */
const PLACES: CqlTable = {
  name: 'chatbeam_topic_places',
  columns: { key: 'text', topic: 'text', ts: 'timestamp', version: 'bigint' },
  primaryKey: 'key, topic, ts',
};

const [MINUTES, HOURS] = ['topic_minute_counters', 'topic_hourly_counters'].map((name): CqlTable => ({
  name,
  columns: {
    topic: 'text',
    day: 'date',
    window_start: 'timestamp',
    revision: 'uuid',
    ...Object.fromEntries(COUNTS.map((count) => [count, 'bigint'])),
  },
  primaryKey: '(topic, day), window_start',
}));

export const TOPIC_TABLES = [TIMELINE, PLACES, MINUTES, HOURS];

interface Place {
  topic: string;
  ts: number;
}

const floor = (time: number, length: number): number => time - (time % length);
const dayOf = (time: number): string => new Date(time).toISOString().slice(0, 10);
const entryId = (key: string, { topic, ts }: Place) => ({ topic, hour: floor(ts, HOUR), ts, key });

/** Takes apart the message's `topic_scores`, each of which is like `pos +0.5000 Disaster`. */
function scoresOf(row: Row): Map<string, object> {
  return new Map(
    (row.topic_scores as string[]).map((item) => {
      const label = LABELS.find((name) => item.startsWith(name.slice(0, 3)));
      return [
        item.slice(12),
        { topic_sentiment: label && Number(item.slice(4, 11)), topic_sentiment_label: label },
      ];
    }),
  );
}

/** Changes some messages together with their timeline entries. `recount` then brings the counts up to date. */
export class TopicUpdate {
  private readonly changed: Place[] = [];

  constructor(private readonly client: Client) {}

  /** `store` writes the message itself. */
  async write(row: Row, store: () => Promise<void>): Promise<void> {
    const { client } = this;
    const { key, ts, version } = row;
    for (const topic of scoresOf(row).keys())
      await upsert(client, PLACES.name, { key, topic, ts }, { version }, version);
    await store();
    const places = await this.placesOf(key);
    // The timeline follows the stored version, which may be another writer's and higher than this one.
    const stored = places.length > 0 && (await findRow(client, MESSAGES, key));
    if (!stored) return;
    const scores = scoresOf(stored);
    const copied = Object.fromEntries(COPIED.map((name) => [name, stored[name]]));
    for (const place of places) {
      const score = place.ts === stored.ts && scores.get(place.topic);
      if (score)
        await upsert(client, TIMELINE.name, entryId(key, place), { ...copied, ...score }, stored.version);
      else await remove(client, TIMELINE.name, entryId(key, place), stored.version);
      this.changed.push(place);
    }
  }

  /** The messages and their places go last, so that an erasure that was cut short finds them again. */
  async erase(keys: readonly string[]): Promise<void> {
    const { client } = this;
    const found: { key: string; version: number }[] = [];
    await inParallel(keys, async (key) => {
      const [stored, places] = await Promise.all([findRow(client, MESSAGES, key), this.placesOf(key)]);
      const version = Math.max(stored?.version ?? 0, ...places.map((place) => place.version));
      for (const place of places) await remove(client, TIMELINE.name, entryId(key, place), version);
      this.changed.push(...places);
      if (version > 0) found.push({ key, version });
    });
    await this.recount();
    for (const table of [PLACES.name, MESSAGES.view]) {
      await inParallel(found, ({ key, version }) => remove(client, table, { key }, version));
    }
  }

  async recount(): Promise<void> {
    const windows = (length: number): Place[] => [
      ...new Map(
        this.changed.map(({ topic, ts }) => [
          `${floor(ts, length)} ${topic}`,
          { topic, ts: floor(ts, length) },
        ]),
      ).values(),
    ];
    await inParallel(windows(MINUTE), (minute) =>
      this.setCounts(MINUTES, minute, () => this.countMinute(minute)),
    );
    await inParallel(windows(HOUR), (hour) => this.setCounts(HOURS, hour, () => this.sumMinutes(hour)));
  }

  private async placesOf(key: string): Promise<(Place & { version: number })[]> {
    const { rows } = await this.client.execute(`SELECT * FROM ${PLACES.name} WHERE key = ?`, [key]);
    return rows.map(({ topic, ts, version }) => ({ topic, ts: Number(ts), version: Number(version) }));
  }

  private async countMinute({ topic, ts }: Place): Promise<number[]> {
    const entries = await this.client.execute(
      `SELECT kind, shared_from, followers, topic_sentiment_label FROM ${TIMELINE.name} ` +
        'WHERE topic = ? AND hour = ? AND ts >= ? AND ts < ?',
      [topic, floor(ts, HOUR), ts, ts + MINUTE],
    );
    const counts = COUNTS.map(() => 0);
    for await (const entry of entries) for (const name of countsOf(entry)) counts[COUNTS.indexOf(name)]++;
    return counts;
  }

  private async sumMinutes({ topic, ts }: Place): Promise<number[]> {
    const { rows } = await this.client.execute(
      `SELECT ${quoted(COUNTS)} FROM ${MINUTES.name} WHERE topic = ? AND day = ? AND window_start >= ? AND window_start < ?`,
      [topic, dayOf(ts), ts, ts + HOUR],
    );
    return COUNTS.map((name) => rows.reduce((sum, row) => sum + Number(row[name]), 0));
  }

  /** A compare-and-set on `revision` keeps a slow writer's count from replacing a later one. */
  private async setCounts(
    { name }: CqlTable,
    { topic, ts }: Place,
    count: () => Promise<number[]>,
  ): Promise<void> {
    const id = { topic, day: dayOf(ts), window_start: ts };
    const where = `WHERE ${equalTo(id)}`;
    const update = `UPDATE ${name} SET revision = ?, ${COUNTS.map((one) => `${one} = ?`).join(', ')} ${where} IF revision = ?`;
    let result = await this.client.execute(`SELECT revision FROM ${name} ${where}`, Object.values(id));
    do {
      // An update that was not applied returns the revision that it found.
      const revision: unknown = result.rows[0]?.revision ?? null;
      result = await this.client.execute(update, [
        randomUUID(),
        ...(await count()),
        ...Object.values(id),
        revision,
      ]);
    } while (!result.wasApplied());
  }
}

/** The counts that one timeline entry adds to. */
function countsOf({
  kind,
  shared_from: sharedFrom,
  followers,
  topic_sentiment_label: label,
}: types.Row): string[] {
  if (!isCounted({ kind, sharedFrom } as Message)) return [];
  const band = Number(followers) <= 500 ? '_to_500' : Number(followers) <= 5000 ? '_to_5000' : '_above_5000';
  const kinds = label ? ['messages', label as string] : ['messages'];
  return followers === null ? kinds : kinds.flatMap((name) => [name, name + band]);
}
