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
  private ended: Promise<void> = Promise.resolve();
  /** The lines written while the service has yet to answer. */
  private early: LogEntry[] | undefined;

  constructor(address: string | undefined, workerId: string) {
    if (!address) return;
    const connection = (this.connection = new Connection(BeamFnLogging, address, workerId));
    this.early = [];
    void connection
      .ready()
      .then(() => {
        const stream = (this.stream = connection.duplex<LogEntry_List, unknown>('Logging').resume());
        this.ended = new Promise((resolve) =>
          stream.once('status', () => resolve((this.stream = undefined))),
        );
      })
      .catch(() => {})
      .then(() => this.sendEarlyLines());
  }

  write(severity: 'INFO' | 'WARN' | 'ERROR', message: string): void {
    const entry = LogEntry.create({ severity: Severity[severity], message, timestamp: Timestamp.now() });
    this.send({ ...entry, logLocation: 'chatbeam' });
  }

  async close(): Promise<void> {
    this.sendEarlyLines();
    this.stream?.end();
    this.stream = undefined;
    await waitAtMost(1000, this.ended);
    this.connection?.close();
  }

  private send(entry: LogEntry): void {
    if (this.early) this.early.push(entry);
    else if (this.stream) this.stream.write({ logEntries: [entry] });
    else console.error(entry.message);
  }

  private sendEarlyLines(): void {
    const entries = this.early ?? [];
    this.early = undefined;
    for (const entry of entries) this.send(entry);
  }
}
