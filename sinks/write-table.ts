import { groupingFieldsOf } from '../beam/group-by.js';
import { withName, type PCollection } from '../beam/sdk.js';
import { defineStep } from '../beam/step.js';
import { substitutable } from '../beam/substitution.js';
import { windowKindOf, withWindowBounds, type InWindow } from '../beam/window-bounds.js';
import { ChatbeamError } from '../model/errors.js';
import type { Columns } from '../model/tables.js';
import {
  tableRow,
  userTable,
  type TableDefinition,
  type TableRow,
  type UserTable,
} from '../model/user-tables.js';
import { checkDefinition } from '../model/table-definitions.js';
import { findSink } from './index.js';
import type { WriteOptions } from './options.js';
import { declaredTables, sendToOutputs } from './outputs.js';
import { topicName } from './topic.js';

interface Values {
  string: string;
  integer: number | bigint;
  float: number;
  boolean: boolean;
  /** A number is epoch milliseconds. */
  timestamp: number | Date;
  'string[]': readonly string[];
}

/** The values that some columns take. */
type RowOf<Declared extends Columns> = {
  readonly [Field in keyof Declared]?: Values[Declared[Field]] | null | undefined;
};

/** An optional field will do for a column, and one that the element's type lacks will not. */
type Having<Element, Field> = [Field] extends [keyof Element]
  ? unknown
  : { lacksField: Exclude<Field, keyof Element> };

type FieldOf<Declared extends Columns, Type> = {
  [Field in keyof Declared & string]: Declared[Field] & Type extends never ? never : Field;
}[keyof Declared & string];

export interface TableOptions<Declared extends Columns = Columns> extends Pick<
  WriteOptions,
  'connectorOptions'
> {
  /** The name of its view in every store. */
  name: string;
  /** The fields to store, and their types. The field `wordCount` becomes the column `word_count`. */
  columns: Declared;
  /** The columns that, with the window, tell one row from another. A later row replaces an earlier one. */
  key: readonly NoInfer<FieldOf<Declared, 'string' | 'integer' | 'boolean' | 'timestamp'>>[];
  /** The columns in which `forget` looks for a person, besides those named like `username` or `userId`. */
  userColumns?: readonly NoInfer<FieldOf<Declared, 'string' | 'string[]'>>[];
  /** URLs such as `jsonl:out`. By default, every output of the pipeline that is not a topic. */
  outputs?: string | readonly string[];
}

/** How the direct runner knows a `writeTable`. */
export interface TableMark extends Pick<WriteOptions, 'connectorOptions'> {
  definition: TableDefinition;
  outputs: string[];
}

/**
 * Stores elements as the rows of a view, with `window_start` and `window_end` if they are windowed. A later
 * pane replaces an earlier one, and a merged session replaces its parts. An element that does not fit its
 * columns becomes a dead letter.
 */
export function writeTable<const Declared extends Columns>(
  options: TableOptions<Declared>,
): <Element extends RowOf<Declared>>(
  rows: PCollection<Element> & NoInfer<Having<Element, keyof Declared>>,
) => void {
  const { name, key, columns, userColumns, outputs = [], connectorOptions } = options;
  checkDefinition({ name, key, columns, userColumns });
  const urls = [...new Set([outputs].flat())];
  const topics = urls.filter((url) => findSink(url)?.publisher).map(topicName);
  return withName(`writeTable(${name})`, (rows: PCollection<unknown>) => {
    if (declaredTables(rows.pipeline).some((other) => other.name === name)) {
      throw new ChatbeamError(
        `Two tables are named "${name}". Give each its own name, or flatten their rows into one.`,
      );
    }
    refuseShortKey(name, key, groupingFieldsOf(rows));
    const definition = { name, key, columns, userColumns, topics, windows: windowKindOf(rows) };
    const mark: TableMark = { definition, outputs: urls, connectorOptions };
    const expand = (elements: PCollection<unknown>): void => {
      const checked = elements.apply(withWindowBounds()).apply(toTableRows(definition));
      sendToOutputs(userTable(definition).name, checked, { outputs: urls, connectorOptions });
    };
    rows.apply(substitutable('rows', { kind: 'table', options: mark }, expand));
  });
}

/** With only some of a grouping's fields as its key, a table would keep one group and lose the others. */
function refuseShortKey(name: string, key: readonly string[], fields: readonly string[]): void {
  const missing = fields.filter((field) => !key.includes(field));
  if (missing.length === 0 || !key.every((field) => fields.includes(field))) return;
  throw new ChatbeamError(
    `The rows of the table "${name}" are grouped by ${missing.join(' and ')}, which its key lacks, so they would ` +
      'replace one another. Add that to `key` and `columns`, or leave it out of groupBy.',
  );
}

const toTableRows = defineStep<InWindow, TableRow, TableDefinition, UserTable>({
  name: 'chatbeam.table',
  setup: (definition) => userTable(definition),
  process: ({ value, window }, table) => tableRow(table, value, window),
});
