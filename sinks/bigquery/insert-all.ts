import { detail, toError, type Fault } from '../../clients/bigquery-errors.js';
import { post, type Connection } from '../../clients/bigquery.js';
import { toJsonRow } from '../../model/rows.js';
import type { Streamer } from './streamer.js';

interface InsertResponse {
  insertErrors?: { index?: number; errors?: Fault[] }[];
}

/** BigQuery takes 50,000 rows a request. Counting each as at least this large keeps well under that. */
const LEAST_ROW_BYTES = 1000;

/** Streams through the REST API, for an emulator whose gRPC address is unknown. */
export function createInsertAllStreamer(connection: Connection): Streamer {
  return {
    sizeOf: (row) => Buffer.byteLength(JSON.stringify(row)) + LEAST_ROW_BYTES,

    async send({ table, name }, rows) {
      // `Table.insert` would take an empty list of errors for a failure, and hide which rows failed.
      const { insertErrors = [] } = await post<InsertResponse>(connection, {
        uri: `/datasets/${connection.address.dataset}/tables/${name}/insertAll`,
        json: { skipInvalidRows: true, rows: rows.map((row) => ({ json: toJsonRow(table, row) })) },
      });
      return insertErrors.map(({ index = 0, errors = [] }) => {
        const error = toError(errors);
        if (!errors.some(({ reason }) => reason === 'invalid')) throw error;
        return { row: rows[index], reason: detail(error) };
      });
    },

    close() {},
  };
}
