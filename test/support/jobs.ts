import { execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { join } from 'node:path';
import { queryPostgres } from '../../clients/postgres.js';

const { TEST_FLINK_CACHE, TEST_FLINK_ENDPOINT, TEST_JAVA_OPTIONS, TEST_POSTGRES_URL } = process.env;
if (!TEST_FLINK_CACHE || !TEST_POSTGRES_URL) {
  throw new Error('These tests need Flink and PostgreSQL. Run them with `npm run test:services`.');
}

export const JOB_ENV = { CHATBEAM_CACHE_DIR: TEST_FLINK_CACHE, CHATBEAM_JAVA_OPTIONS: TEST_JAVA_OPTIONS };

/** The options that run a batch on the Flink job server that all tests share, as `--runner flink` would run it. */
export const onSharedFlink = (parallelism: number) => ({
  runner: 'portable',
  jobEndpoint: TEST_FLINK_ENDPOINT,
  runnerOptions: { parallelism, sdkWorkerParallelism: parallelism, executionModeForBatch: 'BATCH_FORCED' },
});

const running = new Set<ReturnType<typeof spawn>>();
afterEach(() => running.forEach((child) => child.kill('SIGKILL')));

/** Starts run-job.cjs. `ended` gives the summary, or the error as `error`. */
export function startJob(job, cwd, env = {}) {
  const child = spawn(process.execPath, [join(__dirname, 'run-job.cjs'), JSON.stringify(job)], {
    cwd,
    env: { ...process.env, ...JOB_ENV, ...env },
  });
  running.add(child);
  const output = { stdout: '', stderr: '' };
  child.stdout.on('data', (text) => (output.stdout += text));
  child.stderr.on('data', (text) => (output.stderr += text));
  const ended = once(child, 'close').then(() => {
    running.delete(child);
    return output.stdout ? JSON.parse(output.stdout) : { error: output.stderr };
  });
  return { child, output, ended };
}

/** The processes that descend from one. */
export function descendants(root: number): { pid: number; command: string }[] {
  const all = execFileSync('ps', ['-A', '-ww', '-o', 'pid=,ppid=,args='], {
    encoding: 'utf8',
    maxBuffer: 1e8,
  })
    .split('\n')
    .map((line) => /^\s*(\d+)\s+(\d+)\s+(.*)/.exec(line) ?? []);
  const below = (parent) =>
    all
      .filter((found) => Number(found[2]) === parent)
      .flatMap(([, pid, , command]) => [{ pid: Number(pid), command }, ...below(Number(pid))]);
  return below(root);
}

/** An empty schema in PostgreSQL. */
export function newStore() {
  const url = `${TEST_POSTGRES_URL}?schema=job_${randomBytes(4).toString('hex')}`;
  const rows = async (sql) => (await queryPostgres(url, sql)).rows;
  return { url, rows, count: async (view) => Number((await rows(`SELECT count(*) FROM ${view}`))[0][0]) };
}

/** Every view of a store, as sorted lines of JSON, without what tells only when a row was written. */
export async function viewsOf({ rows }): Promise<Record<string, string[]>> {
  const views = {};
  for (const [name] of await rows('SELECT viewname FROM pg_views WHERE schemaname = current_schema()')) {
    // Only the direct runner keeps a record of its runs and their emote sets.
    if (name === 'run_counters' || name === 'emote_sets') continue;
    const times = name === 'dead_letters' ? ',ts,day' : '';
    const line = `(to_jsonb(v) - '{version,fired_at${times}}'::text[])::text`;
    // A long line is compared by its hash, which keeps a failure readable.
    const sql = `SELECT CASE WHEN length(line) > 2000 THEN md5(line) ELSE line END FROM (SELECT ${line} AS line FROM ${name} v) l`;
    views[name] = (await rows(sql)).flat().sort();
  }
  return views;
}

/** `count` records of generated chat, with its duplicates and disorder. */
export function generatedChat(settings) {
  const program = `
    import { generateChat } from './tools/generate-chat.mjs';
    console.log(JSON.stringify([...generateChat(${JSON.stringify(settings)})]));`;
  const options = { cwd: join(__dirname, '..', '..'), maxBuffer: 2 ** 30, encoding: 'utf8' } as const;
  return JSON.parse(execFileSync(process.execPath, ['--input-type=module', '-e', program], options));
}
