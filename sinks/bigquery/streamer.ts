import type { Row } from '../../model/tables.js';
import type { Destination } from './tables.js';

/** A row that a request left out, in BigQuery's words. */
export interface RowFault {
  row: Row;
  reason: string;
}

/** A way to stream rows into tables. It throws the client's errors as they come. */
export interface Streamer {
  /** At least the bytes that a row adds to a request. */
  sizeOf(row: Row): number;
  /** Sends one request's worth of rows. All of them land, but for those that it returns. */
  send(destination: Destination, rows: readonly Row[]): Promise<RowFault[]>;
  close(): void;
}
