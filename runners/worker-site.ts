import { join } from 'node:path';
import { origins } from '../beam/origins.js';
import { dockerEnvironment, externalEnvironment, processEnvironment } from '../beam/portable/graph.js';
import type { Workers } from '../beam/portable/index.js';
import { ChatbeamError } from '../model/errors.js';
import { pipelineFiles } from './load-pipeline.js';
import type { RunOptions } from './run-options.js';
import { CODE_OPTION, describeCode } from './worker-code.js';

/** Where a job's workers run, and the options that tell them what to load. */
export interface WorkerSite {
  workers: Workers;
  pipelineOptions: Record<string, string>;
  /** Whether they are on this machine, with its files and variables. */
  isNearby: boolean;
}

/** `wantsProcesses` asks for a process for each nearby worker, which only steps that can be loaded there get. */
export async function chooseWorkers(options: RunOptions, wantsProcesses: boolean): Promise<WorkerSite> {
  const { workerCommand, workerImage, workerPool, modules = pipelineFiles() } = options;
  const environments = [
    ...(workerCommand ? [processEnvironment(workerCommand)] : []),
    ...(workerImage ? [dockerEnvironment(workerImage)] : []),
    ...(workerPool ? [externalEnvironment(workerPool)] : []),
  ];
  if (environments.length > 1) {
    throw new ChatbeamError('Give only one of --worker-command, --worker-image and --worker-pool.');
  }
  const [environment] = environments;
  const isLoadable = modules.length > 0 || !origins().hasOthers;
  if (environment && !isLoadable) {
    throw new ChatbeamError(
      "Workers on a cluster cannot load this program's own steps. Name their files in `modules`.",
    );
  }
  if (!environment && !(wantsProcesses && isLoadable))
    return { workers: 'here', pipelineOptions: {}, isNearby: true };
  return {
    workers: environment ? { environment } : { entry: join(__dirname, 'worker.js') },
    pipelineOptions: { [CODE_OPTION]: await describeCode(modules, { sharesDisk: !environment }) },
    isNearby: !environment,
  };
}
