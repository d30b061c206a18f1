import type { TableMetadata } from '@google-cloud/bigquery';
import { formatAddress, fullName, quotedName, type BigQueryAddress } from '../../clients/bigquery-address.js';
import { explain, isError } from '../../clients/bigquery-errors.js';
import {
  findTable,
  isOurs,
  OWNER_LABEL,
  readPage,
  startQuery,
  type Connection,
} from '../../clients/bigquery.js';
import { retry } from '../../model/backoff.js';
import { ChatbeamError } from '../../model/errors.js';
import { MESSAGES, type Layout, type Table } from '../../model/tables.js';
import { userTable, userTables } from '../../model/user-tables.js';
import { mergeDefinitions } from '../../model/table-definitions.js';
import {
  compareFields,
  describeMismatch,
  fieldsOf,
  sqlTypeOf,
  type Comparison,
  type Field,
} from './schema.js';
import { definitionsIn, descriptionOf } from './user-tables.js';

/** How often to look again after another writer got in first. */
export const RACE_RETRIES = { attempts: 4, backoff: 0 };

/** A table of the layout, as it stands in the dataset. */
export interface Destination {
  table: Table;
  /** Its name in the dataset. */
  name: string;
  /** Epoch milliseconds. This tells it from an earlier table of the same name. */
  created: number;
  /** The columns that its view shows: the layout's, and those that other pipelines have added. */
  columns: string[];
  /** A user's table with the columns of earlier runs too. */
  whole?: Table;
}

/** A table's name in a dataset, where `?table=` names that of messages. */
export function storedName({ table: named }: BigQueryAddress, { name }: Table): string {
  if (name === MESSAGES.name) return named ?? name;
  return name === named ? `chatbeam_${name}` : name;
}

/** Makes every table ready for the layout's rows. The result is in the layout's order. */
export async function prepareTables(connection: Connection, layout: Layout): Promise<Destination[]> {
  const named = connection.address.table ?? layout.messages.name;
  for (const { view } of userTables(layout)) {
    const found = await findTable(connection, view);
    if (view === named || (found && !(found.type === 'VIEW' && isOurs(found)))) {
      throw new ChatbeamError(
        `${formatAddress(connection.address)} already has a "${view}". Give your table another name.`,
      );
    }
  }
  // The user's own table comes first, so that a mismatch leaves the dataset as it was.
  const messages = await prepareTable(connection, layout.messages, named);
  const others = layout.tables
    .filter(({ name }) => name !== layout.messages.name)
    .map((table) => prepareTable(connection, table, storedName(connection.address, table)));
  return [messages, ...(await Promise.all(others))];
}

/** A user's own table of messages may do without `_details`, which earlier releases did not ask of it. */
function heldBy(table: Table, found: TableMetadata | undefined): Table {
  if (!found || isOurs(found) || found.schema?.fields?.some(({ name }) => name === '_details')) return table;
  return { ...table, columns: table.columns.filter(({ name }) => name !== '_details') };
}

async function prepareTable(connection: Connection, declared: Table, name: string): Promise<Destination> {
  let raced = false;
  const attempt = async (): Promise<Destination> => {
    raced = false;
    const found = await findTable(connection, name);
    const table = heldBy(declared, found);
    const whole =
      table.definition &&
      userTable(
        mergeDefinitions(definitionsIn(found), [table.definition], formatAddress(connection.address))[0],
      );
    try {
      const ready = await (found
        ? extend(connection, whole ?? table, name, found)
        : create(connection, table, name));
      return {
        table,
        whole,
        name,
        created: Number(ready.creationTime ?? 0),
        columns: shownColumns(table, ready),
      };
    } catch (error) {
      // A schema that leaves out the column which another writer has just added counts as invalid.
      raced = isError(error, 'conflict') || (found !== undefined && isError(error, 'invalid'));
      throw explain(error, `${found ? 'add columns to' : 'create'} ${fullName(connection.address, name)}`);
    }
  };
  return retry(attempt, { ...RACE_RETRIES, retryIf: () => raced });
}

