import { declaredColumns } from '../beam/declarations.js';
import { COUNTERS } from '../beam/host.js';
import { groupingsOf, refuseInexact } from '../beam/portable/groupings.js';
import { runPortable, type PortableOptions } from '../beam/portable/index.js';
import type { Pipeline } from '../beam/sdk.js';
import { isStream } from '../beam/stream/settings.js';
import { marksOf } from '../beam/substitution.js';
import { ChatbeamError } from '../model/errors.js';
import { createLayout } from '../model/tables.js';
import { withTables } from '../model/user-tables.js';
import { createSink } from '../sinks/index.js';
import { declaredTables, destinationsOf } from '../sinks/outputs.js';
import type { WriteMark } from '../sinks/write.js';
import { closeSources, openSources } from '../sources/index.js';
import { isQueue, refuseEndless, UNREAD_INPUTS, type ReadMark } from '../sources/read.js';
import type { RunSettings } from './run-options.js';
import { IncompleteRunError, summarise, type Summary } from './summary.js';
import { chooseWorkers, type WorkerSite } from './worker-site.js';

/** Runs a pipeline on the Beam job server that `settings` name. */
export async function runOnJobServer(pipeline: Pipeline, settings: RunSettings): Promise<Summary> {
  const { jobEndpoint } = settings;
  if (!jobEndpoint)
    throw new ChatbeamError('The portable runner needs a job server. Give --job-endpoint HOST:PORT.');
  const site = await planJob(pipeline, settings, false);
  // Prism can lose the rest of a slow bundle of groups when it splits one. Other runners ignore this.
  const pipelineOptions = { experiments: ['prism_disable_sdf_split'] };
  return runJob(pipeline, site, settings, { jobEndpoint, pipelineOptions });
}

/** Chooses the workers, and finds the faults that would otherwise show only after a runner's slow start. */
export async function planJob(
  pipeline: Pipeline,
  settings: RunSettings,
  wantsProcesses: boolean,
): Promise<WorkerSite> {
  const [reads, writes] = [marksOf<ReadMark>(pipeline, 'read'), destinationsOf(pipeline)];
  if (writes.some(({ outputs }) => outputs.length === 0)) {
    throw new ChatbeamError('Only the direct runner has a DuckDB store. Name an output with --out.');
  }
  refuseInexact(pipeline.getProto());
  const windowed = groupingsOf(pipeline.getProto()).find(({ isStream }) => isStream);
  if (windowed && settings.untilIdle !== undefined) {
    throw new ChatbeamError(
      `--until-idle would stop "${windowed.name}" with its windows open. Drop it, and stop the run with Ctrl-C.`,
    );
  }
  const readsStdin = reads.some(({ inputs }) => inputs.includes('-'));
  const site = await chooseWorkers(settings, wantsProcesses && !readsStdin);
  if (!site.isNearby) {
    if (readsStdin)
      throw new ChatbeamError('Workers on a cluster cannot read standard input. Name a file that they have.');
    if (settings.untilIdle !== undefined) {
      throw new ChatbeamError(
        '--until-idle cannot watch workers on a cluster. Drop it, and stop the run with Ctrl-C.',
      );
    }
    return site;
  }
  for (const read of reads) await checkInputs(read);
  for (const write of writes) await checkOutputs(pipeline, write);
  return site;
}

/** The checks give no warnings, because the workers give the same ones later. */
const QUIET = { warn() {}, fail() {} };

async function checkInputs({ inputs, options }: ReadMark): Promise<void> {
  const parts = inputs.filter((input) => input !== '-' && !isQueue(input));
  const sources = await openSources(parts, { ...QUIET, options, batchSize: 1 });
  await closeSources(sources);
  sources.forEach(refuseEndless);
}

async function checkOutputs(pipeline: Pipeline, mark: WriteMark): Promise<void> {
  const { outputs, windowSeconds, connectorOptions: options } = mark;
  for (const url of outputs) {
    const sink = await createSink(url, { ...QUIET, options, writer: 'check' });
    try {
      await sink.open(
        withTables(createLayout(declaredColumns(pipeline), windowSeconds), declaredTables(pipeline)),
      );
    } catch (error) {
      // Any other error is an outage, which workers wait out.
      if (error instanceof ChatbeamError) throw error;
    } finally {
      await sink.close();
    }
  }
}

/** Submits a planned job, and follows it until it ends or is stopped. */
export async function runJob(
  pipeline: Pipeline,
  site: WorkerSite,
  settings: RunSettings,
  job: Pick<PortableOptions, 'jobEndpoint' | 'jobName' | 'pipelineOptions'>,
): Promise<Summary> {
  const proto = pipeline.getProto();
  const { counters } = await runPortable(proto, {
    ...job,
    pipelineOptions: { ...job.pipelineOptions, ...settings.runnerOptions, ...site.pipelineOptions },
    workers: site.workers,
    signal: settings.signal,
    untilIdle: settings.untilIdle,
    warn: settings.onWarning,
    counted(totals) {
      if (isStream(proto)) settings.onLiveCounts?.(totals);
      settings.onProgress?.({
        read: totals.get(COUNTERS.read) ?? 0,
        stored: totals.get(COUNTERS.stored) ?? 0,
      });
    },
  });
  const summary = summarise(counters, { isFinal: !isStream(proto) });
  const unread = counters.get(UNREAD_INPUTS);
  if (unread) throw new IncompleteRunError([`${unread} of the inputs could not be read.`], summary);
  return summary;
}
