import type { DuckDBConnection } from '@duckdb/node-api';
import { countedSql } from '../model/counted.js';
import { rows } from './database.js';

export interface Ranked {
  name: string;
  count: number;
}

/** What stands out in some stored messages. */
export interface Overview {
  emotes: Ranked[];
  chatters: Ranked[];
  phrases: Ranked[];
  /** Null when none was scored. */
  sentiment: { average: number; negative: number; neutral: number; positive: number } | null;
}

/** An overview of the counted messages whose version is above `version`. */
export async function overview(connection: DuckDBConnection, version: number): Promise<Overview> {
  const counted = `FROM message_rows WHERE version > ${version} AND ${countedSql()}`;
  const top = async (names: string): Promise<Ranked[]> => {
    const found = await rows(
      connection,
      `SELECT name, count(*) FROM (SELECT ${names} AS name ${counted})
       WHERE name IS NOT NULL GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 5`,
    );
    return found.map(([name, count]) => ({ name: String(name), count: Number(count) }));
  };
  const labels = ['negative', 'neutral', 'positive'].map((label) => `count_if(sentiment_label = '${label}')`);
  const [scores] = await rows(connection, `SELECT round(avg(sentiment), 4), ${labels.join(', ')} ${counted}`);
  const [average, negative, neutral, positive] = scores.map(Number);
  return {
    emotes: await top('unnest(emotes)'),
    chatters: await top('username'),
    phrases: await top('unnest(phrases)'),
    sentiment: scores[0] === null ? null : { average, negative, neutral, positive },
  };
}