async function create({ dataset, calls }: Connection, table: Table, name: string): Promise<TableMetadata> {
  const [, metadata] = await calls.run(() =>
    dataset.createTable(name, {
      description: descriptionOf(table),
      labels: { [OWNER_LABEL]: 'table' },
      schema: { fields: fieldsOf(table) },
      timePartitioning: table.time ? { type: 'DAY', field: table.time } : undefined,
      clustering: table.clustering.length > 0 ? { fields: [...table.clustering] } : undefined,
    }),
  );
  return metadata;
}

async function extend(
  connection: Connection,
  table: Table,
  name: string,
  found: TableMetadata,
): Promise<TableMetadata> {
  if (found.type && found.type !== 'TABLE') {
    throw new ChatbeamError(
      `${fullName(connection.address, name)} is of the type ${found.type}, and rows need a table. ` +
        'Remove it, or choose another table or dataset.',
    );
  }
  const fields = found.schema?.fields ?? [];
  const { missing, conflicts } = compareFields(fieldsOf(table), fields);
  const lacking = missing.filter(({ mode }) => !isOurs(found) || mode === 'REQUIRED');
  if (conflicts.length + lacking.length > 0)
    throw mismatch(connection, name, { missing: lacking, conflicts });
  const description = table.definition ? descriptionOf(table) : found.description;
  if (missing.length === 0 && description === found.description) return found;
  if (connection.emulated) await addStoredColumns(connection, name, missing);
  const schema = { fields: [...fields, ...missing] };
  await connection.calls.run(() => connection.dataset.table(name).setMetadata({ schema, description }));
  return { ...found, schema };
}

/** In bqemulator, a new schema changes what a table reports, and only SQL changes what it stores. */
async function addStoredColumns(connection: Connection, name: string, fields: Field[]): Promise<void> {
  for (const field of fields) {
    const column = `\`${field.name}\` ${sqlTypeOf(field)}`;
    const sql = `ALTER TABLE ${quotedName(connection.address, name)} ADD COLUMN IF NOT EXISTS ${column}`;
    try {
      await readPage(connection, await startQuery(connection, sql));
    } catch (error) {
      // Another emulator may know no such statement, and need none.
      if (!isError(error, 'invalid')) throw error;
    }
  }
}

/** Throws a `ChatbeamError` if a table that was ready has since been deleted, or changed not to fit. */
export async function checkUnchanged(connection: Connection, { table, name }: Destination): Promise<void> {
  const found = await findTable(connection, name);
  if (!found) {
    throw new ChatbeamError(
      `${fullName(connection.address, name)} was deleted during the run. Run again, which creates it.`,
    );
  }
  const comparison = compareFields(fieldsOf(table), found.schema?.fields ?? []);
  if (describeMismatch(comparison)) throw mismatch(connection, name, comparison);
}

function mismatch({ address }: Connection, name: string, comparison: Comparison): ChatbeamError {
  return new ChatbeamError(
    `The table ${fullName(address, name)} does not fit, and was left as it is: ` +
      `${describeMismatch(comparison)}. Change it, or choose another table or dataset.`,
  );
}

/** Names that the views use for columns of their own. */
const HIDDEN = ['key', 'version', 'day', 'phrase_name'];

function shownColumns(table: Table, found: TableMetadata): string[] {
  const stored = isOurs(found) ? (found.schema?.fields ?? []).map(({ name = '' }) => name.toLowerCase()) : [];
  const added = stored.filter((name) => /^\w+$/.test(name) && !HIDDEN.includes(name));
  // In the table's order, so that pipelines with different columns agree on one definition.
  return [...new Set([...table.columns.map(({ name }) => name), ...added])].sort(
    (a, b) => stored.indexOf(a) - stored.indexOf(b),
  );
}
