import { ALERT_TAG, MAX_OVERLAP, USERS_TAG } from '../model/alert-tag.js';
import { AUTHOR_KEY } from '../model/alert-windows.js';
import { countedSql } from '../model/counted.js';
import { LAST_TIME } from '../model/message.js';
import { ALERTS } from '../model/tables.js';
import type { BatchTags, Busy } from './batch-tags.js';
import { raiseFormat } from './format.js';
import { NOTIFICATIONS, retract } from './queues.js';
import { HORIZON } from './retention.js';
import type { Script } from './script.js';
import { tagsWhere } from './side-tags.js';

// Alerts are counted from the stored messages' tags and the side tags, in the transaction that stores them, so they are exact
// across restarts and for messages of any age. `alert_counters` holds partial sums by tag and pane: a slice
// of time that no window's edge cuts, so that a message is counted once however many windows hold it.
// Distinct users cannot be summed, so they are counted from the messages, in the windows that have enough of those.
// model/alert-windows.ts gives the same alerts in code, for everything that has no ledger.

/** A tag's rule, as a struct of texts, which are empty if it is not a valid tag. */
const RULE = `regexp_extract(tag, '${ALERT_TAG}', ['length', 'slide', 'threshold', 'name'])`;

const millis = (field: string): string => `1000 * TRY_CAST(rule.${field} AS BIGINT)`;

/** The counted rows of `messages`, summed by tag and pane. */
export function panes(messages: string): string {
  return `SELECT tag, second - second % gcd(${millis('length')}, ${millis('slide')}) AS pane, count(*) AS messages
    FROM (
      SELECT *, ${RULE} AS rule
      FROM (SELECT epoch_ms(ts) // 1000 * 1000 AS second, unnest(alert_tags) AS tag FROM ${messages} WHERE ${countedSql()}))
    GROUP BY ALL HAVING bool_or(${millis('length')} <= ${millis('slide')} * ${MAX_OVERLAP})`;
}

const COUNTS_USERS = `regexp_matches(tag, '${USERS_TAG}')`;

/** The starts of the windows that hold a time, as rows. */
const starts = (time: string): string =>
  `unnest(range(${time} - ${time} % slide, greatest(${time} - length, -1), -slide))`;

/** Those of `windows` that have enough distinct users among the messages `tagged`, or need none. */
function withEnoughUsers(windows: string, tagged: string): string {
  return `(WITH
    rules AS (SELECT DISTINCT tag, length, slide, threshold FROM ${windows} WHERE ${COUNTS_USERS}),
    authors AS (
      SELECT DISTINCT rules.*, author, second - second % gcd(length, slide) AS pane
      FROM (SELECT epoch_ms(ts) // 1000 * 1000 AS second, ${AUTHOR_KEY} AS author, unnest(alert_tags) AS tag
        FROM ${tagged} WHERE ${countedSql()}) JOIN rules USING (tag)),
    crowded AS (
      SELECT tag, start FROM (SELECT tag, threshold, author, ${starts('pane')} AS start FROM authors)
      GROUP BY tag, start, threshold HAVING count(DISTINCT author) >= threshold)
    FROM ${windows} WHERE NOT ${COUNTS_USERS} UNION ALL FROM ${windows} SEMI JOIN crowded USING (tag, start))`;
}

/**
 * The windows that reach their rule's count, from a relation like `panes`, whose `is_added` picks the panes that
 * matter. `tagged` has those windows' messages, and can be left out if no rule counts distinct users.
 */
