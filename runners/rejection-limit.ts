import { COUNTERS } from '../beam/host.js';
import type { RejectionLimit, RunSettings } from './run-options.js';
import { IncompleteRunError, summarise, type Summary } from './summary.js';

/** Without a limit, a run fails if it stores nothing and rejects more than this. The rest allows for duplicates. */
const NEARLY_ALL = '90%';

/** A live run's share is of at least this many records, so that one bad record at its start does not stop it. */
const LEAST_SAMPLE = { withLimit: 100, without: 1000 };

/** Runs `run`, and fails it if it rejects more records than `maxRejected`. A live run is stopped as soon as it has. */
export async function withRejectionLimit(
  settings: RunSettings,
  run: (settings: RunSettings) => Promise<Summary>,
): Promise<Summary> {
  const { maxRejected, signal } = settings;
  const stop = new AbortController();
  const sample = maxRejected === undefined ? LEAST_SAMPLE.without : LEAST_SAMPLE.withLimit;
  let early: string | undefined;
  const { summary, problems } = await run({
    ...settings,
    signal: signal ? AbortSignal.any([signal, stop.signal]) : stop.signal,
    onLiveCounts(counters) {
      early ??= excess(summarise(counters, { isFinal: false }), maxRejected, sample);
      if (early) stop.abort();
    },
  }).then(
    (result) => ({ summary: result, problems: [] }),
    (error: unknown) => (error instanceof IncompleteRunError ? error : Promise.reject(error)),
  );
  const problem = excess(summary, maxRejected) ?? early;
  if (problem || problems.length > 0)
    throw new IncompleteRunError(problem ? [problem, ...problems] : problems, summary);
  return summary;
}

/** Says so if a run is over its limit. */
function excess(summary: Summary, limit: RejectionLimit | undefined, leastSample = 0): string | undefined {
  const { read, stored } = summary;
  if (limit === undefined && stored > 0) return undefined;
  const reasons = [...rejections(summary)].sort((a, b) => b[1] - a[1]);
  // A record can be rejected on several branches.
  const rejected = Math.min(
    read,
    reasons.reduce((sum, [, count]) => sum + count, 0),
  );
  const bound = String(limit ?? NEARLY_ALL);
  const most = bound.endsWith('%') ? (parseFloat(bound) * Math.max(read, leastSample)) / 100 : Number(bound);
  if (rejected <= most) return undefined;
  const found = `The run rejected ${rejected} of ${read} records (most often: ${reasons[0][0]})`;
  return limit === undefined
    ? `${found}, and stored none. See the view dead_letters, or allow it with --max-rejected 100%.`
    : `${found}, which is over --max-rejected ${limit}. See the view dead_letters.`;
}

/** By reason, what a run rejected, on any branch: the summary itself leaves out what another branch stored. */
function rejections({ rejectedByReason, counters }: Summary): Map<string, number> {
  const reasons = new Map(Object.entries(rejectedByReason));
  for (const branch of [COUNTERS.branch, COUNTERS.sideBranch]) {
    const prefix = branch + COUNTERS.rejected;
    for (const [name, count] of Object.entries(counters)) {
      if (!name.startsWith(prefix)) continue;
      const reason = name.slice(prefix.length);
      const known = reasons.get(reason) ?? 0;
      reasons.set(reason, branch === COUNTERS.branch ? Math.max(known, count) : known + count);
    }
  }
  return reasons;
}
