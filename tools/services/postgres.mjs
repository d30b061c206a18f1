// PostgreSQL itself: the one that is installed, or else conda-forge's.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { condaBin, installFromCondaForge } from './conda-forge.mjs';
import { EXE, freePort, LOOPBACK, run, scratchFolder, serve } from './programs.mjs';

const PACKAGE = 'postgresql=18';
const OLDEST_VERSION = 14;
const [USER, PASSWORD] = ['chatbeam', 'loopback-only'];

/** PostgreSQL refuses to run as root, so root runs it as nobody. */
const user = process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : undefined;

/** The folder of an installed server's programs. Debian keeps them off the PATH. */
function findInstalled() {
  const debian = '/usr/lib/postgresql';
  const versions = existsSync(debian) ? readdirSync(debian).sort((a, b) => b - a) : [];
  const folders = [
    ...(process.env.PATH ?? '').split(delimiter),
    ...versions.map((version) => join(debian, version, 'bin')),
  ];
  return folders.find((folder) => {
    const has = (program) => existsSync(join(folder, program + EXE));
    if (!['postgres', 'initdb', 'pg_isready'].every(has)) return false;
    const { stdout } = spawnSync(join(folder, 'postgres'), ['--version'], { encoding: 'utf8', ...user });
    return Number(/\d+/.exec(stdout ?? '')) >= OLDEST_VERSION;
  });
}

const installed = process.env.TEST_POSTGRES_FROM === 'conda-forge' ? undefined : findInstalled();

/** Makes a server's files in `options.cwd`. `launch` starts it, with any further arguments. */
export async function createServer({ folder, log }) {
  const program = (name) => join(installed ?? condaBin(folder), name);
  const cwd = scratchFolder('postgres', user);
  const options = { cwd, user, log };
  writeFileSync(join(cwd, 'password'), PASSWORD, { mode: 0o644 });
  const login = ['--username', USER, '--pwfile', 'password', '--auth', 'scram-sha-256'];
  await run(program('initdb'), ['-D', 'data', ...login, '-E', 'UTF8', '--locale=C', '--no-sync'], options);

  const port = await freePort();
  const address = ['-h', LOOPBACK, '-p', String(port)];
  // A zone far from UTC shows up any SQL that depends on the server's.
  const args = ['-D', 'data', ...address, '-k', '', '-c', 'timezone=<+0545>-5:45'];
  const isReady = () => spawnSync(program('pg_isready'), address).status === 0;
  return {
    options,
    psql: program('psql'),
    url: `postgres://${USER}:${PASSWORD}@${LOOPBACK}:${port}/postgres`,
    launch: (settings = []) =>
      serve(program('postgres'), [...args, ...settings], { ...options, ports: [port], isReady }),
  };
}

let launch;

export const postgres = {
  name: 'postgres',
  title: 'PostgreSQL',
  pins: [installed ?? PACKAGE],

  async install(options) {
    if (!installed) await installFromCondaForge(PACKAGE, options);
  },

  async start(places) {
    const server = await createServer(places);
    launch = server.launch;
    await launch();
    return { TEST_POSTGRES_URL: server.url };
  },

  /** A killed server's other processes take a moment to notice, and until then a new one will not start. */
  async restart() {
    for (let attempt = 1; ; attempt++) {
      try {
        return await launch();
      } catch (error) {
        if (attempt === 30) throw error;
        await delay(500);
      }
    }
  },

  furnish: async ({ TEST_POSTGRES_URL }) => ({ output: TEST_POSTGRES_URL }),
};