export function windowsOf(panes: string, tagged?: string): string {
  return `WITH
    counts AS MATERIALIZED (FROM ${panes}),
    busy AS (
      SELECT tag, ${millis('length')} AS length, ${millis('slide')} AS slide, TRY_CAST(rule.threshold AS BIGINT) AS threshold
      FROM (SELECT tag, ${RULE} AS rule, sum(messages) AS total FROM counts GROUP BY tag) WHERE total >= threshold),
    reached AS (
      SELECT tag, start, length, slide, threshold, least(start + length, ${LAST_TIME}) AS finish, CAST(sum(messages) AS BIGINT) AS messages,
        regexp_extract(tag, '${ALERT_TAG}', 4) AS alert_name, regexp_replace(tag, '${ALERT_TAG}', '') AS group_key
      FROM (SELECT *, ${starts('pane')} AS start FROM counts JOIN busy USING (tag)) WHERE start >= ${HORIZON}
      GROUP BY tag, start, length, slide, threshold HAVING sum(messages) >= threshold AND bool_or(is_added))
    SELECT start || '-' || finish || ' ' || alert_name || chr(10) || group_key AS "key", alert_name, group_key,
      epoch_ms(start) AS window_start, epoch_ms(finish) AS window_end, messages, tag
    FROM ${tagged ? withEnoughUsers('reached', tagged) : 'reached'}`;
}

/** A rule whose count or slide has changed has two tags for one alert. The busier tag wins. */
const ONE_PER_KEY = 'QUALIFY row_number() OVER (PARTITION BY "key" ORDER BY messages DESC, tag) = 1';

/** What the tags of one alert have in common: all but the slide and count. */
const FAMILY = `regexp_replace(tag, '/[0-9]+/[0-9]+u? ', ' ')`;

/**
 * Counts the tags of `removed` out and those of `added` in, and updates the alerts whose windows hold them.
 * An alert that no longer reaches its count is retracted. Nothing is announced.
 */
export function recountAlerts(script: Script, removed: string, added = `(FROM ${removed} LIMIT 0)`): void {
  const changes = script.temporary(
    `SELECT tag, 1000 * CAST(split_part(tag, '/', 1) AS BIGINT) AS length, pane, sum(messages) AS messages
     FROM (SELECT * REPLACE (-messages AS messages) FROM (${panes(removed)}) UNION ALL ${panes(added)})
     GROUP BY ALL HAVING sum(messages) <> 0 OR ${COUNTS_USERS}`,
  );
  script.add(raiseFormat(`EXISTS (FROM ${changes} WHERE ${COUNTS_USERS})`));
  // A tag can hold a message's text, so a pane that comes to zero must leave no row.
  const touched = `(tag, pane) IN (SELECT tag, pane FROM ${changes})`;
  const sums = script.temporary(
    `SELECT tag, pane, sum(messages) AS messages
     FROM (FROM alert_counters WHERE ${touched} UNION ALL SELECT tag, pane, messages FROM ${changes}) GROUP BY ALL`,
  );
  script.add(
    `DELETE FROM alert_counters WHERE ${touched}`,
    `INSERT INTO alert_counters FROM ${sums} WHERE messages > 0`,
  );
  const [first, last, end] = ['min(pane - length)', 'max(pane)', 'max(pane + length)'].map(
    (bound) => `(SELECT ${bound} FROM ${changes})`,
  );
  const related = `${FAMILY} IN (SELECT ${FAMILY} FROM ${changes})`;
  const affected = `${related} AND epoch_ms(window_start) BETWEEN greatest(${first}, ${HORIZON}) AND ${last}`;
  const counts = `(SELECT tag, pane, sum(messages) AS messages, true AS is_added FROM alert_counters
    WHERE pane BETWEEN ${first} AND ${end} AND ${related} GROUP BY tag, pane)`;
  const tagged = tagsWhere(`ts BETWEEN epoch_ms(${first}) AND epoch_ms(${end})`);
  const reached = script.temporary(`FROM (${windowsOf(counts, tagged)}) WHERE ${affected} ${ONE_PER_KEY}`);
  retract(script, ALERTS, `${affected} AND "key" NOT IN (SELECT "key" FROM ${reached})`);
  const changed = script.temporary(
    `SELECT r.*, coalesce(old.fired_at, epoch_ms(${Date.now()})) AS fired_at,
       ${script.numbering(ALERTS, 'r.window_start, r."key"')} AS version
     FROM ${reached} AS r LEFT JOIN ${ALERTS.name} AS old USING ("key")
     WHERE old.messages IS DISTINCT FROM r.messages OR old.tag <> r.tag`,
  );
  script.add(
    `DELETE FROM ${ALERTS.name} WHERE "key" IN (SELECT "key" FROM ${changed})`,
    `INSERT INTO ${ALERTS.name} BY NAME FROM ${changed}`,
  );
}

