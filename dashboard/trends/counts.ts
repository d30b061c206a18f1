import { sql, type Sql, type Store } from '../store.js';
import { reusedAs, termsOf, type TrendKind } from './terms.js';

/** How many people took part in the range, and in the time before it. */
export interface Users {
  users: number;
  usersBefore: number;
}

export interface Rise extends Users {
  kind: TrendKind;
  term: string;
  /** The z-score of the difference between the two shares of people. */
  score: number;
  /** Stands for the first message of the range that has the term. */
  origin: number;
}

/** The messages of both periods, and the time at which the later begins. */
export interface Periods {
  filter: Sql;
  from: number;
}

const FEWEST_USERS = 3;
/** The least factor by which a term's share of people must grow, and the least score. */
const LEAST_GROWTH = 1.5;
const LEAST_SCORE = 2.5;
const MOST_RISES = 5000;
const MOST_LANGUAGES = 8;

/** A message with no author counts as a person of its own. */
const said = ({ dialect }: Store, { filter, from }: Periods, as = sql`AS`): Sql => sql`
  said ${as} (
    SELECT COALESCE(username, user_id, id) AS person, ts >= ${new Date(from)} AS is_recent,
      (${dialect.epochMs(sql`ts`)} - ${from}) * 1000 + MOD(LENGTH(text), 1000) AS origin, text, lang, hashtags, emotes
    FROM messages WHERE ${filter}
  )`;

export async function countUsers(store: Store, periods: Periods): Promise<Users> {
  const [row] = await store.query<{ recent: number; earlier: number }>(sql`
    WITH ${said(store, periods)}
    SELECT COUNT(DISTINCT CASE WHEN is_recent THEN person END) AS recent,
      COUNT(DISTINCT CASE WHEN NOT is_recent THEN person END) AS earlier FROM said`);
  return { users: row?.recent ?? 0, usersBefore: row?.earlier ?? 0 };
}

async function mainLanguages(store: Store, { filter }: Periods): Promise<string[]> {
  const rows = await store.query<{ lang: string }>(sql`
    SELECT lang FROM messages WHERE ${filter} AND lang IS NOT NULL
    GROUP BY lang ORDER BY COUNT(*) DESC, lang LIMIT ${MOST_LANGUAGES}`);
  return rows.map(({ lang }) => lang);
}

/** The terms that a clearly greater share of people used in the range than before it. */
export async function countRises(store: Store, periods: Periods, all: Users): Promise<Rise[]> {
  const float = (value: Sql): Sql => sql`CAST(${value} AS ${sql.raw(store.dialect.type('float'))})`;
  const share = sql`(${float(sql`recent`)} / ${all.users})`;
  const shareBefore = sql`(${float(sql`earlier`)} / ${all.usersBefore})`;
  const pooled = sql`(${float(sql`recent + earlier`)} / ${all.users + all.usersBefore})`;
  const error = sql`SQRT(${pooled} * (1 - ${pooled}) * ${1 / all.users + 1 / all.usersBefore})`;
  const rows = await store.query<Omit<Rise, keyof Users> & { recent: number; earlier: number }>(sql`
    WITH ${said(store, periods, reusedAs(store))},
    ${termsOf(store, sql`person, is_recent, origin`, await mainLanguages(store, periods))},
    people AS (
      SELECT kind, term, is_recent, MIN(origin) AS origin FROM terms GROUP BY kind, term, is_recent, person
    ),
    counted AS (
      SELECT kind, term, COUNT(CASE WHEN is_recent THEN 1 END) AS recent,
        COUNT(CASE WHEN NOT is_recent THEN 1 END) AS earlier, MIN(CASE WHEN is_recent THEN origin END) AS origin
      FROM people GROUP BY kind, term
    )
    SELECT kind, term, recent, earlier, origin, (${share} - ${shareBefore}) / NULLIF(${error}, 0) AS score FROM counted
    WHERE recent >= ${FEWEST_USERS} AND ${share} >= ${shareBefore} * ${LEAST_GROWTH}
    ORDER BY score DESC, term LIMIT ${MOST_RISES}`);
  return rows
    .filter(({ score }) => score >= LEAST_SCORE)
    .map(({ recent, earlier, score, ...rise }) => ({
      ...rise,
      users: recent,
      usersBefore: earlier,
      score: Number(score.toFixed(2)),
    }));
}
