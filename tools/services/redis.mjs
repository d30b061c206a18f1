// Redis itself, from conda-forge.
import { join } from 'node:path';
import { condaBin, installFromCondaForge } from './conda-forge.mjs';
import { freePort, LOOPBACK, scratchFolder, serve } from './programs.mjs';

const PACKAGE = 'redis-server=7.2';

export const redis = {
  name: 'redis',
  title: 'Redis',
  pins: [PACKAGE],
  install: (options) => installFromCondaForge(PACKAGE, options),

  async start({ folder, log }) {
    const port = await freePort();
    const args = ['--bind', LOOPBACK, '--port', String(port), '--save', '', '--dir', scratchFolder('redis')];
    await serve(join(condaBin(folder), 'redis-server'), args, { ports: [port], log });
    return { TEST_REDIS_URL: `redis://${LOOPBACK}:${port}` };
  },
};
