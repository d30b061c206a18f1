import { once } from 'node:events';
import { createServer } from 'node:http';
import { collectDefaultMetrics, Counter, Gauge, Registry } from 'prom-client';
import { ChatbeamError, describeError } from '../../model/errors.js';
import { defaultOf } from '../../model/options.js';
import { METRICS_OPTIONS } from '../run-options.js';
import { summarise } from '../summary.js';
import type { Outputs } from './outputs.js';

/** How a run keeps up, in milliseconds. */
export interface Pace {
  /** Since the epoch. */
  lastCommit: number;
  /** The age of the latest message when it was committed. */
  lag: number;
}

/** Serves `/healthz` and Prometheus's `/metrics`. Returns a function that stops it. */
export async function serveMetrics(
  { port, host = defaultOf(METRICS_OPTIONS.host) }: { port: number; host?: string },
  counters: ReadonlyMap<string, number>,
  outputs: Outputs,
  pace: Pace,
): Promise<() => void> {
  const registry = createRegistry(counters, outputs, pace);
  const routes: Record<string, () => Promise<[status: number, type: string, body: string]>> = {
    '/metrics': async () => [200, registry.contentType, await registry.metrics()],
    '/healthz': async () => {
      const health = healthOf(outputs);
      return [health.status === 'failing' ? 503 : 200, 'application/json', JSON.stringify(health)];
    },
  };
  const server = createServer((request, response) => {
    const path = request.url!.split('?')[0];
    if (!Object.hasOwn(routes, path)) return void response.writeHead(404).end('Try /healthz or /metrics.\n');
    routes[path]().then(
      ([status, type, body]) => response.writeHead(status, { 'content-type': type }).end(body),
      (error: unknown) => response.writeHead(500).end(describeError(error)),
    );
  });
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    throw new ChatbeamError(`Cannot serve metrics (${describeError(error)}). Choose another --metrics-port.`);
  }
  return () => server.close().closeAllConnections();
}

/** An outage is only `degraded`: the run waits it out, and a restart would lose live chat for nothing. */
function healthOf({ deliveries }: Outputs): { status: string; outputs: Record<string, string> } {
  const states = deliveries.map(({ sink, failure, outage }) => [
    sink.name,
    failure ? 'stopped' : outage ? 'down' : 'up',
  ]);
  const has = (state: string): boolean => states.some((entry) => entry[1] === state);
  const status = has('stopped') ? 'failing' : has('down') ? 'degraded' : 'ok';
  return { status, outputs: Object.fromEntries(states) as Record<string, string> };
}

type Samples = [labels: Record<string, string>, value: number][];

function createRegistry(
  counters: ReadonlyMap<string, number>,
  { deliveries }: Outputs,
  pace: Pace,
): Registry {
  const registry = new Registry();
  collectDefaultMetrics({ register: registry });
  const define = (
    name: string,
    help: string,
    labelNames: string[],
    read: () => Samples | Promise<Samples>,
  ): void => {
    const Metric = name.endsWith('_total') ? Counter : Gauge;
    const metric = new Metric({
      name: `chatbeam_${name}`,
      help,
      labelNames,
      registers: [registry],
      async collect() {
        const samples = await read();
        metric.reset();
        for (const [labels, value] of samples) metric.inc(labels, value);
      },
    });
  };
  const by = (label: string, counts: Record<string, number>): Samples =>
    Object.entries(counts).map(([value, count]) => [{ [label]: value }, count]);
  const counted = (name: string) => (): Samples => [[{}, counters.get(name) ?? 0]];

  define('records_read_total', 'Records read.', [], counted('read'));
  define('messages_stored_total', 'Messages stored.', [], counted('stored'));
  define('duplicates_total', 'Records that were already stored.', [], counted('duplicates'));
  define('reconnects_total', 'Times that a live input connected again.', [], counted('reconnects'));
  define('rejected_total', 'Dead letters.', ['reason'], () =>
    by('reason', summarise(counters).rejectedByReason),
  );
  define('skipped_total', 'Records left out on purpose.', ['reason'], () =>
    by('reason', summarise(counters, { isFinal: false }).skippedByReason),
  );
  define('events_total', "The summary's other counters.", ['name'], () =>
    by('name', summarise(counters).counters),
  );
  define('lag_seconds', 'The age of the latest message when it was committed.', [], () => [
    [{}, pace.lag / 1000],
  ]);
  define('last_commit_timestamp_seconds', 'When a batch was last committed.', [], () => [
    [{}, pace.lastCommit / 1000],
  ]);
  define('output_up', 'Whether an output is taking rows.', ['output'], () =>
    deliveries.map(({ sink, failure, outage }) => [{ output: sink.name }, Number(!failure && !outage)]),
  );
  // The second is the metric's first name, which users' dashboards and alarms may still read.
  for (const name of ['output_pending_rows', 'output_owed_rows']) {
    define(name, 'Rows that an output has yet to get.', ['output'], () =>
      Promise.all(
        deliveries.map(async (one): Promise<Samples[0]> => [
          { output: one.sink.name },
          await one.countPending(),
        ]),
      ),
    );
  }
  return registry;
}
