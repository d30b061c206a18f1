export const COLUMN_TYPES = ['string', 'integer', 'float', 'boolean', 'timestamp', 'string[]'] as const;
export type ColumnType = (typeof COLUMN_TYPES)[number];

/** The fields that steps add to messages, and their types. */
export type Columns = Readonly<Record<string, ColumnType>>;

export interface Column {
  /** In SQL. */
  name: string;
  /** On the element that a pipeline carries. */
  field: string;
  type: ColumnType;
  required: boolean;
  /** The values that it takes, if not all of its type. */
  range?: Range;
}

/** For a value that is out of range, says what it must be. */
export type Range<Value = never> = (value: Value) => string | undefined;

export const NOT_NEGATIVE: Range<number> = (value) => (value >= 0 ? undefined : 'zero or more');

export function oneOf(words: readonly string[]): Range<string> {
  return (word) => (words.includes(word) ? undefined : words.join(' or '));
}

/** The field `wordCount` has the column `word_count`. */
export function columnName(field: string): string {
  return field.replace(/([a-z\d])([A-Z])/g, '$1_$2').toLowerCase();
}

export function column(field: string, type: ColumnType, required = false): Column {
  return { name: columnName(field), field, type, required };
}

/** The declaration of a built-in field of messages, whose values have the type `Value`. */
export interface Field<Value> {
  /** The type of its column. A field without one is not stored. */
  type?: ColumnType;
  required?: boolean;
  range?: Range;
  /** What `createMessage` gives it if the caller gives nothing. */
  default?: Value;
  /** Replaces `default`: turns what the caller gives, or null or undefined, into the value. */
  normalise?(given: Value | null | undefined): Value;
  /** Set if steps compute it, so that it is read back only from our own stored rows. */
  computed?: boolean;
}

/** What a column of each type holds, besides null. */
export interface ColumnValues {
  string: string;
  integer: number;
  float: number;
  boolean: boolean;
  timestamp: number;
  'string[]': readonly string[];
}

/** The one empty list, shared so that a plain message allocates none. */
export const NONE: readonly never[] = Object.freeze([]);

export function required<Type extends keyof ColumnValues, Value = ColumnValues[Type]>(
  type: Type,
  rest?: Field<NoInfer<Value>>,
): Field<Value> {
  return { type, required: true, ...rest };
}

export function nullable<Type extends keyof ColumnValues, Value = ColumnValues[Type]>(
  type: Type,
  rest?: Field<NoInfer<Value> | null>,
): Field<Value | null> {
  return { type, default: null, ...rest };
}

export function list(rest?: Field<readonly string[]>): Field<readonly string[]> {
  return { type: 'string[]', default: NONE, ...rest };
}

export function unstored<Value>(value: Value): Field<Value> {
  return { default: value };
}
