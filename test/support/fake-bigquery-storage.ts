import { Server, status, type ServerDuplexStream } from '@grpc/grpc-js';
import {
  fromJSON,
  loadFileDescriptorSetFromObject,
  type MessageTypeDefinition,
  type ServiceDefinition,
} from '@grpc/proto-loader';
import protos from '@google-cloud/bigquery-storage/build/protos/protos.json';
import {
  invalid,
  ServiceError,
  type FakeDataset,
  type FakeField,
  type LandedRow,
} from './fake-bigquery-state.js';

interface Descriptor {
  name: string;
  field: { name: string }[];
}

interface AppendRequest {
  writeStream: string;
  protoRows: { writerSchema: { protoDescriptor: Descriptor }; rows: { serializedRows: Buffer[] } };
}

const MAX_REQUEST_BYTES = 10_000_000;

/** Like BigQuery, the fake names only some of a request's bad rows. */
const MAX_ROW_ERRORS = 100;

/** The Storage Write API's default stream, from the client's own protos. */
export function storageServer(state: FakeDataset): Server {
  const service = fromJSON(protos as never)['google.cloud.bigquery.storage.v1.BigQueryWrite'];
  const server = new Server({ 'grpc.max_receive_message_length': MAX_REQUEST_BYTES });
  server.addService(service as ServiceDefinition, {
    appendRows(call: ServerDuplexStream<AppendRequest, object>) {
      call.on('end', () => state.faults.silent || call.end());
      call.on('data', (request: AppendRequest) => {
        const table = /\/tables\/(.+)\/streams\/_default$/.exec(request.writeStream)?.[1] ?? '';
        if (!state.receive(`APPEND ${table}`)) return;
        try {
          call.write(append(state, table, request));
        } catch (error) {
          const { grpc: code = status.INTERNAL, message } = error as ServiceError;
          // These two come as a response, and leave the call open.
          const inBand = code === status.RESOURCE_EXHAUSTED || code === status.INVALID_ARGUMENT;
          if (inBand) call.write({ error: { code, message } });
          else call.emit('error', { code, details: message });
        }
      });
    },
  });
  return server;
}

function append(state: FakeDataset, table: string, { protoRows }: AppendRequest): object {
  const fields = state.admit(table, true);
  const descriptor = protoRows.writerSchema.protoDescriptor;
  const extra = descriptor.field.find(
    ({ name }) => !fields.some((field) => field.name.toLowerCase() === name),
  );
  if (extra)
    throw invalid(`Input schema has more fields than BigQuery schema, extra fields: '${extra.name}'`);
  const rows = protoRows.rows.serializedRows.map(rowDecoder(descriptor, fields));
  const rowErrors = rows.flatMap((row, index) => {
    const message = state.objection(table, row, true);
    return message ? { index, code: 'FIELDS_ERROR', message } : [];
  });
  if (rowErrors.length > 0) {
    const error = { code: status.INVALID_ARGUMENT, message: 'Errors found while processing rows.' };
    return { error, rowErrors: rowErrors.slice(0, MAX_ROW_ERRORS) };
  }
  state.land(table, rows);
  if (state.strikes('lostResponses'))
    throw new ServiceError(503, status.UNAVAILABLE, '', 'Connection reset.');
  return { appendResult: {} };
}

function rowDecoder(descriptor: Descriptor, fields: FakeField[]): (bytes: Buffer) => LandedRow {
  const file = [{ name: 'row.proto', messageType: [descriptor] }];
  const types = loadFileDescriptorSetFromObject({ file } as never, { longs: String, arrays: true });
  const { deserialize } = types[descriptor.name] as MessageTypeDefinition<object, LandedRow>;
  return (bytes) => {
    const sent = deserialize(bytes);
    return Object.fromEntries(
      fields.map(({ name, type }) => [name.toLowerCase(), toJson(type, sent[name.toLowerCase()])]),
    );
  };
}

function toJson(type: string, value: unknown): unknown {
  if (value === undefined) return null;
  if (type === 'TIMESTAMP') return new Date(Number(BigInt(value as string) / 1000n)).toISOString();
  return type === 'INTEGER' ? Number(value) : value;
}
