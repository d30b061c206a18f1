import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { promisify } from 'node:util';
import { ServerCredentials } from '@grpc/grpc-js';
import { restHandler } from './fake-bigquery-rest.js';
import { FakeDataset } from './fake-bigquery-state.js';
import { storageServer } from './fake-bigquery-storage.js';

const LOOPBACK = '127.0.0.1';

/** BigQuery on loopback, over REST and gRPC: it keeps rows and injects faults, and runs next to no SQL. */
export class FakeBigQuery extends FakeDataset {
  /** The address of its one dataset. */
  readonly url = `bigquery:${this.project}.${this.dataset}`;
  private restPort = 0;
  private grpcPort = 0;
  private readonly rest = createServer(restHandler(this));
  private grpc?: ReturnType<typeof storageServer>;

  /** The variables that point chatbeam at it. */
  get env(): { BIGQUERY_EMULATOR_HOST: string; BIGQUERY_STORAGE_EMULATOR_HOST: string } {
    return {
      BIGQUERY_EMULATOR_HOST: `${LOOPBACK}:${this.restPort}`,
      BIGQUERY_STORAGE_EMULATOR_HOST: `${LOOPBACK}:${this.grpcPort}`,
    };
  }

  /** Starts listening. After `close`, it comes back on the same ports with the same contents. */
  async listen(): Promise<void> {
    await once(this.rest.listen(this.restPort, LOOPBACK), 'listening');
    this.restPort = (this.rest.address() as AddressInfo).port;
    this.grpc = storageServer(this);
    const bind = promisify(this.grpc.bindAsync.bind(this.grpc));
    this.grpcPort = await bind(`${LOOPBACK}:${this.grpcPort}`, ServerCredentials.createInsecure());
  }

  /** Drops every connection, as a server that dies does. */
  async close(): Promise<void> {
    this.grpc?.forceShutdown();
    const closed = new Promise((resolve) => this.rest.close(resolve));
    this.rest.closeAllConnections();
    await closed;
  }
}

export async function startFakeBigQuery({ project = 'chatbeam-test', dataset = 'chat' } = {}) {
  const fake = new FakeBigQuery(project, dataset);
  await fake.listen();
  return fake;
}
