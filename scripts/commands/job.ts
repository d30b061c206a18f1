import { ChatbeamError } from '../../model/errors.js';
import type { Config } from '../command.js';
import { hasEnded, Jobs, type Job } from '../../runners/dataflow/api.js';
import { formatCount, print, printable } from '../output/terminal.js';

interface Report extends Job {
  counters?: Record<string, number>;
  lastError?: string;
}

export async function job(config: Config, words: string[]): Promise<void> {
  const [action, idOrName] = words;
  if (words.length !== 2 || (action !== 'status' && action !== 'drain' && action !== 'cancel')) {
    throw new ChatbeamError('Give an action and a job: chatbeam job status|drain|cancel ID-OR-NAME.');
  }
  const jobs = new Jobs({ project: config.projectId, region: config.region });
  const found = await jobs.find(idOrName);
  const report = await (action === 'status' ? status(jobs, found) : stop(jobs, found, action));
  await print(`${config.json ? JSON.stringify(report) : describe(report)}\n`);
}

async function status(jobs: Jobs, found: Job): Promise<Report> {
  const [counters, lastError] = await Promise.all([jobs.counters(found), jobs.lastError(found)]);
  return { ...found, counters: Object.fromEntries(counters), lastError };
}

/** A job that has already ended is where the user wants it. */
async function stop(jobs: Jobs, found: Job, how: 'drain' | 'cancel'): Promise<Report> {
  if (hasEnded(found)) return found;
  if (how === 'drain' && !found.isStream) {
    throw new ChatbeamError(`${found.name} is a batch, and only a stream drains. Wait for it, or cancel it.`);
  }
  await jobs.stop(found, how);
  const now = await jobs.get(found.id);
  // Dataflow's own state can lag behind a request that it has taken.
  return hasEnded(now) ? now : { ...now, state: how === 'drain' ? 'draining' : 'cancelling' };
}

function describe({ name, id, state, consoleUrl, counters = {}, lastError }: Report): string {
  return [
    `Dataflow job ${name} (${id}): ${state}`,
    consoleUrl,
    ...Object.entries(counters).map(([counter, count]) => `  ${counter}: ${formatCount(count)}`),
    ...(lastError ? [`Last error: ${lastError}`] : []),
  ]
    .map(printable)
    .join('\n');
}
