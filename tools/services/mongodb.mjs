// MongoDB itself, from conda-forge.
import { join } from 'node:path';
import { condaBin, installFromCondaForge } from './conda-forge.mjs';
import { freePort, LOOPBACK, scratchFolder, serve } from './programs.mjs';

const PACKAGE = 'mongodb=8.0';

let launch;

export const mongodb = {
  name: 'mongodb',
  title: 'MongoDB',
  pins: [PACKAGE],
  install: (options) => installFromCondaForge(PACKAGE, options),

  async start({ folder, log }) {
    const port = await freePort();
    const args = [
      ...['--dbpath', scratchFolder('mongodb'), '--bind_ip', LOOPBACK, '--port', String(port)],
      ...['--wiredTigerCacheSizeGB', '0.5', '--quiet'],
      ...(process.platform === 'win32' ? [] : ['--nounixsocket']),
    ];
    launch = () => serve(join(condaBin(folder), 'mongod'), args, { ports: [port], log });
    await launch();
    return { TEST_MONGODB_URL: `mongodb://${LOOPBACK}:${port}/chat` };
  },

  restart: () => launch(),
  furnish: async ({ TEST_MONGODB_URL }) => ({ output: TEST_MONGODB_URL }),
};
