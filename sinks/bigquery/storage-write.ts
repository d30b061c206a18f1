import { adapt, managedwriter } from '@google-cloud/bigquery-storage';
import { credentials } from '@grpc/grpc-js';
import type { Connection } from '../../clients/bigquery.js';
import { signIn } from '../../clients/google-cloud.js';
import type { Row, Table } from '../../model/tables.js';
import { fieldsOf } from './schema.js';
import type { RowFault, Streamer } from './streamer.js';
import type { Destination } from './tables.js';

type ClientOptions = ConstructorParameters<typeof managedwriter.WriterClient>[0];
type StreamConnection = Awaited<ReturnType<managedwriter.WriterClient['createStreamConnection']>>;
type JsonRows = Parameters<managedwriter.JSONWriter['appendRows']>[0];

interface Stream {
  connection: StreamConnection;
  writer: managedwriter.JSONWriter;
}

/** A field's tag and length, or its tag and a number, take no more bytes than this. */
const FIELD_BYTES = 13;

/** bqemulator stops answering once about six streams are open, and a store has more tables than that. */
const MAX_EMULATED_STREAMS = 3;

/** Streams through the Storage Write API: one connection to each table's default stream. */
export class StorageStreamer implements Streamer {
  private client?: managedwriter.WriterClient;
  private readonly streams = new Map<string, Stream>();

  constructor(private readonly connection: Connection) {}

  sizeOf(row: Row): number {
    let size = FIELD_BYTES;
    for (const name in row) {
      const cell = row[name];
      if (typeof cell === 'string') size += textBytes(cell);
      else if (Array.isArray(cell)) for (const item of cell) size += textBytes(item);
      else if (cell !== null) size += FIELD_BYTES;
    }
    return size;
  }

  async send(destination: Destination, rows: readonly Row[]): Promise<RowFault[]> {
    const faults: RowFault[] = [];
    try {
      // One bad row keeps a whole request out, and BigQuery may name only some of the bad ones.
      while (rows.length > 0) {
        const reasons = await this.connection.calls.run(() => this.append(destination, rows));
        if (reasons.size === 0) break;
        for (const [index, reason] of reasons) faults.push({ row: rows[index], reason });
        rows = rows.filter((_, index) => !reasons.has(index));
      }
      return faults;
    } catch (error) {
      // A new channel connects at once, where this one would wait out gRPC's own backoff.
      this.close();
      throw error;
    }
  }

  close(): void {
    for (const [name, stream] of this.streams) this.drop(name, stream);
    this.client
      ?.getClient()
      .close()
      .catch(() => {});
    this.client = undefined;
  }

  /** Returns the reasons for refusing rows, by index. If there are any, no row has landed. */
  private async append(destination: Destination, rows: readonly Row[]): Promise<Map<number, string>> {
    const { writer } = this.streams.get(destination.name) ?? (await this.openStream(destination));
    // This resolves even when the append was refused.
    const { error, rowErrors } = await writer.appendRows(toRecords(destination.table, rows)).getResult();
    const named = (rowErrors ?? []).map(({ index, message }) => [Number(index ?? 0), message ?? ''] as const);
    const reasons = new Map(named.filter(([index]) => index < rows.length));
    if (reasons.size === 0 && (error?.code || named.length > 0)) {
      throw Object.assign(new Error(error?.message ?? 'the append failed'), { code: error?.code });
    }
    return reasons;
  }

  private async openStream({ table, name }: Destination): Promise<Stream> {
    const { address, calls, emulated } = this.connection;
    if (emulated && this.streams.size >= MAX_EMULATED_STREAMS) this.drop(...[...this.streams][0]);
    const options = await this.clientOptions();
    calls.signal.throwIfAborted();
    const client = (this.client ??= new managedwriter.WriterClient(options));
    const streamId = `projects/${address.project}/datasets/${address.dataset}/tables/${name}/streams/_default`;
    // The library puts the id in a header as it stands, which fails for a name that is not ASCII.
    const connection = await client.createStreamConnection({ streamId: encodeURI(streamId) });
    connection.getStreamId = () => streamId;
    const schema = adapt.convertBigQuerySchemaToStorageTableSchema({ fields: fieldsOf(table) });
    const protoDescriptor = adapt.convertStorageSchemaToProto2Descriptor(schema, 'root');
    const stream = { connection, writer: new managedwriter.JSONWriter({ connection, protoDescriptor }) };
    // The writer would adopt a changed table's schema, and then silently drop columns spelt in another case.
    connection.removeAllListeners('schemaUpdated');
    // BigQuery ends idle connections. Forgetting one lets the next write open another.
    for (const event of ['error', 'end']) connection.on(event, () => this.drop(name, stream));
    if (this.client !== client) {
      this.drop(name, stream);
      throw new Error('the connection was given up');
    }
    this.streams.set(name, stream);
    return stream;
  }

  private async clientOptions(): Promise<ClientOptions> {
    const { address, storageEmulator: emulator } = this.connection;
    return {
      projectId: address.project,
      'grpc.use_local_subchannel_pool': 1,
      ...((await signIn('BigQuery', emulator)) as object),
      ...(emulator && {
        apiEndpoint: emulator.host,
        port: emulator.port,
        sslCreds: credentials.createInsecure(),
      }),
    } as ClientOptions;
  }

  private drop(name: string, stream: Stream): void {
    if (this.streams.get(name) === stream) this.streams.delete(name);
    // The library's `close` leaves a silent server's call open, and with it the process, and then takes
    // away the listener for that call's last error. Cancelling ends the call and fails what waits on it.
    stream.connection['_connection']?.cancel();
  }
}

function textBytes(text: string): number {
  return FIELD_BYTES + (text.length < 1000 ? text.length * 3 : Buffer.byteLength(text));
}

/**
 * Rows as `JSONWriter` needs them. Their text is already well-formed and their integers are numbers, so
 * only times change: to microseconds, as a decimal string because a number loses digits after 2255.
 * Nulls and empty lists are left out, as they are on the wire: the library throws and catches for each list.
 */
function toRecords(table: Table, rows: readonly Row[]): JsonRows {
  const times = new Set(table.columns.filter(({ type }) => type === 'timestamp').map(({ name }) => name));
  const names = fieldsOf(table).map(({ name }) => name);
  return rows.map((row) => {
    const record: Record<string, unknown> = {};
    for (const name of names) {
      const cell = row[name];
      if (cell == null || (Array.isArray(cell) && cell.length === 0)) continue;
      record[name] = cell && times.has(name) ? `${cell}000` : cell;
    }
    return record;
  }) as JsonRows;
}
