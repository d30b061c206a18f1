import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { startDashboard } from '../../dashboard/index.js';
import { ChatbeamError } from '../../model/errors.js';
import { RUN_DEFAULTS, type Config } from '../../model/options.js';
import { interruption } from '../interrupt.js';
import { print, warn } from '../output/terminal.js';

export async function serve(config: Config, words: string[]): Promise<void> {
  if (words.length > 0)
    throw new ChatbeamError(`serve takes no "${words[0]}". Name a store with --db FILE or --from URL.`);
  const { db = RUN_DEFAULTS.db, from, port, host, bots, hiddenChannels, offline, rules: rulesFrom } = config;
  const token = process.env.CHATBEAM_TOKEN;
  const dashboard = await startDashboard({
    db,
    from,
    port,
    host,
    token,
    bots,
    hiddenChannels,
    offline,
    rulesFrom,
    warn,
  });
  const stopped = once(interruption('Stopping.'), 'abort');
  if (!from && !existsSync(db))
    warn(`There is no ledger at ${db} yet. The pages fill in once \`chatbeam run\` makes it.`);
  await print(`The dashboard is at ${dashboard.url}\n`);
  await stopped;
  await dashboard.close();
}
