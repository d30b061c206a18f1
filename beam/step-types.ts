// What the type checker knows of a step. Nothing here runs.
import type { ColumnType, ColumnValues } from '../model/columns.js';
import type { Message } from '../model/message.js';
import type { PCollection } from './sdk.js';

/** A step from messages to messages is taken to keep the fields that earlier steps added. */
type Carried<Element, In, Out> = [In | Out] extends [Message] ? Element : unknown;

/** The PTransform of a step. */
export type Step<In, Out> = <Element extends In>(
  input: PCollection<Element>,
) => PCollection<Carried<Element, In, Out> & Out>;

/** The column types that can hold a field's values. Any column can be null. */
export type ColumnTypeOf<Value> = unknown extends Value
  ? ColumnType
  : { [Type in ColumnType]: [NonNullable<Value>] extends [ColumnValues[Type]] ? Type : never }[ColumnType];

type FieldOf<Out> = Out extends unknown ? keyof Out : never;
type ValueOf<Out, Field> = Out extends unknown ? (Field extends keyof Out ? Out[Field] : never) : never;

/** Columns for some of the fields of `Out`. */
export type ColumnsOf<Out> = { readonly [Field in FieldOf<Out>]?: ColumnTypeOf<ValueOf<Out, Field>> };

/** The type that each declared column must have: none, if `Out` lacks its field. */
type Checked<Declared, Out> = string extends keyof Declared | FieldOf<Out>
  ? unknown
  : { [Field in keyof Declared]: Field extends FieldOf<Out> ? ColumnTypeOf<ValueOf<Out, Field>> : never };

/**
 * Holds a step's `columns` to what it returns. `Declared`, `Process` and `Batch` are inferred, unless the
 * caller gives type arguments. The compiler first tries a call without its functions, which are then unknown
 * too. Until they are known, an `Out` that is a plain message says nothing of the fields that the step adds.
 */
export type DeclaresColumns<Declared, Process, Batch, Out> = {
  process?: Process;
  processBatch?: Batch;
  columns?: Declared &
    NoInfer<
      unknown extends Process & Batch
        ? FieldOf<Out> extends keyof Message
          ? unknown
          : ColumnsOf<Out>
        : Checked<Declared, Out>
    >;
};

/** Without `setup`, a step's state is its options, so they are inferred from what `process` takes. */
export type OptionsOf<Options, State, Process, Setup> = unknown extends Process
  ? Options
  : unknown extends Setup
    ? State | (undefined extends State ? void : never)
    : Options;
