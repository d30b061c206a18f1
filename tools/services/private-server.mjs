// One service for one test, which forks this (test/support/private-server.ts) and may then crash it.
import { join } from 'node:path';
import { ensureInstalled } from './install.mjs';
import { SERVICES } from './list.mjs';
import { killAll, scratchFolder } from './programs.mjs';

const service = SERVICES.find(({ name }) => name === process.argv[2]);
const log = join(scratchFolder('log'), `${service.name}.log`);

const COMMANDS = {
  start: async () => service.start({ folder: await ensureInstalled(service, log), log }),
  kill: killAll,
  restart: () => service.restart(),
};

process.on('message', (command) =>
  COMMANDS[command]().then(
    (result) => process.send({ result }),
    (error) => process.send({ error: error.message }),
  ),
);

// The test has finished with it, or has itself been stopped.
for (const event of ['disconnect', 'SIGINT', 'SIGTERM', 'SIGHUP']) {
  process.on(event, () => killAll().then(() => process.exit()));
}
