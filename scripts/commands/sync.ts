import { ChatbeamError } from '../../model/errors.js';
import { RUN_DEFAULTS } from '../../runners/run-options.js';
import type { Config } from '../command.js';
import { syncLedger } from '../../maintenance/sync.js';
import { interruption } from '../interrupt.js';
import { formatCount, plural, print, reportProblems, warn } from '../output/terminal.js';

export async function sync({ db, out = [], resend, outputTimeout, json }: Config): Promise<void> {
  if (out.length === 0)
    throw new ChatbeamError('There is nowhere to send the ledger. Name an output with --out URL.');
  const { rows, problems } = await syncLedger(db ?? RUN_DEFAULTS.db, {
    outputs: out,
    resend,
    outputTimeout: outputTimeout ?? RUN_DEFAULTS.outputTimeout,
    signal: interruption('Stopping. Run this again to send the rest.'),
    warn,
  });
  const lines = Object.entries(rows).map(
    ([name, { sent, refused }]) =>
      `Sent ${plural(sent, 'row')} to ${name}.` +
      (refused ? ` It refused ${formatCount(refused)}: see the view delivery_failures.` : ''),
  );
  reportProblems(problems);
  await print(`${json ? JSON.stringify(rows) : lines.join('\n')}\n`);
}
