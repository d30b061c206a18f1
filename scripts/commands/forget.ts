import { existsSync } from 'node:fs';
import { ChatbeamError } from '../../model/errors.js';
import { RUN_DEFAULTS, type Config } from '../../model/options.js';
import { withoutSecrets } from '../../model/urls.js';
import { forgetUsers } from '../../maintenance/forget.js';
import { NoLedgerError } from '../../ledger/index.js';
import { interruption } from '../interrupt.js';
import { formatCount, print, printable, reportProblems, warn } from '../output/terminal.js';

export async function forget(config: Config, words: string[]): Promise<void> {
  const names = [...(config.users ?? []), ...words];
  if (names.length === 0)
    throw new ChatbeamError('There is nobody to forget. Give --user a login or a user id.');
  const db = ledgerOf(config);
  const spared = config.store ? sparedBy(config) : [];
  if (spared.length > 0)
    warn(`--store erases from that store alone. Run this without it for ${spared.join(', ')}.`);
  const { problems, ...result } = await forgetUsers(names, {
    db,
    outputs: config.store ? [config.store] : (config.out ?? []),
    outputTimeout: config.outputTimeout ?? RUN_DEFAULTS.outputTimeout,
    signal: interruption('Stopping. Run this again to finish.'),
    warn,
  });
  const lines = [
    ...(db ? [`Erased ${formatCount(result.messages!)} messages from ${db}.`] : []),
    ...result.erasedFrom.map((name) => `Erased from ${name}.`),
  ];
  if (lines.length > 0) lines.push(`Kept out from now on: ${result.users.join(', ')}.`);
  await print(
    config.json ? `${JSON.stringify(result)}\n` : lines.map((line) => `${printable(line)}\n`).join(''),
  );
  reportProblems(problems);
}

/** What the same command would erase from, but for `--store`. */
function sparedBy({ db = RUN_DEFAULTS.db, store, out = [] }: Config): string[] {
  return [...(existsSync(db) ? [db] : []), ...out.filter((url) => url !== store).map(withoutSecrets)];
}

/** Outputs are erased from alone only where no ledger was named, and there is none. */
function ledgerOf({ db, store, out = [] }: Config): string | undefined {
  if (store) return undefined;
  const path = db ?? RUN_DEFAULTS.db;
  if (existsSync(path)) return path;
  if (db !== undefined || out.length === 0) throw new NoLedgerError(path);
  return undefined;
}
