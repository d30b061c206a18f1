import { promisify } from 'node:util';
import { Server, ServerCredentials, type handleUnaryCall } from '@grpc/grpc-js';
import {
  BeamFnExternalWorkerPool,
  type StartWorkerRequest,
  type StartWorkerResponse,
  type StopWorkerRequest,
  type StopWorkerResponse,
} from 'apache-beam/proto/beam_fn_api';
import { methodsOf, waitAtMost } from './rpc.js';
import type { Worker } from './worker.js';

export type RunningWorker = Pick<Worker, 'stop' | 'stopped'>;

export interface WorkerPool {
  /** Where a runner finds the pool, as `HOST:PORT`. */
  address: string;
  /** Resolves once a runner has asked for a worker. */
  used: Promise<void>;
  /** Stops every worker. Rejects if a step's teardown failed, now or earlier. */
  close(): Promise<void>;
}

/** Serves Beam's external environment: `start` makes each worker that a runner asks for. */
export async function startWorkerPool(
  start: (request: StartWorkerRequest) => RunningWorker,
  address = '127.0.0.1:0',
): Promise<WorkerPool> {
  const latest = new Map<string, RunningWorker>();
  /** The workers that are running, or that stopped with an error for `close` to report. */
  const workers = new Set<RunningWorker>();
  let onUse: () => void;
  const used = new Promise<void>((resolve) => (onUse = resolve));

  const StartWorker: handleUnaryCall<StartWorkerRequest, StartWorkerResponse> = ({ request }, respond) => {
    const { workerId, controlEndpoint } = request;
    if (!controlEndpoint?.url) return respond(null, { error: 'The request names no control endpoint.' });
    const worker = start(request);
    latest.set(workerId, worker);
    workers.add(worker);
    worker.stopped.then(
      () => workers.delete(worker),
      () => {},
    );
    respond(null, { error: '' });
    onUse();
  };
  const StopWorker: handleUnaryCall<StopWorkerRequest, StopWorkerResponse> = ({ request }, respond) => {
    void latest.get(request.workerId)?.stop();
    latest.delete(request.workerId);
    respond(null, { error: '' });
  };

  const server = new Server();
  server.addService(methodsOf(BeamFnExternalWorkerPool), { StartWorker, StopWorker });
  const port = await promisify(server.bindAsync.bind(server))(address, ServerCredentials.createInsecure());

  async function close(): Promise<void> {
    // Give responses a moment to be sent. The wait is bounded, since gRPC never reports the end of a session
    // that its peer is closing.
    await waitAtMost(100, promisify(server.tryShutdown.bind(server))());
    server.forceShutdown();
    const stopping = [...workers].map((worker) => worker.stop());
    await Promise.allSettled(stopping);
    await Promise.all(stopping);
  }
  return { address: address.replace(/\d+$/, String(port)), used, close };
}
