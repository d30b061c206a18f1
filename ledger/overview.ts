import type { DuckDBConnection } from '@duckdb/node-api';
import { countedSql } from '../model/counted.js';
import { ALERTS } from '../model/tables.js';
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
  /** The new rows of `alerts`. Those of one rule and group whose windows overlap or touch are one incident. */
  alerts: { fired: number; incidents: number };
}

/** An overview of the counted messages whose version is above `version`, and the alerts that fired from `time` on. */
export async function overview(
  connection: DuckDBConnection,
  version: number,
  time: number,
): Promise<Overview> {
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
  const [[fired, incidents]] = await rows(
    connection,
    `SELECT count(*), count(*) FILTER (reach IS NULL OR reach < window_start) FROM (
       SELECT window_start, max(window_end) OVER (
         PARTITION BY alert_name, group_key ORDER BY window_start ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
       ) AS reach FROM ${ALERTS.name} WHERE version > ${version} AND fired_at >= epoch_ms(${time}))`,
  );
  return {
    alerts: { fired: Number(fired), incidents: Number(incidents) },
    emotes: await top('unnest(emotes)'),
    chatters: await top('username'),
    phrases: await top('unnest(phrases)'),
    sentiment: scores[0] === null ? null : { average, negative, neutral, positive },
  };
}
