// A dataset has no settings, so the definition of a user's table is kept in that table's description.
import type { TableMetadata } from '@google-cloud/bigquery';
import { formatAddress } from '../../clients/bigquery-address.js';
import { explain } from '../../clients/bigquery-errors.js';
import { findTable, isOurs, type Connection } from '../../clients/bigquery.js';
import type { Table } from '../../model/tables.js';
import type { TableDefinition } from '../../model/user-tables.js';

const DEFINED_AS = ' Keep this definition as it is: ';

export function descriptionOf({ view, definition }: Table): string {
  if (!view)
    return 'Hashes of erased messages and people, whose rows the views hide until a purge deletes them.';
  const about = `Rows that chatbeam appends, copies included. The view ${view} shows each once.`;
  return definition ? about + DEFINED_AS + JSON.stringify(definition) : about;
}

/** The one definition that a table has, or none. */
export function definitionsIn(found: TableMetadata | undefined): TableDefinition[] {
  const [, json] = (found && isOurs(found) && found.description?.split(DEFINED_AS)) || [];
  return json ? [JSON.parse(json) as TableDefinition] : [];
}

/** The users' tables of a dataset, whichever pipeline made them. Listing tables is not billed. */
export async function storedDefinitions(connection: Connection): Promise<TableDefinition[]> {
  const [tables] = await connection.calls
    .look(() => connection.dataset.getTables())
    .catch((error: unknown) => {
      throw explain(error, `list the tables of ${formatAddress(connection.address)}`);
    });
  const names = tables.map(({ id = '' }) => id).filter((name) => /^custom_\w+_rows$/.test(name));
  return (await Promise.all(names.map((name) => findTable(connection, name)))).flatMap(definitionsIn);
}
