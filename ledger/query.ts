import {
  DuckDBTypeId,
  JsonDuckDBValueConverter,
  type DuckDBResult,
  quotedIdentifier,
  type DuckDBType,
  type DuckDBValueConverter,
  type Json,
} from '@duckdb/node-api';
import { ChatbeamError, describeError } from '../model/errors.js';
import { objectsOf, type Page } from '../model/page.js';
import type { Database } from './database.js';
import { raiseFormat } from './format.js';

/** Numbers stay numbers wherever that is exact, and times are ISO 8601 in UTC. */
const toPlain: DuckDBValueConverter<Json> = (value, type, converter) => {
  if (value === null) return null;
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  switch (type.typeId) {
    case DuckDBTypeId.DECIMAL:
      // A double holds 15 digits for certain.
      return String(value).replace(/^[-0.]+|\.|0+$/g, '').length <= 15
        ? Number(String(value))
        : String(value);
    case DuckDBTypeId.TIMESTAMP:
    case DuckDBTypeId.TIMESTAMP_TZ: {
      const time = new Date(Number((value as { micros: bigint }).micros / 1000n));
      return Number.isNaN(time.getTime()) ? String(value) : time.toISOString();
    }
    case DuckDBTypeId.INTERVAL:
      return String(value);
    default:
      return JsonDuckDBValueConverter(value, type, converter);
  }
};

/** The type to which a value of `toPlain` converts. A sum of integers has 128 bits, which few programs read. */
function plainType(type: DuckDBType): string {
  switch (type.typeId) {
    case DuckDBTypeId.HUGEINT:
      return 'BIGINT';
    case DuckDBTypeId.TIMESTAMP:
    case DuckDBTypeId.TIMESTAMP_TZ:
      return 'TIMESTAMPTZ';
    case DuckDBTypeId.LIST:
    case DuckDBTypeId.ARRAY:
      return `${plainType(type.valueType)}[]`;
    case DuckDBTypeId.MAP:
      return `STRUCT("key" ${plainType(type.keyType)}, "value" ${plainType(type.valueType)})[]`;
    case DuckDBTypeId.STRUCT: {
      const fields = type.entryNames.map(
        (name, at) => `${quotedIdentifier(name)} ${plainType(type.entryTypes[at])}`,
      );
      return type.entryNames.every(Boolean) ? `STRUCT(${fields.join(', ')})` : 'VARCHAR';
    }
    default:
      return /^(BOOLEAN|U?(TINY|SMALL|BIG)INT|U?INTEGER|FLOAT|DOUBLE|DECIMAL.*|DATE|TIME(STAMP.*)?)$/.test(
        String(type),
      )
        ? String(type)
        : 'VARCHAR';
  }
}

/** A change to one of the settings that the ledger leaves unlocked, under any of their names. */
const SETTING =
  /\b((re)?set|pragma)\b[^]*\b(memory_limit|max_memory|checkpoint_threshold|wal_autocheckpoint)\b/i;

/** Whether a statement changes a rule table. Those are the only tables that users may change. */
export function isRuleEdit(sql: string): boolean {
  const verb = /insert(\s+or\s+(replace|ignore))?\s+into|update|delete\s+from|truncate(\s+table)?/.source;
  return new RegExp(
    `^(\\s|--[^\\n]*\\n|/\\*[^*]*\\*/)*(${verb})\\s+"?(phrases|topic_rules|alert_rules|dismissed_alerts)"?(?![\\w."])`,
    'i',
  ).test(sql);
}

/** Runs one statement of a user's, read-only unless it edits rules. It gives at least one page, perhaps empty. */
export async function* runQuery(database: Database, sql: string, signal?: AbortSignal): AsyncGenerator<Page> {
  const connection = await database.connect();
  const interrupt = (): void => connection.interrupt();
  signal?.addEventListener('abort', interrupt);
  database.userQueries.add(interrupt);
  let result: DuckDBResult | undefined;
  try {
    if (sql.replace(/[\s;]/g, '') === '')
      throw new ChatbeamError('The query is empty. Try "FROM messages LIMIT 5".');
    const statements = await connection.extractStatements(sql);
    // DuckDB expands a PIVOT into several statements, so the count alone cannot tell.
    if (statements.count > 1 && /;\s*[^\s;]/.test(sql)) {
      throw new ChatbeamError('That is more than one statement. Run them one at a time.');
    }
    if (SETTING.test(sql)) throw new ChatbeamError("A query cannot change DuckDB's settings.");
    const isEdit = isRuleEdit(sql);
    if (!isEdit) await connection.run('BEGIN TRANSACTION READ ONLY');
    result = await (isEdit ? connection.run(sql) : connection.stream(sql));
    if (isEdit) await connection.run(raiseFormat('EXISTS (FROM alert_rules WHERE distinct_users)'));
    const columns = result.deduplicatedColumnNames();
    const types = result.columnTypes().map(plainType);
    let isEmpty = true;
    for await (const rows of result.yieldConvertedRows(toPlain)) {
      isEmpty = false;
      yield { columns, types, rows };
    }
    if (isEmpty) yield { columns, types, rows: [] };
  } catch (error) {
    throw explain(error);
  } finally {
    signal?.removeEventListener('abort', interrupt);
    database.userQueries.delete(interrupt);
    // A result that is left half read would keep the database open after its `close`.
    result?.closeSync();
    await connection.run('ROLLBACK').catch(() => undefined);
    database.disconnect(connection);
  }
}

/** Runs a statement whose result is small, and returns its rows as objects. */
export async function queryObjects(database: Database, sql: string): Promise<Record<string, unknown>[]> {
  const objects: Record<string, unknown>[] = [];
  for await (const page of runQuery(database, sql))
    for (const object of objectsOf(page)) objects.push(object);
  return objects;
}

function explain(error: unknown): ChatbeamError {
  if (error instanceof ChatbeamError) return error;
  // DuckDB ends its messages with a picture of the line, which does not survive on one line.
  const message = describeError(error)
    .replace(/^Failed to extract statements: /, '')
    .replace(/ LINE \d+:.*/, '');
  if (/read-only|read only/i.test(message)) {
    return new ChatbeamError(
      'A query can change only the tables phrases, topic_rules and alert_rules, so that the counts stay right.',
    );
  }
  if (/interrupted/i.test(message)) {
    return new ChatbeamError(
      'The query was stopped, because the run needed its memory. Narrow it, or ask between runs.',
    );
  }
  if (/file system operations are disabled/.test(message)) {
    return new ChatbeamError(
      'A query cannot use files while a run holds the ledger. Redirect its output instead.',
    );
  }
  return new ChatbeamError(`The query failed: ${message}`, { cause: error });
}
