import { escapeIdentifier } from 'pg';
import type { Page } from '../model/page.js';
import { plainType } from './postgres-values.js';
import { ChatbeamError, describeError } from '../model/errors.js';
import { Connection, explain, parseAddress, sqlState } from './postgres-connection.js';
import { PLAIN_VALUES } from './postgres-values.js';

/** An `alert_rules` that an earlier release made lacks this column. */
const DISTINCT_USERS = 'distinct_users boolean NOT NULL DEFAULT false';

/** The tables that users edit. */
const RULE_TABLES = {
  phrases:
    'name text PRIMARY KEY, regex text NOT NULL, channel_filter_regex text, ' +
    'log_message boolean NOT NULL DEFAULT false, enabled boolean NOT NULL DEFAULT true',
  alert_rules:
    'name text PRIMARY KEY, filter jsonb, group_by text, length integer NOT NULL, slide integer, ' +
    'count integer NOT NULL, enabled boolean NOT NULL DEFAULT true, ' +
    DISTINCT_USERS,
  topic_rules: 'name text PRIMARY KEY, keywords text NOT NULL, enabled boolean NOT NULL DEFAULT true',
};

/** Runs one statement in a read-only transaction, and returns its whole result as plain JSON. */
export async function queryPostgres(
  url: string,
  sql: string,
  values: readonly unknown[] = [],
): Promise<Page> {
  if (sql.replace(/[\s;]/g, '') === '')
    throw new ChatbeamError('The query is empty. Give one, such as "SELECT COUNT(*) FROM messages".');
  return withConnection(url, 'query', (connection) =>
    connection.transaction('READ ONLY', async () => {
      const schema = escapeIdentifier(connection.address.schema);
      await connection.query(`SET LOCAL search_path = ${schema}, public`);
      const { fields, rows } = await connection.query(sql, values).catch(explainQuery);
      return {
        columns: fields.map(({ name }) => name),
        types: fields.map(({ dataTypeID }) => plainType(dataTypeID)),
        rows,
      };
    }),
  );
}

function explainQuery(error: unknown): never {
  if (sqlState(error) === '25006') {
    throw new ChatbeamError('A query can only read. Edit rules with psql, or another client of PostgreSQL.');
  }
  if (sqlState(error) === '42601' && /multiple commands/.test(describeError(error))) {
    throw new ChatbeamError('That is more than one statement. Run them one at a time.');
  }
  throw error;
}

/** Creates the rule tables, unless something has their names. */
export async function createRuleTables(url: string): Promise<void> {
  await withConnection(url, 'create the rule tables in', (connection) =>
    createTables(connection, RULE_TABLES),
  );
}

/** Changes the rules or the dismissed alerts, and returns how many rows changed. */
export function editPostgres(url: string, statement: string): Promise<number> {
  // Only the dashboard dismisses alerts, so a store gets that table with its first dismissal.
  const tables: Record<string, string> = { ...RULE_TABLES, dismissed_alerts: 'key text PRIMARY KEY' };
  const [, name] = /^\s*(?:\w+\s+){1,2}?"?(\w+_\w+|phrases)/.exec(statement) ?? [];
  return withConnection(url, 'edit the rules in', async (connection) => {
    await createTables(connection, name in tables ? { [name]: tables[name] } : RULE_TABLES);
    return connection.transaction('READ WRITE', async () => {
      await connection.query(`SET LOCAL search_path = ${escapeIdentifier(connection.address.schema)}`);
      return (await connection.query(statement, [])).rowCount ?? 0;
    });
  });
}

function createTables(connection: Connection, tables: Record<string, string>): Promise<void> {
  return connection.transaction('READ WRITE', async () => {
    await connection.lock('alone');
    await prepareSchema(connection, tables);
  });
}

/**
 * Creates the schema and some tables, under the caller's lock. It looks first, since IF NOT EXISTS
 * needs the right to create even what is there.
 */
export async function prepareSchema(
  connection: Connection,
  tables: Record<string, string> = RULE_TABLES,
): Promise<void> {
  const isMissing = async (kind: string, name: string): Promise<boolean> =>
    (await connection.query(`SELECT 1 WHERE to_reg${kind}($1) IS NULL`, [name])).rows.length > 0;
  const schema = escapeIdentifier(connection.address.schema);
  if (await isMissing('namespace', schema)) await connection.query(`CREATE SCHEMA ${schema}`);
  for (const [name, columns] of Object.entries(tables)) {
    const table = connection.relation(name);
    if (await isMissing('class', table)) await connection.query(`CREATE TABLE ${table} (${columns})`);
  }
  if (!tables.alert_rules) return;
  // Only the table's owner may alter it, and any other role can go on without the column.
  const rules = connection.relation('alert_rules');
  const { rows } = await connection.query(
    `SELECT 1 FROM pg_class WHERE oid = to_regclass($1) AND relkind = 'r' AND pg_has_role(relowner, 'USAGE')
     AND NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = pg_class.oid AND attname = 'distinct_users')`,
    [rules],
  );
  if (rows.length > 0) await connection.query(`ALTER TABLE ${rules} ADD COLUMN ${DISTINCT_USERS}`);
}

/** For callers that will not wait for an outage to pass: every failure is a `ChatbeamError`. */
async function withConnection<Result>(
  url: string,
  verb: string,
  work: (connection: Connection) => Promise<Result>,
): Promise<Result> {
  const connection = new Connection(parseAddress(url), PLAIN_VALUES);
  try {
    await connection.connect();
    return await work(connection);
  } catch (cause) {
    const error = explain(cause, `${verb} ${connection.address.name}`);
    if (error instanceof ChatbeamError) throw error;
    throw new ChatbeamError(`${error.message} Check the server, and try again.`, { cause });
  } finally {
    connection.end();
  }
}
