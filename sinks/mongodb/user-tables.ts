// A user's table is a private collection, which keeps tombstones, and a view of it under the table's name.
import type { Db, Document } from 'mongodb';
import { columnName } from '../../model/columns.js';
import { errorCode } from '../../model/errors.js';
import type { Layout, Table } from '../../model/tables.js';
import { userTables, type TableDefinition, type UserTable } from '../../model/user-tables.js';
import { planTables, TABLES } from '../../model/table-definitions.js';

/** Another writer has just made the view. */
const NAMESPACE_EXISTS = 48;

export function collectionOf({ name, view, definition }: Table): string {
  return definition ? name : view;
}

const definitionsIn = (db: Db) => db.collection<{ _id: string; definition: string }>(TABLES);

export async function storedDefinitions(db: Db): Promise<TableDefinition[]> {
  const found = await definitionsIn(db).find({}, { readPreference: 'primary' }).toArray();
  return found.map(({ definition }) => JSON.parse(definition) as TableDefinition);
}

/** Records a layout's tables and makes their views. */
export async function prepareTables(db: Db, wanted: Layout, store: string): Promise<void> {
  const own = userTables(wanted);
  if (own.length === 0) return;
  const found = await db.listCollections({}, { nameOnly: true }).toArray();
  const taken = found.map(({ name }) => name);
  const { changed } = planTables(await storedDefinitions(db), wanted, store, taken);
  for (const definition of changed) {
    await definitionsIn(db).replaceOne(
      { _id: definition.name },
      { definition: JSON.stringify(definition) },
      { upsert: true, writeConcern: { w: 'majority' } },
    );
  }
  for (const table of own.filter(({ view }) => !taken.includes(view))) {
    await db
      .createCollection(table.view, { viewOn: table.name, pipeline: stagesOf(table) })
      .catch((error: unknown) => {
        if (errorCode(error) !== NAMESPACE_EXISTS) throw error;
      });
  }
}

/** As `userViewSql`. It names no column but the key's, so a new column needs no new view. */
function stagesOf({ definition: { key, windows } }: UserTable): Document[] {
  const hideCovered = [
    {
      $setWindowFields: {
        partitionBy: Object.fromEntries(key.map(columnName).map((name) => [name, `$${name}`])),
        sortBy: { window_start: 1, window_end: -1 },
        output: { _reach: { $max: '$window_end', window: { documents: ['unbounded', -1] } } },
      },
    },
    { $match: { $expr: { $lt: ['$_reach', '$window_end'] } } },
  ];
  return [
    { $match: { retracted: false } },
    ...(windows === 'sessions' ? hideCovered : []),
    { $unset: ['version', 'retracted', '_reach'] },
  ];
}
