import type { PipelineProto } from '../sdk.js';
import { connectivityState, status } from '@grpc/grpc-js';
import {
  ArtifactStagingService,
  ArtifactResponseWrapper,
  type ArtifactRequestWrapper,
} from 'apache-beam/proto/beam_artifact_api';
import {
  JobMessage_MessageImportance as Importance,
  JobService,
  JobState_Enum as JobState,
  type DescribePipelineOptionsResponse,
  type GetJobMetricsResponse,
  type JobMessagesResponse,
  type JobStateEvent,
  type PrepareJobResponse,
  type RunJobResponse,
} from 'apache-beam/proto/beam_job_api';
import { Struct } from 'apache-beam/proto/google/protobuf/struct';
import { ChatbeamError, describeError, errorCode } from '../../model/errors.js';
import { isStream } from '../stream/settings.js';
import { countersIn } from '../worker/metrics.js';
import { Connection, waitAtMost } from '../worker/rpc.js';

const CONNECT_MILLISECONDS = 5000;
const LAST_STATES = [JobState.DONE, JobState.FAILED, JobState.CANCELLED, JobState.UPDATED, JobState.DRAINED];

export interface JobEnd {
  jobId: string;
  state: JobState;
  /** The runner's last error message, on one line. */
  error: string | undefined;
}

/** A client of Beam's Job API. */
export class JobServer {
  private readonly connection: Connection;
  private staging: Connection | undefined;

  constructor(private readonly endpoint: string) {
    const port = Number(/^(?:[\w.-]+|\[[\da-f:.]+\]):(\d+)$/i.exec(endpoint)?.[1]);
    if (!(port >= 1 && port <= 65535)) {
      throw new ChatbeamError(
        `The job endpoint ${JSON.stringify(endpoint)} is not HOST:PORT. Give one such as localhost:8073.`,
      );
    }
    this.connection = new Connection(JobService, endpoint);
  }

  /** Fails as soon as the connection is refused, where gRPC's own wait would try again until its deadline. */
  async connect(): Promise<void> {
    const channel = this.connection.client.getChannel();
    const deadline = Date.now() + CONNECT_MILLISECONDS;
    for (;;) {
      const state = channel.getConnectivityState(true);
      if (state === connectivityState.READY) return;
      const isTrying = state === connectivityState.IDLE || state === connectivityState.CONNECTING;
      const timedOut = () =>
        new Promise((resolve) => channel.watchConnectivityState(state, deadline, resolve));
      if (!isTrying || (await timedOut())) {
        throw new ChatbeamError(
          `No Beam job server answers at ${this.endpoint}. Start one, or correct the job endpoint.`,
        );
      }
    }
  }

  /** The pipeline options that it knows, in snake case, which tell its runner and connectors. Prism lists none. */
  async optionNames(): Promise<string[]> {
    const { options } = await this.connection
      .unary<DescribePipelineOptionsResponse>('DescribePipelineOptions', {})
      .catch((cause: unknown) =>
        errorCode(cause) === status.UNIMPLEMENTED ? { options: [] } : this.refused(cause),
      );
    return options.map(({ name }) => name);
  }

  /** Hands over a job without starting it, and returns the id to `run`. */
  async prepare(pipeline: PipelineProto, jobName: string, options: Record<string, unknown>): Promise<string> {
    const streaming = isStream(pipeline);
    const pipelineOptions = optionsProto({ jobName, ...(streaming && { streaming }), ...options });
    const prepared = await this.connection
      .unary<PrepareJobResponse>('Prepare', { pipeline, jobName, pipelineOptions })
      .catch(this.refused);
    const stagingAddress = prepared.artifactStagingEndpoint?.url;
    if (stagingAddress)
      await this.stageNothing(stagingAddress, prepared.stagingSessionToken).catch(this.refused);
    return prepared.preparationId;
  }

  /** Starts a prepared job, and returns its id. */
  async run(preparationId: string): Promise<string> {
    const request = { preparationId, retrievalToken: '' };
    return (await this.connection.unary<RunJobResponse>('Run', request).catch(this.refused)).jobId;
  }

