import { meanScore } from '../../model/views.js';
import { PERSON } from '../filters.js';
import { during, sql, type Sql, type Store, type TimeRange } from '../store.js';
import { SLOT_MS, type Series } from './baseline.js';
import type { Burst } from './detect.js';
import { titleOf, type Said } from './title.js';

/** One chat. Videos are kept apart, since logs that hold only offsets all start at the same time. */
export interface Room {
  channel: string | null;
  videoId: string | null;
}

export type Moment = Room & Burst;

const SLOTS_A_DAY = 86_400_000 / SLOT_MS;
const LEADING_EMOTES = 3;

/** A title is taken from the start of this many of a moment's first messages. */
const TITLE_MESSAGES = 600;
const TITLE_CHARACTERS = 120;

const is = (column: Sql, value: string | null): Sql =>
  value === null ? sql`${column} IS NULL` : sql`${column} = ${value}`;

export const roomKey = ({ channel, videoId }: Room): string => JSON.stringify([channel, videoId]);

/** Each room's people by slot. A day travels as one string, since rows cost far more than characters. */
export async function readSeries(store: Store, filter: Sql, range: TimeRange): Promise<(Room & Series)[]> {
  const { divide, epochMs, type } = store.dialect;
  const rows = await store.query<{
    channel: string | null;
    video_id: string | null;
    days: number;
    packed: string;
  }>(sql`
    SELECT channel, video_id, days,
      STRING_AGG(CAST(users * ${SLOTS_A_DAY} + slot - days * ${SLOTS_A_DAY} AS ${sql.raw(type('string'))}), ',') AS packed
    FROM (
      SELECT channel, video_id, slot, ${divide(sql`slot`, SLOTS_A_DAY)} AS days, COUNT(DISTINCT person) AS users
      FROM (
        SELECT channel, video_id, ${divide(epochMs(sql`ts`), SLOT_MS)} AS slot, ${PERSON} AS person
        FROM messages WHERE ${filter} AND ${during('ts', range)}
      ) AS said GROUP BY channel, video_id, slot
    ) AS counted GROUP BY channel, video_id, days ORDER BY days`);
  const rooms = new Map<string, Room & Series>();
  for (const { channel, video_id: videoId, days, packed } of rows) {
    const key = roomKey({ channel, videoId });
    const room = rooms.get(key) ?? { channel, videoId, slots: [], users: [] };
    rooms.set(key, room);
    const cells = (JSON.parse(`[${packed}]`) as number[]).sort(
      (a, b) => (a % SLOTS_A_DAY) - (b % SLOTS_A_DAY),
    );
    for (const cell of cells) {
      room.slots.push(days * SLOTS_A_DAY + (cell % SLOTS_A_DAY));
      room.users.push(Math.floor(cell / SLOTS_A_DAY));
    }
  }
  return [...rooms.values()];
}

/** What was said in a moment. */
export interface Details {
  platform: string | null;
  messages: number;
  users: number;
  /** The mean over people, so that nobody weighs more by saying more. */
  sentiment: number | null;
  /** When the video began, by its messages' offsets. */
  videoStart: number | null;
  emotes: { emote: string; users: number }[];
  title: string | null;
}

/** The details of each moment, in order. One whose messages have been erased meanwhile has none. */
export async function readDetails(
  store: Store,
  filter: Sql,
  moments: Moment[],
): Promise<(Details | undefined)[]> {
  const { divide, epochMs, joinItems } = store.dialect;
  const times = moments.map(({ start, end }) => sql`ts >= ${new Date(start)} AND ts < ${new Date(end)}`);
  const cases = moments.map(
    ({ channel, videoId }, index) =>
      sql`WHEN ${times[index]} AND ${is(sql`channel`, channel)} AND ${is(sql`video_id`, videoId)} THEN ${index}`,
  );
  const days = new Set(
    moments.flatMap(({ start, end }) =>
      [start, end - 1].map((at) => new Date(at).toISOString().slice(0, 10)),
    ),
  );
  const span = {
    from: Math.min(...moments.map(({ start }) => start)),
    to: Math.max(...moments.map(({ end }) => end)),
  };
  const slots = moments.flatMap(({ start, end }) =>
    Array.from({ length: (end - start) / SLOT_MS }, (_, at) => start / SLOT_MS + at),
  );
  // Ranges suit an index. DuckDB has none, and looks a slot up faster than it compares every range.
  const inAny =
    store.kind === 'duckdb' ? sql`${divide(epochMs(sql`ts`), SLOT_MS)} IN ${slots}` : sql.join(times, ' OR ');
  const said = sql`(
    SELECT CASE ${sql.join(cases, ' ')} END AS moment, ${PERSON} AS person, platform, ts, video_offset, sentiment, emotes, id, text
    FROM messages WHERE ${filter} AND ${during('ts', span)} AND (${inAny})
      AND day IN ${[...days].map((day) => sql.raw(`DATE '${day}'`))}
  ) AS said`;
  const [totals, emotes, texts] = await Promise.all([
    store.query<
      Omit<Details, 'emotes' | 'videoStart' | 'title'> & { moment: number; began: number | null }
    >(sql`
      SELECT moment, MAX(platform) AS platform, SUM(lines) AS messages, COUNT(person) AS users,
        ${sql.raw(meanScore('score', store.dialect))} AS sentiment, MAX(began) AS began
      FROM (
        SELECT moment, person, MAX(platform) AS platform, COUNT(*) AS lines, ${sql.raw(meanScore('sentiment', store.dialect))} AS score,
          MAX(${epochMs(sql`ts`)} - video_offset * 1000) AS began
        FROM ${said} WHERE moment IS NOT NULL GROUP BY moment, person
      ) AS people GROUP BY moment`),
    store.query<{ moment: number; emote: string; users: number }>(sql`
      SELECT moment, emote, users FROM (
        SELECT moment, emote, users, ROW_NUMBER() OVER (PARTITION BY moment ORDER BY users DESC, emote) AS place
        FROM (
          SELECT moment, emote, COUNT(DISTINCT person) AS users FROM ${said} ${sql.raw(joinItems('said.emotes', 'emote'))}
          WHERE moment IS NOT NULL GROUP BY moment, emote
        ) AS used WHERE users > 1
      ) AS ranked WHERE place <= ${LEADING_EMOTES} ORDER BY moment, place`),
    store.query<Said & { moment: number }>(sql`
      SELECT moment, person, text FROM (
        SELECT moment, person, SUBSTR(text, 1, ${TITLE_CHARACTERS}) AS text,
          ROW_NUMBER() OVER (PARTITION BY moment ORDER BY ts, id) AS place
        FROM ${said} WHERE moment IS NOT NULL AND person IS NOT NULL
      ) AS numbered WHERE place <= ${TITLE_MESSAGES} ORDER BY moment, place`),
  ]);
  return moments.map((_, index) => {
    const found = totals.find(({ moment }) => moment === index);
    const leading = emotes
      .filter(({ moment }) => moment === index)
      .map(({ emote, users }) => ({ emote, users }));
    const title = titleOf(texts.filter(({ moment }) => moment === index));
    return found && { ...found, videoStart: found.began, emotes: leading, title };
  });
}
