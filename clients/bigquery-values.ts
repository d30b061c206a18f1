import type { TableField } from '@google-cloud/bigquery';

/** A row or record as the REST API sends it: every scalar is a string. */
export interface WireRow {
  f?: { v?: unknown }[];
}

/** A row's values as plain JSON. The client's own parsing rounds large integers and wraps times. */
export function toValues(fields: readonly TableField[], row: WireRow): unknown[] {
  return fields.map((field, index) => {
    const cell = row.f?.[index]?.v;
    if (field.mode !== 'REPEATED') return toValue(field, cell);
    return ((cell ?? []) as { v: unknown }[]).map((item) => toValue(field, item.v));
  });
}

function toValue(field: TableField, cell: unknown): unknown {
  if (cell == null) return null;
  switch (field.type) {
    case 'INTEGER':
    case 'INT64':
      return Number.isSafeInteger(Number(cell)) ? Number(cell) : cell;
    case 'FLOAT':
    case 'FLOAT64':
      // JSON has no NaN or Infinity, so those stay text.
      return Number.isFinite(Number(cell)) ? Number(cell) : cell;
    case 'BOOLEAN':
    case 'BOOL':
      return String(cell).toLowerCase() === 'true';
    case 'TIMESTAMP':
      return toTime(String(cell));
    case 'RECORD':
    case 'STRUCT': {
      const fields = field.fields ?? [];
      const values = toValues(fields, cell as WireRow);
      return Object.fromEntries(fields.map(({ name }, index) => [name, values[index]]));
    }
    default:
      return cell;
  }
}

/** Whole microseconds, as the client asks for. Some emulators send seconds with a fraction regardless. */
function toTime(text: string): string {
  const micros = BigInt(/^-?\d+$/.test(text) ? text : Math.round(Number(text) * 1e6));
  const millis = micros / 1000n - (micros % 1000n < 0n ? 1n : 0n);
  return new Date(Number(millis)).toISOString();
}

const PLAIN_TYPES: Record<string, string> = {
  ...{ INTEGER: 'BIGINT', INT64: 'BIGINT', BOOLEAN: 'BOOLEAN', BOOL: 'BOOLEAN' },
  ...{ FLOAT: 'DOUBLE', FLOAT64: 'DOUBLE', NUMERIC: 'DECIMAL(38, 9)' },
  ...{ TIMESTAMP: 'TIMESTAMPTZ', DATETIME: 'TIMESTAMP', DATE: 'DATE' },
};

/** A column's type, for `Page.types`. A record is JSON text. */
export function plainType({ type = '', mode }: TableField): string {
  return (PLAIN_TYPES[type] ?? 'VARCHAR') + (mode === 'REPEATED' ? '[]' : '');
}
