import { existsSync } from 'node:fs';
import { ChatbeamError, describeError } from '../../model/errors.js';
import { withoutSecrets } from '../../model/urls.js';
import { forgetUsers, type ForgetResult } from '../../maintenance/forget.js';
import { NoLedgerError, scrubLedger } from '../../ledger/index.js';
import { RUN_DEFAULTS } from '../../runners/run-options.js';
import type { Config } from '../command.js';
import { interruption } from '../interrupt.js';
import { formatCount, print, printable, reportProblems, warn, withOwedAlias } from '../output/terminal.js';

export async function forget(config: Config, words: string[]): Promise<void> {
  const names = [...(config.users ?? []), ...words];
  const db = ledgerOf(config);
  if (config.scrub && !db)
    throw new ChatbeamError('--scrub rewrites a DuckDB file. Name one with --db, and drop --remote-store.');
  const scrubs = config.scrub && !config.dryRun;
  if (names.length === 0) {
    if (!scrubs) throw new ChatbeamError('There is nobody to forget. Give --user a login or a user id.');
    await scrubLedger(db!);
    return print(config.json ? '{"scrubbed":true}\n' : `${printable(`Scrubbed ${db}.`)}\n`);
  }
  const spared = config.remoteStore ? sparedBy(config) : [];
  if (spared.length > 0)
    warn(`--remote-store erases from that store alone. Run this without it for ${spared.join(', ')}.`);
  const { problems, ...result } = await forgetUsers(names, {
    db,
    dryRun: config.dryRun,
    outputs: config.remoteStore ? [config.remoteStore] : (config.out ?? []),
    outputTimeout: config.outputTimeout ?? RUN_DEFAULTS.outputTimeout,
    signal: interruption('Stopping. Run this again to finish.'),
    warn,
  });
  const scrubbed = scrubs && (await scrub(db!, problems));
  const lines = [...describe(result, config.dryRun), ...(scrubbed ? [`Scrubbed ${db}.`] : [])];
  await print(
    config.json
      ? `${JSON.stringify({ ...withOwedAlias(result), dryRun: config.dryRun, scrubbed })}\n`
      : lines.map((line) => `${printable(line)}\n`).join(''),
  );
  reportProblems(problems);
}

async function scrub(db: string, problems: string[]): Promise<boolean> {
  try {
    await scrubLedger(db);
    return true;
  } catch (error) {
    problems.push(`${db} is not scrubbed. ${describeError(error)} Then run \`chatbeam forget --scrub\`.`);
    return false;
  }
}

const SINGULAR = new Map([
  ['messages', 'message'],
  ['moderation_events', 'moderation event'],
  ['dead_letters', 'dead letter'],
  ['alerts', 'alert'],
  ['tallies', 'tally'],
]);

function describe({ people, rows, erasedFrom }: Omit<ForgetResult, 'problems'>, dryRun = false): string[] {
  const [erased, kept] = dryRun ? ['Would erase', 'Would keep out'] : ['Erased', 'Kept out from now on'];
  const stores = Object.entries(rows).map(([store, views]) => {
    const counts = Object.entries(views)
      .filter(([view, count]) => count > 0 || view === 'messages')
      .map(
        ([view, count]) =>
          `${formatCount(count)} ${(count === 1 && SINGULAR.get(view)) || view.replace('_', ' ')}`,
      );
    return `${erased} ${counts.join(', ')} from ${store}.`;
  });
  stores.push(...erasedFrom.map((name) => `Erased from ${name}.`));
  if (stores.length === 0) return [];
  const who = people.map(
    ({ label, isStored }) => `${kept}: ${label}${isStored ? '' : ', who has no stored message'}.`,
  );
  return [...stores, ...who, ...(dryRun ? ['Nothing was changed.'] : [])];
}

/** What the same command would erase from, but for `--remote-store`. */
function sparedBy({ db = RUN_DEFAULTS.db, remoteStore: store, out = [] }: Config): string[] {
  return [...(existsSync(db) ? [db] : []), ...out.filter((url) => url !== store).map(withoutSecrets)];
}

/** Outputs are erased from alone only where no ledger was named, and there is none. */
function ledgerOf({ db, remoteStore: store, out = [] }: Config): string | undefined {
  if (store) return undefined;
  const path = db ?? RUN_DEFAULTS.db;
  if (existsSync(path)) return path;
  if (db !== undefined || out.length === 0) throw new NoLedgerError(path);
  return undefined;
}
