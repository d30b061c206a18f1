import type { TableField } from '@google-cloud/bigquery';
import type { ColumnType, Table } from '../../model/tables.js';

export const SQL_TYPES: Record<ColumnType, string> = {
  string: 'STRING',
  integer: 'INT64',
  float: 'FLOAT64',
  boolean: 'BOOL',
  timestamp: 'TIMESTAMP',
  'string[]': 'ARRAY<STRING>',
};

/** The REST API spells the types as legacy SQL did, and takes either spelling. */
const API_TYPES: Record<string, string> = { INT64: 'INTEGER', FLOAT64: 'FLOAT', BOOL: 'BOOLEAN' };

export interface Field {
  name: string;
  type: string;
  mode: 'REQUIRED' | 'NULLABLE' | 'REPEATED';
}

/** A table's columns, then `key` and `version`, as BigQuery declares them. */
export function fieldsOf(table: Table): Field[] {
  return [
    ...table.columns.map(({ name, type, required }): Field => {
      if (type === 'string[]') return { name, type: 'STRING', mode: 'REPEATED' };
      const sqlType = SQL_TYPES[type];
      return { name, type: API_TYPES[sqlType] ?? sqlType, mode: required ? 'REQUIRED' : 'NULLABLE' };
    }),
    { name: 'key', type: 'STRING', mode: 'REQUIRED' },
    { name: 'version', type: 'INTEGER', mode: 'REQUIRED' },
  ];
}

/** A field's type as SQL spells it. */
export function sqlTypeOf({ type = '', mode }: TableField): string {
  const name = Object.keys(API_TYPES).find((sqlType) => API_TYPES[sqlType] === type) ?? type;
  return mode === 'REPEATED' ? `ARRAY<${name}>` : name;
}

export interface Comparison {
  /** The wanted fields that the table lacks. */
  missing: Field[];
  /** Whatever else would make it refuse our rows, in words. */
  conflicts: string[];
}

/** Compares an existing table's fields with those that rows will have. Names match in any case. */
export function compareFields(wanted: readonly Field[], found: readonly TableField[]): Comparison {
  const others = new Map(found.map((field) => [field.name?.toLowerCase(), field]));
  const missing: Field[] = [];
  const conflicts: string[] = [];
  for (const field of wanted) {
    const other = others.get(field.name);
    others.delete(field.name);
    if (!other) missing.push(field);
    else if (sqlTypeOf(other) !== sqlTypeOf(field)) {
      conflicts.push(`column ${field.name} is ${sqlTypeOf(other)} and must be ${sqlTypeOf(field)}`);
    } else if (other.mode === 'REQUIRED' && field.mode !== 'REQUIRED') {
      conflicts.push(`column ${field.name} is REQUIRED and must be NULLABLE`);
    }
  }
  for (const { name, mode } of others.values()) {
    if (mode === 'REQUIRED') conflicts.push(`column ${name} is REQUIRED, and chatbeam has no value for it`);
  }
  return { missing, conflicts };
}

export function describeMismatch({ missing, conflicts }: Comparison): string {
  const lacking = missing.map((field) => `${field.name} ${sqlTypeOf(field)}`).join(', ');
  return [...conflicts, ...(lacking ? [`it lacks ${lacking}`] : [])].join('; ');
}
