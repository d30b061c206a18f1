import { DuckDBInstance, quotedIdentifier, type DuckDBConnection } from '@duckdb/node-api';
import { fileLiteral } from '../../clients/parquet.js';
import { describeError } from '../../model/errors.js';
import { UnreadableFileError } from '../formats/file-format.js';
import type { JsonObject } from '../formats/format.js';
import { parseJson } from '../formats/json.js';
import { pathsIn, valueAt } from '../mapping/paths.js';
import { SAMPLE_RECORDS } from '../mapping/table.js';
import type { StoredTable } from './read-table.js';
import { checkUnpacked, MAX_PART_BYTES } from './unpacked-size.js';

const SETTINGS = { threads: '1', temp_directory: '', autoinstall_known_extensions: 'false' };
/** Strings, and a number that JSON lacks. */
const INFINITIES = /"[^"\\]*(?:\\.[^"\\]*)*"|-?Infinity/g;

/** Opens a Parquet file as a table, whose structs are dotted columns. It stays open until the generator ends. */
export async function* parquetTables(path: string): AsyncGenerator<StoredTable> {
  const instance = await DuckDBInstance.create(':memory:', SETTINGS);
  const connection = await instance.connect();
  try {
    const table = await tableOf(instance, connection, path).catch((error: unknown) => {
      throw damaged(error);
    });
    if (table) yield table;
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}

async function tableOf(
  instance: DuckDBInstance,
  connection: DuckDBConnection,
  path: string,
): Promise<StoredTable | undefined> {
  const all = async (sql: string): Promise<unknown[][]> => (await connection.runAndReadAll(sql)).getRowsJS();
  const file = fileLiteral(path);
  await all("SET GLOBAL TimeZone = 'UTC'");
  const [[largest, total, count]] = (
    await all(
      `SELECT max(bytes), sum(bytes), sum(size) FROM (SELECT sum(total_uncompressed_size) AS bytes,
        any_value(row_group_num_rows) AS size FROM parquet_metadata(${file}) GROUP BY row_group_id)`,
    )
  ).map((row) => row.map(Number));
  checkUnpacked('one of its row groups unpacks', largest, MAX_PART_BYTES);
  checkUnpacked('it unpacks', total);
  if (count === 0) return undefined;

  const fields = (await all(`DESCRIBE FROM read_parquet(${file})`)).map(([name, type]) => {
    const column = quotedIdentifier(name as string);
    // Old writers do not mark their strings as such.
    return `${column} := ${type === 'BLOB' ? `try(decode(${column}))` : column}`;
  });
  // As JSON, a value of any type has a spelling that the mapping knows, and a zoneless time stays so.
  const query = `SELECT to_json(struct_pack(${fields.join(', ')}))::VARCHAR FROM read_parquet(${file})`;
  const first = (await all(`${query} LIMIT ${SAMPLE_RECORDS}`)).map(([json]) => parseRow(json as string));
  const paths = pathsIn(first);
  const keys = [...paths.values()];
  const cellsOf = (row: JsonObject): unknown[] => keys.map((one) => valueAt(row, one));
  return {
    format: 'Parquet',
    names: [...paths.keys()],
    sample: first.map(cellsOf),
    async *batches() {
      let number = 0;
      // A result that is left half read keeps its connection busy.
      const own = await instance.connect();
      try {
        for await (const chunk of await own.stream(query)) {
          const texts = chunk.getColumnValues(0) as string[];
          const rows = texts.map((json) => ({
            cells: cellsOf(parseRow(json)),
            number: ++number,
            bytes: json.length,
          }));
          yield { rows, share: number / count };
        }
      } catch (error) {
        throw damaged(error);
      } finally {
        own.closeSync();
      }
      if (number < count) throw damaged(new Error(`it ends after ${number} of ${count} rows`));
    },
  };
}

function parseRow(json: string): JsonObject {
  const finite = json.includes('Infinity')
    ? json.replace(INFINITIES, (token) => (token[0] === '"' ? token : `"${token}"`))
    : json;
  return parseJson(finite) as JsonObject;
}

function damaged(error: unknown): UnreadableFileError {
  if (error instanceof UnreadableFileError) return error;
  const [cause] = describeError(error).split('\n');
  return new UnreadableFileError(`its Parquet data is damaged or cut off (${cause}). Fetch it again`);
}
