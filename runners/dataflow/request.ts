import { randomUUID } from 'node:crypto';
import type { DataflowGraph } from '../../beam/dataflow.js';
import { ChatbeamError } from '../../model/errors.js';
import type { Tuning } from './tuning.js';

const PORTABLE = ['beam_fn_api', 'use_runner_v2', 'use_unified_worker', 'use_portable_job_submission'];
const STREAMING = ['enable_streaming_engine', 'enable_windmill_service'];
const NOT_PORTABLE = /^(disable_(prime_)?runner_v2|disable_portable_runner|enable_streaming_java_runner)/;

/** The SDK that builds the graph and runs its bundles. */
const USER_AGENT = { name: 'Apache Beam SDK for TypeScript', version: '2.49.0' };

/**
 * How many bundles of a stream a worker runs at once, as in Beam's Python SDK. Dataflow gives Java and Go 500,
 * and each takes a copy of its stage's steps.
 */
const STREAM_THREADS = 12;

export interface JobFacts {
  project: string;
  region: string;
  name: string;
  isStream: boolean;
  image: string;
  tempLocation: string;
  graph: { url: string; sha256: string; environments: DataflowGraph['environments'] };
  /** The job's options that our workers read. */
  workerOptions: Record<string, string>;
}

export interface JobRequest {
  name: string;
  clientRequestId: string;
  environment: { serviceAccountEmail?: string; workerPools: { machineType?: string }[] };
  replaceJobId?: string;
  transformNameMapping?: Record<string, string>;
}

/** A `Job` of Dataflow's REST API. `warn` hears of each option that has no field of its own there. */
export function jobRequest(facts: JobFacts, tuning: Tuning, warn: (message: string) => void): JobRequest {
  const { project, region, name, isStream, tempLocation, graph } = facts;
  const experiments = experimentsOf(isStream, tuning);
  const [workerRegion, workerZone] = [tuning.text('worker_region'), tuning.text('worker_zone')];
  if (workerRegion && workerZone)
    throw new ChatbeamError('Give only one of --worker_region and --worker_zone.');
  const serviceOptions = tuning.list('dataflow_service_options');
  const pool = workerPool(facts, tuning);
  const environment = {
    userAgent: USER_AGENT,
    version: { job_type: isStream ? 'FNAPI_STREAMING' : 'FNAPI_BATCH', major: '6' },
    experiments,
    tempStoragePrefix: tempLocation,
    workerPools: [pool],
    workerRegion,
    workerZone,
    serviceAccountEmail: tuning.text('service_account_email'),
    serviceKmsKeyName: tuning.text('dataflow_kms_key'),
    serviceOptions: serviceOptions.length > 0 ? serviceOptions : undefined,
    flexResourceSchedulingGoal: tuning.choice('flexrs_goal', {
      SPEED_OPTIMIZED: 'FLEXRS_SPEED_OPTIMIZED',
      COST_OPTIMIZED: 'FLEXRS_COST_OPTIMIZED',
      FLEXRS_SPEED_OPTIMIZED: 'FLEXRS_SPEED_OPTIMIZED',
      FLEXRS_COST_OPTIMIZED: 'FLEXRS_COST_OPTIMIZED',
    }),
  };
  const [labels, transformNameMapping] = [tuning.mapping('labels'), tuning.mapping('transform_name_mapping')];
  const rest = tuning.rest();
  for (const option of Object.keys(rest)) {
    warn(`chatbeam does not know --${option}, so it goes to Dataflow as it is. Check its spelling.`);
  }
  const options = {
    ...rest,
    ...facts.workerOptions,
    pipelineUrl: graph.url,
    pipelineProtoHash: graph.sha256,
    region,
    tempLocation,
    experiments,
    streaming: isStream || undefined,
    numberOfWorkerHarnessThreads: pool.numThreadsPerWorker,
  };
  const request = {
    projectId: project,
    name,
    type: isStream ? 'JOB_TYPE_STREAMING' : 'JOB_TYPE_BATCH',
    clientRequestId: randomUUID(),
    labels,
    transformNameMapping,
    environment: { ...environment, sdkPipelineOptions: { options } },
  };
  // The round trip drops the fields that are undefined.
  return JSON.parse(JSON.stringify(request)) as JobRequest;
}

function experimentsOf(isStream: boolean, tuning: Tuning): string[] {
  const given = tuning.list('experiments');
  const refused = given.find((experiment) => NOT_PORTABLE.test(experiment));
  if (refused)
    throw new ChatbeamError(`chatbeam needs Dataflow's portable runner. Drop the experiment ${refused}.`);
  // Accepted, as Python's jobs pass it, and ignored: every stream of ours uses Streaming Engine.
  tuning.flag('enable_streaming_engine');
  const platform = tuning.text('min_cpu_platform');
  const ours = [
    ...PORTABLE,
    ...(isStream ? STREAMING : []),
    ...(platform ? [`min_cpu_platform=${platform}`] : []),
  ];
  return [...new Set([...given, ...ours])];
}

function workerPool({ image, graph, isStream }: JobFacts, tuning: Tuning) {
  const [numWorkers = 1, maxNumWorkers] = [tuning.count('num_workers'), tuning.count('max_num_workers')];
  if (maxNumWorkers && numWorkers > maxNumWorkers) {
    throw new ChatbeamError(`--num_workers is over --max_num_workers. Lower it to ${maxNumWorkers} or less.`);
  }
  const algorithm = tuning.choice('autoscaling_algorithm', {
    NONE: 'AUTOSCALING_ALGORITHM_NONE',
    THROUGHPUT_BASED: 'AUTOSCALING_ALGORITHM_BASIC',
  });
  const [isPrivate, isPublic] = [tuning.flag('no_use_public_ips'), tuning.flag('use_public_ips')];
  return {
    kind: 'harness',
    numWorkers,
    autoscalingSettings: { maxNumWorkers, algorithm },
    machineType: tuning.text('machine_type'),
    diskSizeGb: tuning.count('disk_size_gb'),
    diskType: tuning.text('disk_type'),
    network: tuning.text('network'),
    subnetwork: tuning.text('subnetwork'),
    ipConfiguration: isPrivate || isPublic === false ? 'WORKER_IP_PRIVATE' : 'WORKER_IP_UNSPECIFIED',
    numThreadsPerWorker:
      tuning.count('number_of_worker_harness_threads') ?? (isStream ? STREAM_THREADS : undefined),
    workerHarnessContainerImage: image,
    sdkHarnessContainerImages: graph.environments.map(({ id, capabilities }) => ({
      containerImage: image,
      environmentId: id,
      capabilities,
      // Node computes on one thread, so each core needs a worker.
      useSingleCorePerContainer: true,
    })),
  };
}
