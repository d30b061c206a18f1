import { types, type CustomTypesConfig } from 'pg';

type Parse = (text: string) => unknown;

/** Whole numbers beyond 2^53 stay text, as do NaN and Infinity, which JSON lacks. */
const toNumber: Parse = (text) => {
  const number = Number(text);
  const fits = /^-?\d+$/.test(text) ? Number.isSafeInteger(number) : Number.isFinite(number);
  return fits ? number : text;
};

const toFloat: Parse = (text) => (Number.isFinite(Number(text)) ? Number(text) : text);

/** The transaction's zone is UTC. */
const toTime: Parse = (text) => {
  const [, date, time] = /^(\d{4}-\d\d-\d\d) ([\d:.]+)(?:\+00)?$/.exec(text) ?? [];
  return date ? new Date(`${date}T${time}Z`).toISOString() : text;
};

const toBase64: Parse = (text) =>
  (types.getTypeParser(types.builtins.BYTEA)(text) as Buffer).toString('base64');

/** Each type's id, the id of its arrays, its parser, and DuckDB's type for what that gives. All other types stay text. */
const TYPES: [number, number, Parse, string][] = [
  [types.builtins.BOOL, 1000, (text) => text === 't', 'BOOLEAN'],
  [types.builtins.INT2, 1005, toNumber, 'BIGINT'],
  [types.builtins.INT4, 1007, toNumber, 'BIGINT'],
  [types.builtins.INT8, 1016, toNumber, 'BIGINT'],
  [types.builtins.NUMERIC, 1231, toNumber, 'DOUBLE'],
  [types.builtins.FLOAT4, 1021, toFloat, 'DOUBLE'],
  [types.builtins.FLOAT8, 1022, toFloat, 'DOUBLE'],
  [types.builtins.TIMESTAMP, 1115, toTime, 'TIMESTAMPTZ'],
  [types.builtins.TIMESTAMPTZ, 1185, toTime, 'TIMESTAMPTZ'],
  [types.builtins.DATE, 1182, String, 'DATE'],
  [types.builtins.TEXT, 1009, String, 'VARCHAR'],
  [types.builtins.VARCHAR, 1015, String, 'VARCHAR'],
  [types.builtins.BYTEA, 1001, toBase64, 'VARCHAR'],
  [types.builtins.JSON, 199, JSON.parse, 'VARCHAR'],
  [types.builtins.JSONB, 3807, JSON.parse, 'VARCHAR'],
];

const TEXT_ARRAY: number = 1009;

function listOf(parse: Parse): Parse {
  const item = (value: unknown): unknown =>
    Array.isArray(value) ? value.map(item) : value === null ? null : parse(value as string);
  return (text) => item(types.getTypeParser(TEXT_ARRAY)(text));
}

const PARSERS = new Map(
  TYPES.flatMap(([id, arrayId, parse]) => [[id, parse] as const, [arrayId, listOf(parse)] as const]),
);

/** Makes a connection give plain JSON values. The driver's own has local dates, and big numbers as text. */
export const PLAIN_VALUES = {
  getTypeParser: (id: number) => PARSERS.get(id) ?? String,
} as CustomTypesConfig;

/** A column's type, for `Page.types`. */
export function plainType(typeId: number): string {
  const [id, , , type = 'VARCHAR'] = TYPES.find((ids) => ids[0] === typeId || ids[1] === typeId) ?? [typeId];
  return id === typeId ? type : `${type}[]`;
}
