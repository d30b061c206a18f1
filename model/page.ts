/** Some of a query's rows, as plain JSON values. Times are ISO 8601 in UTC. */
export interface Page {
  columns: string[];
  /** For each column, the DuckDB type that its values convert to, such as `TIMESTAMPTZ` or `VARCHAR[]`. */
  types?: string[];
  rows: unknown[][];
}

export function objectsOf({ columns, rows }: Page): Record<string, unknown>[] {
  return rows.map((row) => Object.fromEntries(columns.map((name, index) => [name, row[index]])));
}
