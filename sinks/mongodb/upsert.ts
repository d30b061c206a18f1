import { BSON, Double, Long, MongoBulkWriteError, type Collection, type WriteError } from 'mongodb';
import type { Cell, ColumnType, Row, Table } from '../../model/tables.js';
import { newestOfEachKey } from '../batches.js';
import type { RejectedRow } from '../sink.js';

export interface Stored {
  _id: string;
  version: Long;
  [column: string]: unknown;
}

/** MongoDB's limit, less room for a replacement's filter, which also repeats the key. */
const MAX_DOCUMENT_BYTES = 16 * 1024 * 1024 - 1024;

const DUPLICATE_KEY = 11000;

/** A document's own faults: a bad value, a validator, its size, and an index of the user's. */
const DOCUMENT_FAULTS = [2, 121, 171, 10334, DUPLICATE_KEY, 16755, 17262, 17280];

/** Stores rows, keeping the highest version of each key. Each step is atomic, so writers can race. */
export async function upsert(
  collection: Collection<Stored>,
  table: Table,
  rows: readonly Row[],
): Promise<RejectedRow[]> {
  const rejected: RejectedRow[] = [];
  const refuse = ({ _id }: Stored, reason = ''): unknown =>
    rejected.push({ key: _id, reason: reason.slice(0, 600) });
  const documents: Stored[] = [];
  for (const row of newestOfEachKey(rows)) {
    const document = toDocument(table, row);
    const bytes = BSON.calculateObjectSize(document) + Buffer.byteLength(row.key);
    if (bytes < MAX_DOCUMENT_BYTES) documents.push(document);
    else refuse(document, "it is over MongoDB's limit of 16 MiB for a document");
  }

  // Nearly every row is new, and inserting is much quicker than upserting.
  const existing: Stored[] = [];
  const inserts = documents.map((document) => ({ insertOne: { document } }));
  for (const { index, code, errmsg } of await faultsOf(collection, inserts)) {
    if (code === DUPLICATE_KEY) existing.push(documents[index]);
    else refuse(documents[index], errmsg);
  }
  const replacements = existing.map(({ _id, ...replacement }) => ({
    replaceOne: { filter: { _id, version: { $lt: replacement.version } }, replacement, upsert: true },
  }));
  for (const { index, code, errmsg } of await faultsOf(collection, replacements)) {
    const isSuperseded = code === DUPLICATE_KEY && errmsg?.includes(' index: _id_ ');
    if (!isSuperseded) refuse(existing[index], errmsg);
  }
  return rejected;
}

/** Runs every operation, and returns the faults of single documents. Any other failure is thrown. */
async function faultsOf(
  collection: Collection<Stored>,
  operations: Parameters<Collection<Stored>['bulkWrite']>[0],
): Promise<WriteError[]> {
  try {
    if (operations.length > 0) await collection.bulkWrite(operations, { ordered: false });
    return [];
  } catch (error) {
    if (!(error instanceof MongoBulkWriteError)) throw error;
    const { result } = error;
    const faults = result.getWriteErrors();
    const unmet = result.getWriteConcernError() ?? faults.find(({ code }) => !DOCUMENT_FAULTS.includes(code));
    if (unmet) throw Object.assign(new Error(unmet.errmsg), { code: unmet.code });
    // The driver reports a connection that broke between two of its requests in this way too.
    const done = result.insertedCount + result.matchedCount + result.upsertedCount;
    if (done + faults.length < operations.length) throw error;
    return faults;
  }
}

function toDocument(table: Table, row: Row): Stored {
  const document: Stored = { _id: row.key, version: Long.fromNumber(row.version) };
  for (const { name, type } of table.columns) document[name] = toValue(type, row[name]);
  return document;
}

/** Left to itself, the driver picks a number's type by its value. */
function toValue(type: ColumnType, cell: Cell): unknown {
  if (typeof cell !== 'number') return cell;
  if (type === 'timestamp') return new Date(cell);
  return type === 'integer' ? Long.fromNumber(cell) : new Double(cell);
}
