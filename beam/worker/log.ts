import type { ClientDuplexStream } from '@grpc/grpc-js';
import {
  BeamFnLogging,
  LogEntry,
  LogEntry_Severity_Enum as Severity,
  type LogEntry_List,
} from 'apache-beam/proto/beam_fn_api';
import { Timestamp } from 'apache-beam/proto/google/protobuf/timestamp';
import { Connection, waitAtMost } from './rpc.js';

/** A runner's logging service. Without one, or once it has gone, lines go to standard error. */
export class RunnerLog {
  private readonly connection: Connection | undefined;
  private stream: ClientDuplexStream<LogEntry_List, unknown> | undefined;
  private readonly ended: Promise<void> = Promise.resolve();

  constructor(address: string | undefined, workerId: string) {
    if (!address) return;
    this.connection = new Connection(BeamFnLogging, address, workerId);
    const stream = (this.stream = this.connection.duplex('Logging').resume());
    this.ended = new Promise((resolve) => stream.once('status', () => resolve((this.stream = undefined))));
  }

  write(severity: 'INFO' | 'WARN' | 'ERROR', message: string): void {
    if (!this.stream) return console.error(message);
    const entry = LogEntry.create({ severity: Severity[severity], message, timestamp: Timestamp.now() });
    this.stream.write({ logEntries: [{ ...entry, logLocation: 'chatbeam' }] });
  }

  async close(): Promise<void> {
    this.stream?.end();
    this.stream = undefined;
    await waitAtMost(1000, this.ended);
    this.connection?.close();
  }
}