  /** Waits for a job to end, passing on the runner's warnings. */
  async follow(jobId: string, warn: (message: string) => void): Promise<JobEnd> {
    let error: string | undefined;
    const messages = this.readMessages(jobId, (importance, line) => {
      if (importance === Importance.JOB_MESSAGE_WARNING) warn(line);
      if (importance === Importance.JOB_MESSAGE_ERROR) error = line;
    }).catch(() => {});
    const state = await this.lastState(jobId).catch((cause: unknown) => {
      throw new ChatbeamError(
        `Lost the job server at ${this.endpoint} while job ${jobId} ran (${describeError(cause)}). Check its log, and run again.`,
        { cause },
      );
    });
    // The runner may send the error message after the FAILED state, so wait briefly for it.
    if (state === JobState.FAILED) await waitAtMost(1000, messages);
    return { jobId, state, error };
  }

  /** The steps' counters, from the job's metrics. Flink reports only attempted values, not committed ones. */
  async counters(jobId: string): Promise<Map<string, number>> {
    const { metrics } = await this.connection.unary<GetJobMetricsResponse>('GetJobMetrics', { jobId });
    return countersIn(metrics?.committed.length ? metrics.committed : (metrics?.attempted ?? []));
  }

  async cancel(jobId: string): Promise<void> {
    await this.connection.unary('Cancel', { jobId });
  }

  close(): void {
    this.staging?.close();
    this.connection.close();
  }

  private async lastState(jobId: string): Promise<JobState> {
    for await (const { state } of this.connection.stream('GetStateStream', {
      jobId,
    }) as AsyncIterable<JobStateEvent>) {
      if (LAST_STATES.includes(state)) return state;
    }
    const { state } = await this.connection.unary<JobStateEvent>('GetState', { jobId });
    if (LAST_STATES.includes(state)) return state;
    throw new Error('it stopped reporting');
  }

  private async readMessages(
    jobId: string,
    take: (importance: Importance, line: string) => void,
  ): Promise<void> {
    for await (const { response } of this.connection.stream('GetMessageStream', {
      jobId,
    }) as AsyncIterable<JobMessagesResponse>) {
      if (response.oneofKind !== 'messageResponse') continue;
      const { importance, messageText } = response.messageResponse;
      // The lines after the first are a stack trace.
      take(importance, messageText.trim().split('\n', 1)[0]);
    }
  }

  /** Our workers need no files, but Java's job servers run nothing until staging has ended. */
  private async stageNothing(address: string, stagingToken: string): Promise<void> {
    this.staging = new Connection(ArtifactStagingService, address);
    const call = this.staging.duplex<ArtifactResponseWrapper, ArtifactRequestWrapper>(
      'ReverseArtifactRetrievalService',
    );
    call.write(ArtifactResponseWrapper.create({ stagingToken }));
    for await (const { request } of call as AsyncIterable<ArtifactRequestWrapper>) {
      if (request.oneofKind !== 'resolveArtifact') throw new Error('it asked for a file, and none is staged');
      const resolveArtifactResponse = { replacements: request.resolveArtifact.artifacts };
      call.write({
        stagingToken,
        isLast: false,
        response: { oneofKind: 'resolveArtifactResponse', resolveArtifactResponse },
      });
    }
  }

  private readonly refused = (cause: unknown): never => {
    throw new ChatbeamError(
      `The server at ${this.endpoint} did not take the job (${describeError(cause)}). Check that it is a Beam job server, and see its log.`,
      { cause },
    );
  };
}

/** Options as the Job API spells them: `jobName` and `job_name` are both `beam:option:job_name:v1`. */
function optionsProto(options: Record<string, unknown>): Struct {
  const entries = Object.entries(options).map(([name, value]) => [
    `beam:option:${name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`)}:v1`,
    value,
  ]);
  return Struct.fromJsonString(JSON.stringify(Object.fromEntries(entries)));
}
