// Finds, creates and extends a schema's relations, and leaves alone those that are not ours.
import { escapeLiteral } from 'pg';
import type { Connection } from '../../clients/postgres-connection.js';
import { ChatbeamError } from '../../model/errors.js';
import type { View } from '../../model/views.js';
import { quote } from './dialect.js';

/** The comment that marks a relation as ours to change. */
const MARK = 'Made by chatbeam, which keeps it up to date while it has this comment.';

export interface TableShape {
  name: string;
  columns: { name: string; type: string }[];
  primaryKey: string;
  /** What follows `CREATE INDEX ON name`, for each index. */
  indexes: string[];
}

export interface Relation {
  isOurs: boolean;
  /** The type of each column, in order. */
  columns: Map<string, string>;
}

/** The relations of the schema that have any of these names. */
export async function findRelations(connection: Connection, names: string[]): Promise<Map<string, Relation>> {
  const { rows } = await connection.query(
    `SELECT c.relname, obj_description(c.oid, 'pg_class'),
       (SELECT json_agg(json_build_array(attname, format_type(atttypid, atttypmod)) ORDER BY attnum)
        FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped)
     FROM pg_class AS c JOIN pg_namespace AS n ON n.oid = c.relnamespace
     WHERE n.nspname = $1 AND c.relname = ANY($2)`,
    [connection.address.schema, names],
  );
  return new Map(
    rows.map(([name, comment, columns]) => [name, { isOurs: comment === MARK, columns: new Map(columns) }]),
  );
}

export function mark(kind: 'TABLE' | 'VIEW' | 'INDEX', relation: string): string {
  return `COMMENT ON ${kind} ${relation} IS ${escapeLiteral(MARK)}`;
}

/** The statements that give a table its shape, if it lacks it. Throws if they cannot. */
export function tableStatements(connection: Connection, shape: TableShape, found?: Relation): string[] {
  const table = connection.relation(shape.name);
  const missing = shape.columns
    .filter(({ name }) => !found?.columns.has(name))
    .map(({ name, type }) => `${quote(name)} ${type}${type.endsWith('[]') ? " DEFAULT '{}'" : ''}`);
  if (!found) {
    return [
      `CREATE TABLE ${table} (${missing.join(', ')}, PRIMARY KEY (${shape.primaryKey}))`,
      mark('TABLE', table),
      ...shape.indexes.map((index) => `CREATE INDEX ON ${table} ${index}`),
    ];
  }
  checkFit(connection, shape, found);
  return missing.map((column) => `ALTER TABLE ${table} ADD COLUMN ${column}`);
}

export function checkFit({ address }: Connection, shape: TableShape, found: Relation): void {
  if (!found.isOurs) {
    throw new ChatbeamError(
      `${address.name} has a "${shape.name}" that chatbeam did not make. Name another schema with ?schema=.`,
    );
  }
  const changed = shape.columns.find(({ name, type }) => (found.columns.get(name) ?? type) !== type);
  if (changed) {
    throw new ChatbeamError(
      `${address.name} has the column "${changed.name}" of ${shape.name} as ${found.columns.get(changed.name)}, ` +
        `and this run needs ${changed.type}. Rename the column, or name another schema with ?schema=.`,
    );
  }
}

/**
 * Creates or replaces a view. New columns go last, which lets PostgreSQL replace it in place, with its grants
 * and the users' views that read it. The subquery also keeps it read-only, and so the counters right.
 */
export async function putView(connection: Connection, { name, sql }: View, found?: Relation): Promise<void> {
  const { fields } = await connection.query(`SELECT * FROM (${sql}) AS v LIMIT 0`);
  const columns = new Set([...(found?.columns.keys() ?? []), ...fields.map((field) => field.name)]);
  const view = connection.relation(name);
  await connection.query(
    `CREATE OR REPLACE VIEW ${view} AS SELECT ${[...columns].map(quote).join(', ')} FROM (${sql}) AS v; ` +
      mark('VIEW', view),
  );
}
