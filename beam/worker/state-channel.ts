import { isGeneratorObject } from 'node:util/types';
import type { ClientDuplexStream } from '@grpc/grpc-js';
import {
  BeamFnState,
  type StateKey,
  type StateRequest,
  type StateResponse,
} from 'apache-beam/proto/beam_fn_api';
import type { MaybePromise } from 'apache-beam/worker/state';
import { describeError } from '../../model/errors.js';
import { Connection, Disconnected } from './rpc.js';

/** The Fn API's state stream, which serves side inputs and running totals. The SDK's own hangs on a page over 4 MB. */
export class StateChannel {
  /** Why the stream has ended, once it has. */
  failure: Disconnected | undefined;
  private readonly connection: Connection;
  private readonly stream: ClientDuplexStream<StateRequest, StateResponse>;
  private readonly waiting = new Map<
    string,
    { resolve(response: StateResponse): void; reject(error: Error): void }
  >();
  private nextId = 0;

  constructor(address: string, workerId: string) {
    this.connection = new Connection(BeamFnState, address, workerId);
    this.stream = this.connection.duplex('State');
    this.stream.on('data', (response: StateResponse) => {
      this.waiting.get(response.id)?.resolve(response);
      this.waiting.delete(response.id);
    });
    this.stream.on('error', (error) => this.close(describeError(error)));
    this.stream.on('end', () => this.close('the runner closed it'));
  }

  /** The method that the SDK's bundle processor calls. */
  getState<T>(bundleId: string, key: StateKey, decode: (data: Uint8Array) => T): MaybePromise<T> {
    return { type: 'promise', promise: this.read(bundleId, key).then(decode).then(reusable) };
  }

  close(reason = 'the worker stopped'): void {
    if (this.failure) return;
    this.failure = new Disconnected(`The state stream ended: ${reason}.`);
    for (const { reject } of this.waiting.values()) reject(this.failure);
    this.connection.close();
  }

  /** Replaces a bag's contents with `data`. A runner handles one stream's requests in order. */
  async replace(bundleId: string, key: StateKey, data: Uint8Array): Promise<void> {
    await Promise.all([
      this.ask(bundleId, key, { oneofKind: 'clear', clear: {} }),
      this.append(bundleId, key, data),
    ]);
  }

  async append(bundleId: string, key: StateKey, data: Uint8Array): Promise<void> {
    if (data.length > 0) await this.ask(bundleId, key, { oneofKind: 'append', append: { data } });
  }

  async read(bundleId: string, key: StateKey): Promise<Uint8Array> {
    const pages: Uint8Array[] = [];
    let continuationToken: Uint8Array = new Uint8Array();
    do {
      const response = await this.ask(bundleId, key, { oneofKind: 'get', get: { continuationToken } });
      if (response.oneofKind !== 'get') throw new Error('The runner sent no state.');
      pages.push(response.get.data);
      continuationToken = response.get.continuationToken;
    } while (continuationToken.length > 0);
    return Buffer.concat(pages);
  }

  private async ask(
    instructionId: string,
    stateKey: StateKey,
    request: StateRequest['request'],
  ): Promise<StateResponse['response']> {
    const id = String(this.nextId++);
    const { error, response } = await new Promise<StateResponse>((resolve, reject) => {
      if (this.failure) return reject(this.failure);
      this.waiting.set(id, { resolve, reject });
      this.stream.write({ id, instructionId, stateKey, request });
    });
    if (error) throw new Error(`The runner refused a request for state: ${error}`);
    return response;
  }
}

/** The SDK caches an iterable side input as a generator, which is empty for every element but the first. */
function reusable<T>(value: T): T {
  return isGeneratorObject(value) ? ([...value] as T) : value;
}
