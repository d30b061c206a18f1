import { describeError } from '../model/errors.js';
import { RUN_COUNTERS } from '../model/tables.js';
import { userTables } from '../model/user-tables.js';
import { compact } from './counters.js';
import { NOTIFICATIONS } from './queues.js';
import { deliveredRows, dropMessages, expired, HORIZON } from './retention.js';
import { setSetting, setting } from './settings.js';
import { SIDE_TAGS } from './side-tags.js';
import type { Writer } from './writer.js';

const INTERVAL = 3_600_000;
const DAY = 86_400_000;

/** The most messages that one transaction drops, so that a live run's commits get their turn. */
const DROP_ROWS = 500_000;

export interface HousekeepingOptions {
  /** How many milliseconds to keep messages for. Zero is for ever. The ledger remembers it for later runs. */
  retention?: number;
  /** The milliseconds between passes. */
  interval?: number;
  warn(message: string): void;
  count(counter: string, amount: number): void;
}

/** The first pass is made at once only if the ledger has a retention, so that a short run pays nothing. */
export async function startHousekeeping(
  writer: Writer,
  { retention: given, interval = INTERVAL, warn, count }: HousekeepingOptions,
): Promise<() => Promise<void>> {
  if (given !== undefined) await writer.write((script) => script.add(setSetting('retention', given))).done;
  const retention = Number(await writer.read(`SELECT ${setting('retention')}`));
  const pass = async (): Promise<void> => {
    await mergeCounters(writer);
    const dropped = retention > 0 ? await dropBefore(writer, Math.max(0, Date.now() - retention)) : 0;
    if (dropped > 0) count('dropped by retention', dropped);
    await dropLeftovers(writer);
  };
  if (retention > 0) await pass();
  let running = Promise.resolve();
  const timer = setInterval(() => {
    running = running.then(pass).catch((error: unknown) => warn(describeError(error)));
  }, interval).unref();
  return () => {
    clearInterval(timer);
    return running;
  };
}

/** Each commit appends partial sums. This merges them into one row for each window changed since the last pass. */
function mergeCounters(writer: Writer): Promise<void> {
  return writer.write((script) => {
    const seconds = script.temporary(
      `SELECT DISTINCT date_trunc('second', ts) AS ts FROM message_rows WHERE version > ${setting('merged_to')}`,
    );
    const recent = `pane >= (SELECT epoch_ms(min(ts)) - ${DAY} FROM ${seconds})`;
    const panes = script.temporary(
      `SELECT tag, pane, sum(messages) AS messages FROM alert_counters WHERE ${recent} GROUP BY ALL`,
    );
    script.add(
      ...compact(seconds, writer.layout.windowSeconds),
      `DELETE FROM alert_counters WHERE ${recent}`,
      `INSERT INTO alert_counters FROM ${panes} WHERE messages <> 0 ORDER BY pane`,
      setSetting('merged_to', writer.version(writer.layout.messages)),
    );
  }).done;
}

async function dropBefore(writer: Writer, time: number): Promise<number> {
  let dropped = 0;
  for (let left = Infinity; left > DROP_ROWS;) {
    await writer.write(async (script) => {
      const found = await script.connection.runAndReadAll(
        `SELECT count(*) FROM message_rows WHERE ${expired(time)}`,
      );
      left = Number(found.value(0, 0));
      if (left > 0) dropMessages(script, time, DROP_ROWS);
      script.add(
        `DELETE FROM ${RUN_COUNTERS.name} WHERE updated_at < epoch_ms(${time}) AND ${deliveredRows(RUN_COUNTERS)}`,
        // Users' tables are kept, as statistics are. Only their tombstones go.
        ...userTables(writer.layout).map(
          (table) =>
            `DELETE FROM ${table.name} WHERE retracted AND version < ${time * 1000} AND ${deliveredRows(table)}`,
        ),
      );
    }).done;
    dropped += Math.min(left, DROP_ROWS);
  }
  return dropped;
}

function dropLeftovers(writer: Writer): Promise<void> {
  return writer.write((script) =>
    script.add(
      `DELETE FROM alert_counters WHERE pane < ${HORIZON}`,
      `DELETE FROM ${SIDE_TAGS.name} WHERE ts < epoch_ms(${HORIZON})`,
      `DELETE FROM ${NOTIFICATIONS.name} WHERE fired_at < epoch_ms(${Date.now() - DAY})
       AND version <= ALL (SELECT version FROM sink_cursors WHERE table_name = '${NOTIFICATIONS.name}')`,
    ),
  ).done;
}
