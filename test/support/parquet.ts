import { DuckDBInstance, quotedString } from '@duckdb/node-api';

/** Runs `query` on the Parquet files that match a pattern, as the relation `files`. Integers become numbers. */
export async function readParquet(pattern: string, query = 'FROM files') {
  const instance = await DuckDBInstance.create(':memory:', { threads: '1' });
  const connection = await instance.connect();
  try {
    await connection.run(
      `CREATE VIEW files AS FROM read_parquet(${quotedString(pattern)}, union_by_name = true)`,
    );
    const rows = (await connection.runAndReadAll(query)).getRowObjectsJS();
    return rows.map((row) =>
      Object.fromEntries(
        Object.entries(row).map(([name, cell]) => [name, typeof cell === 'bigint' ? Number(cell) : cell]),
      ),
    );
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}
