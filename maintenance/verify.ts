import { describeError } from '../model/errors.js';
import { objectsOf } from '../model/page.js';
import { statisticCheck } from '../model/recount.js';
import { WITH_COUNTERS } from '../model/views.js';
import { describeLedger, LedgerReader, recountQueries } from '../ledger/index.js';
import { findSink, sinkOptions } from '../sinks/index.js';
import { compareOutput, type Compared, type Difference } from './compare.js';
import { withReadBack } from './remote.js';

export interface Verdict {
  ok: boolean;
  /** The views and tables that were recounted. */
  recounted: string[];
  /** Retention has dropped messages from before this time, so earlier windows cannot be recounted. */
  checkedFrom: string | null;
  outputs: Compared[];
  differences: Difference[];
  /** The outputs that could not be read. */
  problems: string[];
}

/** Checks a ledger's counters against its messages, and outputs against the ledger. It only reads, so a run may go on. */
export async function verifyLedger(db: string, urls: readonly string[]): Promise<Verdict> {
  const ledger = new LedgerReader(db);
  return check(db, ledger, urls).finally(() => ledger.close());
}

async function check(db: string, ledger: LedgerReader, urls: readonly string[]): Promise<Verdict> {
  const { layout, horizon } = await describeLedger(ledger);
  const checks = await recountQueries(ledger, layout.windowSeconds);
  const verdict: Verdict = {
    ok: false,
    recounted: Object.keys(checks),
    checkedFrom: horizon ? new Date(horizon).toISOString() : null,
    outputs: [],
    differences: [],
    problems: [],
  };
  for (const [view, sql] of Object.entries(checks))
    verdict.differences.push(...miscounts(db, view, await ledger.all(sql)));
  for (const url of urls) {
    await withReadBack(url, async (store, { windowSeconds }) => {
      verdict.outputs.push(await compareOutput(ledger, layout, store, verdict.differences));
      verdict.differences.push(...(await recountOutput(url, windowSeconds)));
    }).catch((error: unknown) => verdict.problems.push(describeError(error)));
  }
  return { ...verdict, ok: verdict.differences.length + verdict.problems.length === 0 };
}

/** Recounts the counters of an output that has some. The other outputs' views read the messages themselves. */
async function recountOutput(url: string, seconds: number): Promise<Difference[]> {
  const store = await findSink(url)?.sql?.(url, sinkOptions(url));
  const differences: Difference[] = [];
  try {
    for (const statistic of store?.hasCounters ? WITH_COUNTERS : []) {
      const page = await store!.read(statisticCheck(statistic, seconds, store!.dialect, 'true'));
      differences.push(...miscounts(store!.name, statistic.name, objectsOf(page)));
    }
  } finally {
    await store?.close();
  }
  return differences;
}

function miscounts(store: string, view: string, days: Record<string, unknown>[]): Difference[] {
  return days.map(({ day, rows, example }) => ({
    store,
    view,
    day: String(day),
    fault: 'miscounted',
    rows: Number(rows),
    example: String(example),
  }));
}
