// SQL for `ledger_settings`, the ledger's table of names and values.

/** A number among the ledger's settings, as SQL. It is zero until it is set. */
export function setting(name: string): string {
  return `coalesce((SELECT TRY_CAST(value AS BIGINT) FROM ledger_settings WHERE name = '${name}'), 0)`;
}

export function setSetting(name: string, sql: string | number): string {
  return `INSERT OR REPLACE INTO ledger_settings SELECT '${name}', ${sql}`;
}
