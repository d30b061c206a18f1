import { createInterface } from 'node:readline/promises';
import { ChatbeamError } from '../../model/errors.js';
import { INSTANT, type OptionType } from '../../model/option-types.js';
import { pickOptions } from '../../model/options.js';
import { RUN_DEFAULTS } from '../../runners/run-options.js';
import { COMMANDS, PERIOD_END, RECORD_OPTIONS, type Config } from '../command.js';
import { schemeOf, withoutSecrets } from '../../model/urls.js';
import { loadPipeline } from '../../runners/load-pipeline.js';
import type { Removal } from '../../maintenance/given-rules.js';
import { ALL_TIME } from '../../maintenance/remote.js';
import { reprocessStore, type Reprocessed } from '../../maintenance/reprocess.js';
import type { Period } from '../../sinks/read-back.js';
import { interruption } from '../interrupt.js';
import { formatCount, plural, print, reportProblems, warn } from '../output/terminal.js';
import { pipelineOptions, runOptions } from '../settings.js';

export async function reprocess(config: Config, words: string[]): Promise<void> {
  const { db = RUN_DEFAULTS.db, remoteStore: store, out = [], unscored, deadLetters, add, dryRun } = config;
  if (words.length > 0)
    throw new ChatbeamError(
      `"${withoutSecrets(words[0])}" is not an option. Choose messages with --since and --through.`,
    );
  if (unscored && deadLetters)
    throw new ChatbeamError('Give --unscored or --dead-letters, and then run again with the other.');
  if (add && (unscored || deadLetters))
    throw new ChatbeamError(
      '--add goes with neither --unscored nor --dead-letters. Run them one after the other.',
    );
  const period = periodOf(config);
  const pipeline = await loadPipeline(
    unscored ? 'sentiment' : (config.pipeline ?? COMMANDS.reprocess.options.pipeline.default),
  );
  if (store && out.some((url) => url !== store))
    warn('With --remote-store there is no ledger to feed --out from, so only that store changes.');
  let removed: Removal[] = [];
  let isApproved = false;
  const { problems, ...totals } = await reprocessStore(pipeline(pipelineOptions(config)), {
    ...{ db, store, period, warn },
    subject: deadLetters ? 'dead letters' : unscored ? 'unscored' : 'messages',
    reading: deadLetters ? pickOptions(RECORD_OPTIONS, config) : undefined,
    addsRules: add,
    async approve(found) {
      removed = found;
      if (found.length > 0) warn(describeRemovals(found));
      return (isApproved = !dryRun && (found.length === 0 || (await isConfirmed())));
    },
    batchSize: runOptions({ ...config, dryRun: false }).batchSize,
    outputs: out,
    outputTimeout: config.outputTimeout ?? RUN_DEFAULTS.outputTimeout,
    signal: interruption('Stopping after this batch.'),
  });
  const since = period.from > ALL_TIME.from ? new Date(period.from).toISOString() : null;
  const until = period.to < ALL_TIME.to ? new Date(period.to).toISOString() : null;
  const span = (since ? ` from ${since}` : '') + (until ? ` up to, and not including, ${until}` : '');
  const undone = `Nothing was changed.${removed.length > 0 ? '' : ' No rule would be taken off.'}`;
  const outcome = isApproved ? describe(totals, span, deadLetters) : undone;
  await print(`${config.json ? JSON.stringify({ ...totals, removed, since, until }) : outcome}\n`);
  reportProblems(problems);
  if (!isApproved && !dryRun) process.exitCode = 1;
}

function describeRemovals(removed: readonly Removal[]): string {
  const listed = removed.map(
    ({ kind, name, matches }) =>
      `${kind} "${name}" (${formatCount(matches)} ${matches === 1 ? 'match' : 'matches'})`,
  );
  return `Rules that are not given come off these messages: ${listed.join(', ')}. To keep them, give them too, or use --add.`;
}

/** Only a person at a terminal is asked. */
async function isConfirmed(): Promise<boolean> {
  if (!process.stdin.isTTY || !process.stderr.isTTY) return true;
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const answer = await terminal.question('Take them off? [y/N] ').catch(() => '');
  terminal.close();
  return /^y(es)?$/i.test(answer.trim());
}

function describe(
  { counters, ...totals }: Omit<Reprocessed, 'problems'>,
  span: string,
  areLetters = false,
): string {
  const { changed, unchanged, leftOut, failed } = Object.fromEntries(
    Object.entries(totals).map(([name, count]) => [name, formatCount(count)]),
  );
  const outcome = areLetters
    ? `Tried ${plural(totals.read, 'dead letter')}${span}: ${changed} resolved, ${failed} still open.`
    : `Read ${plural(totals.read, 'message')}${span}: ${changed} changed, ${unchanged} unchanged, ${leftOut} left out by the pipeline, ${failed} failed.`;
  return [
    outcome,
    ...Object.entries(counters).map(([name, count]) => `  ${name}: ${formatCount(count)}`),
  ].join('\n');
}

function periodOf(config: Config): Period {
  const { since, until, through, remoteStore: store, unscored, deadLetters } = config;
  // In a config file, `from` and `to` are the URLs that other commands use.
  const [from, to] = [config.from, config.to].map((text) => (text && !schemeOf(text) ? text : undefined));
  if (config.from && !from && !store && since === undefined) {
    throw new ChatbeamError('For reprocess, --from is a time. Name a SQL store with --remote-store URL.');
  }
  const start = from ? timeOf('--from', INSTANT, from) : since;
  const end = to ? timeOf('--to', PERIOD_END, to) : (through ?? until);
  if (start === undefined && end === undefined && !unscored && !deadLetters && !config.add) {
    throw new ChatbeamError(
      'Say which messages to reprocess, as in --since 2026-01-05 --through 2026-01-07.',
    );
  }
  const period = { from: start ?? ALL_TIME.from, to: Math.min(end ?? Infinity, ALL_TIME.to) };
  if (period.from >= period.to)
    throw new ChatbeamError('The period ends before it starts. Swap the two times.');
  return period;
}

function timeOf(flag: string, type: OptionType<number>, text: string): number {
  try {
    return type.parse(text);
  } catch {
    throw new ChatbeamError(
      `${flag} needs a day or hour in UTC, such as 2026-01-05 or 2026-01-05T18, not "${text}".`,
    );
  }
}
