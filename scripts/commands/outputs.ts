import { knownOutputs } from '../../ledger/index.js';
import { changeLedger } from '../../runners/control/hold.js';
import { RUN_DEFAULTS } from '../../runners/run-options.js';
import type { Config } from '../command.js';
import { describeOutput } from '../../maintenance/remote.js';
import { plural, print, printable, warn, withOwedAlias } from '../output/terminal.js';

export async function outputs({ db = RUN_DEFAULTS.db, drop = [], json }: Config): Promise<void> {
  if (drop.length > 0) {
    const known = (await knownOutputs(db)).map(({ name }) => name);
    const names: string[] = [];
    for (const given of drop) names.push(known.includes(given) ? given : (await describeOutput(given)).name);
    await changeLedger(
      db,
      { command: 'drop', outputs: names },
      { warn, signal: new AbortController().signal },
    );
    for (const name of names)
      warn(`Dropped ${name}. It will get no more erasures, and retention no longer waits for it.`);
  }
  const known = await knownOutputs(db);
  const lines = known.map(({ name, pending }) => printable(`${name} has ${plural(pending, 'row')} pending.`));
  await print(
    `${json ? JSON.stringify(known.map(withOwedAlias)) : lines.join('\n') || 'The ledger knows no outputs.'}\n`,
  );
}
