// Three Kafka brokers for one test, which forks this (test/support/kafka.ts) and restarts them one by one.
import { join } from 'node:path';
import { ensureInstalled } from './install.mjs';
import { brokerPorts, prepareBroker } from './kafka-broker.mjs';
import { kafka } from './kafka.mjs';
import { killAll, LOOPBACK, scratchFolder, serve } from './programs.mjs';

for (const event of ['disconnect', 'SIGINT', 'SIGTERM', 'SIGHUP']) {
  process.on(event, () => killAll().then(() => process.exit()));
}

const logs = scratchFolder('log');
const folder = await ensureInstalled(kafka, join(logs, 'install.log'));
const cluster = [await brokerPorts(), await brokerPorts(), await brokerPorts()];
const brokers = await Promise.all(
  cluster.map(async (_, index) => {
    const [data, log] = [scratchFolder('kafka'), join(logs, `kafka-${index}.log`)];
    const { command, args, ports } = await prepareBroker({ folder, data, log, cluster, index, heap: '192m' });
    const start = () => serve(command, args, { ports, log });
    return { start, program: await start() };
  }),
);
process.send(cluster.map(([port]) => `${LOOPBACK}:${port}`).join());

process.on('message', async ({ index, signal }) => {
  const broker = brokers[index];
  process.kill(broker.program.pid, signal);
  await broker.program.ended;
  broker.program = await broker.start();
  process.send('restarted');
});