/**
 * Counts the tags of the newly stored `messages`, and stores each window that they bring to its rule's
 * count, or further above it. A new alert whose window ends after `announceAfter` gets a notification,
 * unless it overlaps an earlier one of its rule and group.
 */
export async function raiseAlerts(
  script: Script,
  messages: string,
  tags: BatchTags,
  announceAfter: number,
): Promise<void> {
  if (tags.reach.ofUsers) script.add(raiseFormat());
  const busy = await tags.busy(script.connection);
  if (!busy) return script.add(`INSERT INTO alert_counters ${panes(messages)}`);
  const { reach } = busy;
  const added = script.temporary(panes(messages));
  const reached = windowsAtCount(added, busy);
  const nearby = `window_end >= epoch_ms(${reach.from}) AND window_start <= epoch_ms(${reach.to})`;
  const alerts = script.temporary(
    `SELECT r.*, coalesce(old.fired_at, epoch_ms(${Date.now()})) AS fired_at, old."key" IS NULL AS is_new,
       ${script.nextVersion()} + row_number() OVER (ORDER BY r.window_start, r."key") AS version
     FROM (${reached}) AS r LEFT JOIN (FROM ${ALERTS.name} WHERE ${nearby}) AS old USING ("key")`,
  );
  if (announceAfter < Infinity) {
    script.add(announce(alerts, messages, nearby, Math.max(announceAfter, 0)));
    script.numberedInSql.push(NOTIFICATIONS);
  }
  script.add(
    `INSERT INTO alert_counters FROM ${added}`,
    `DELETE FROM ${ALERTS.name} WHERE ${nearby} AND "key" IN (SELECT "key" FROM ${alerts} WHERE NOT is_new)`,
    `INSERT INTO ${ALERTS.name} BY NAME SELECT * EXCLUDE (is_new) FROM ${alerts}`,
  );
  script.numberedInSql.push(ALERTS);
}

/** Run it before `added` goes into the counters. */
function windowsAtCount(added: string, { reach: { from, to, ofUsers }, filter }: Busy): string {
  const counts = `(
    SELECT *, false AS is_added FROM alert_counters
    WHERE pane BETWEEN ${from} AND ${to} AND ${filter ?? `tag IN (SELECT tag FROM ${added})`}
    UNION ALL SELECT *, true FROM ${added} WHERE ${filter ?? 'true'})`;
  const tagged = ofUsers && tagsWhere(`ts BETWEEN epoch_ms(${ofUsers.from}) AND epoch_ms(${ofUsers.to})`);
  return `${windowsOf(counts, tagged)} ${ONE_PER_KEY}`;
}

function announce(alerts: string, messages: string, nearby: string, after: number): string {
  const overlaps = `o.alert_name = a.alert_name AND o.group_key = a.group_key
    AND o.window_start < a.window_end AND o.window_end > a.window_start`;
  return `INSERT INTO ${NOTIFICATIONS.name} BY NAME
    WITH news AS (FROM ${alerts} WHERE is_new AND window_end > epoch_ms(${after}))
    SELECT a.* EXCLUDE (is_new),
      (SELECT arg_max(left(text, 500), ts) FROM (SELECT ts, text, unnest(alert_tags) AS tag FROM ${messages}) AS m
       WHERE m.tag = a.tag AND m.ts >= a.window_start AND m.ts < a.window_end) AS sample
    FROM news AS a
    WHERE NOT EXISTS (FROM (FROM ${ALERTS.name} WHERE ${nearby}) AS o WHERE ${overlaps})
      AND NOT EXISTS (FROM news AS o WHERE ${overlaps} AND o.version < a.version)`;
}
