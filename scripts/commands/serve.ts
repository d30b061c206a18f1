import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { startDashboard } from '../../dashboard/index.js';
import { DASHBOARD_OPTIONS } from '../../dashboard/options.js';
import { ChatbeamError } from '../../model/errors.js';
import { pickOptions } from '../../model/options.js';
import { RUN_DEFAULTS } from '../../runners/run-options.js';
import type { Config } from '../command.js';
import { interruption } from '../interrupt.js';
import { print, warn } from '../output/terminal.js';

export async function serve(config: Config, words: string[]): Promise<void> {
  if (words.length > 0)
    throw new ChatbeamError(`serve takes no "${words[0]}". Name a store with --db FILE or --from URL.`);
  const { db = RUN_DEFAULTS.db, from } = config;
  const dashboard = await startDashboard({ ...pickOptions(DASHBOARD_OPTIONS, config), db, from, warn });
  const stopped = once(interruption('Stopping.'), 'abort');
  if (!from && !existsSync(db))
    warn(`There is no ledger at ${db} yet. The pages fill in once \`chatbeam run\` makes it.`);
  await print(`The dashboard is at ${dashboard.url}\n`);
  await stopped;
  await dashboard.close();
}
