import { describeError } from '../model/errors.js';
import { RUN_COUNTERS } from '../model/tables.js';
import { compact } from '../ledger/counters.js';
import type { Ledger } from '../ledger/ledger.js';
import { NOTIFICATIONS } from '../ledger/queues.js';
import { deliveredRows, dropMessages, expired, HORIZON, setSetting, setting } from '../ledger/retention.js';

const INTERVAL = 3_600_000;
const DAY = 86_400_000;

/** The most messages that one transaction drops, so that a live run's commits get their turn. */
const DROP_ROWS = 500_000;

export interface TidyListener {
  warn(message: string): void;
  count(counter: string, amount: number): void;
}

/** Tells a store how many milliseconds to keep messages for. Zero is for ever. */
export function setRetention(ledger: Ledger, retention: number): Promise<void> {
  return ledger.write((script) => script.add(setSetting('retention', retention))).done;
}

/** Tidies a ledger now, if it has a retention, and in any case every hour. Returns a function that stops it. */
export async function keepTidy(
  ledger: Ledger,
  listener: TidyListener,
  interval = INTERVAL,
): Promise<() => Promise<void>> {
  const retention = Number(await ledger.read(`SELECT ${setting('retention')}`));
  const tidy = async (): Promise<void> => {
    await mergeCounters(ledger);
    const dropped = retention > 0 ? await dropBefore(ledger, Math.max(0, Date.now() - retention)) : 0;
    if (dropped > 0) listener.count('dropped by retention', dropped);
    await dropLeftovers(ledger);
  };
  if (retention > 0) await tidy();
  let tidying = Promise.resolve();
  const timer = setInterval(() => {
    tidying = tidying.then(tidy).catch((error: unknown) => listener.warn(describeError(error)));
  }, interval).unref();
  return () => {
    clearInterval(timer);
    return tidying;
  };
}

/** Each commit appends partial sums. This makes one row of those for each window that has had any since. */
function mergeCounters(ledger: Ledger): Promise<void> {
  return ledger.write((script) => {
    const seconds = script.temporary(
      `SELECT DISTINCT date_trunc('second', ts) AS ts FROM message_rows WHERE version > ${setting('merged_to')}`,
    );
    const recent = `pane >= (SELECT epoch_ms(min(ts)) - ${DAY} FROM ${seconds})`;
    const panes = script.temporary(
      `SELECT tag, pane, sum(messages) AS messages FROM alert_counters WHERE ${recent} GROUP BY ALL`,
    );
    script.add(
      ...compact(seconds, ledger.layout.windowSeconds),
      `DELETE FROM alert_counters WHERE ${recent}`,
      `INSERT INTO alert_counters FROM ${panes} WHERE messages <> 0 ORDER BY pane`,
      setSetting('merged_to', ledger.version(ledger.layout.messages)),
    );
  }).done;
}

async function dropBefore(ledger: Ledger, time: number): Promise<number> {
  let dropped = 0;
  for (let left = Infinity; left > DROP_ROWS;) {
    await ledger.write(async (script) => {
      const found = await script.connection.runAndReadAll(
        `SELECT count(*) FROM message_rows WHERE ${expired(time)}`,
      );
      left = Number(found.value(0, 0));
      if (left > 0) dropMessages(script, time, DROP_ROWS);
      script.add(
        `DELETE FROM ${RUN_COUNTERS.name} WHERE updated_at < epoch_ms(${time}) AND ${deliveredRows(RUN_COUNTERS)}`,
      );
    }).done;
    dropped += Math.min(left, DROP_ROWS);
  }
  return dropped;
}

function dropLeftovers(ledger: Ledger): Promise<void> {
  return ledger.write((script) =>
    script.add(
      `DELETE FROM alert_counters WHERE pane < ${HORIZON}`,
      `DELETE FROM ${NOTIFICATIONS.name} WHERE fired_at < epoch_ms(${Date.now() - DAY})
       AND version <= ALL (SELECT version FROM sink_cursors WHERE table_name = '${NOTIFICATIONS.name}')`,
    ),
  ).done;
}
