// Looks at what Flink, Spark or a job server needs, and starts none of them.
import { once } from 'node:events';
import { connect } from 'node:net';
import type { PipelineProto } from '../../beam/sdk.js';
import { queueReads } from '../../beam/stream/queue-read.js';
import { briefly, ChatbeamError, UncheckedError } from '../../model/errors.js';
import { checkJobServer } from '../flink/job-server.js';
import { FlinkMaster } from '../flink/master.js';
import { findQueues } from '../flink/queues.js';
import { findJava } from '../java/java.js';
import type { RunSettings } from '../run-options.js';
import type { Checks } from './findings.js';

export function engineChecks(pipeline: PipelineProto, settings: RunSettings): Checks {
  const { runner, jobEndpoint, flinkMaster, workerImage, workerCommand, workerPool } = settings;
  if (runner === 'direct') return {};
  const flinkReadsQueues = runner !== 'spark' && queueReads(pipeline).length > 0;
  const checks: Checks = {};
  if (runner === 'portable') {
    checks['Job server'] = async () => {
      const found = await checkListening(jobEndpoint);
      if (flinkReadsQueues) await checkJobServer(jobEndpoint!, pipeline);
      return found;
    };
  }
  if (runner !== 'portable' || flinkReadsQueues)
    checks.Java = async () => void (await findJava(runner === 'spark' ? 'Spark' : 'Flink'));
  if (flinkMaster) checks['Flink cluster'] = async () => new FlinkMaster(flinkMaster).check();
  if (flinkReadsQueues)
    checks['Queues, as Flink reads them'] = async () => void (await findQueues(pipeline, settings));
  if (workerImage ?? workerCommand ?? workerPool) {
    const reason = 'The cluster starts them, with its own credentials and files. Add --smoke to try them.';
    checks.Workers = () => Promise.reject(new UncheckedError(reason));
  }
  return checks;
}

async function checkListening(endpoint = ''): Promise<string> {
  const [, host, port] = /^\[?(.+?)\]?:(\d+)$/.exec(endpoint) ?? [];
  if (!host)
    throw new ChatbeamError('The portable runner needs a job server. Give --job-endpoint HOST:PORT.');
  const socket = connect(Number(port), host);
  try {
    await once(socket, 'connect', { signal: AbortSignal.timeout(15_000) });
    return `${endpoint} takes connections.`;
  } catch (error) {
    throw new ChatbeamError(
      `Nothing answers at ${endpoint} (${briefly(error)}). Start the job server, or check --job-endpoint.`,
    );
  } finally {
    socket.destroy();
  }
}
