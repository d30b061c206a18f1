import { digest } from '../model/hash.js';
import { messageKey, type Message } from '../model/message.js';
import type { DeadLetter } from '../model/outcome.js';
import { DEAD_LETTERS, MESSAGES, type Column, type Layout, type Table } from '../model/tables.js';
import { literal, MESSAGE_KEY, valuesOf } from './dialect.js';
import { PENDING_ERASURES } from './queues.js';
import { raiseFormat } from './format.js';
import { RowBatch } from './row-batch.js';
import type { Script } from './script.js';
import { setSetting } from './settings.js';
import type { Writer } from './writer.js';

// Once a pipeline has sent its outputs different rows, the ledger stores each message and dead letter with a
// route: the outputs that it was written to. Whatever feeds or checks an output reads `rowsFor` it, so no
// later command needs the pipeline to know what belongs where. A row from before then has no route.

/** What the ledger remembers of routing. Outputs go by their names. */
export interface Routing {
  /** The outputs that take a part of the messages, or none. They get no route that is only open to all. */
  branches: string[];
  /** Those that the ledger first met as branches, which do not get the rows that have no route either. */
  newBranches: string[];
  /** Whether some pipeline has divided its messages between its writes. */
  isSplit: boolean;
  /** By view, the outputs of the users' tables that name theirs. */
  tables: Record<string, string[]>;
}

/** What one run does. A table with no outputs goes to all. */
export interface RunRouting {
  outputs: string[];
  /** The outputs that only a `writeTable` names. */
  withoutMessages: string[];
  isSplit: boolean;
  tables: Record<string, string[]>;
}

const OPEN = '*';
const ROUTE: Column = { name: '_route', field: '_route', type: 'string', required: false };

/** A message's other versions, for the outputs that do not get it as `message_rows` has it. */
export const VERSIONS = 'message_versions';
export const LETTER_ROUTES = 'dead_letter_routes';
export const ROUTE_TABLES = { [LETTER_ROUTES]: `"key" VARCHAR PRIMARY KEY, ${ROUTE.name} VARCHAR NOT NULL` };

/** The two tables of messages as the ledger stores them, with a route. */
export function routedTables({ messages }: Layout): { messages: Table<Message>; versions: Table<Message> } {
  const routed = { ...messages, columns: [...messages.columns, ROUTE] };
  return { messages: routed, versions: { ...routed, name: VERSIONS } };
}

const idOf = (output: string): string => digest(output).slice(0, 16);

/** The route to some outputs. An open one also leads to any other output that is not a branch. */
export function routeTo(outputs: readonly string[], { isOpen = false } = {}): string {
  return [isOpen ? OPEN : '-', ...outputs.map(idOf)].join(' ');
}

export function parseRouting(setting: string | undefined): Routing {
  const stored = JSON.parse(setting ?? '{}') as Partial<Routing>;
  return { branches: [], newBranches: [], isSplit: false, tables: {}, ...stored };
}

export async function readRouting(writer: Writer): Promise<Routing> {
  return parseRouting(
    (await writer.read(`SELECT value FROM ledger_settings WHERE name = 'routing'`))[0]?.[0],
  );
}

/** Whether new messages and dead letters need a route. */
export function hasRoutes({ isSplit, branches }: Routing): boolean {
  return isSplit || branches.length > 0;
}

/** Adds a run's routing to what the ledger remembers. Call it before the run's outputs get their cursors. */
export async function addRouting(writer: Writer, run: RunRouting): Promise<Routing> {
  const before = await readRouting(writer);
  const closed = run.isSplit ? run.outputs : run.withoutMessages;
  const known = closed.length > 0 ? (await writer.read('SELECT DISTINCT sink FROM sink_cursors')).flat() : [];
  const fresh = closed.filter((name) => !known.includes(name));
  const tables = Object.entries({ ...before.tables, ...run.tables }).filter(([, to]) => to.length > 0);
  const routing: Routing = {
    branches: [...new Set([...before.branches, ...(run.isSplit ? closed : fresh)])],
    newBranches: [...new Set([...before.newBranches, ...fresh])],
    isSplit: before.isSplit || run.isSplit,
    tables: Object.fromEntries(tables),
  };
  if (JSON.stringify(routing) === JSON.stringify(before)) return routing;
  await writer.write((script) => {
    script.add(setSetting('routing', literal(JSON.stringify(routing))));
    if (hasRoutes(routing)) script.add(raiseFormat());
  }).done;
  return routing;
}

/** The rows of a table that belong in an output, as a relation. */
export function rowsFor(table: Table, output: string, routing: Routing): string {
  if (table.definition && Object.hasOwn(routing.tables, table.view)) {
    return routing.tables[table.view].includes(output) ? table.name : `(FROM ${table.name} WHERE false)`;
  }
  if (!hasRoutes(routing)) return table.name;
  const named = `contains(_route, '${idOf(output)}')`;
  const leadsThere = [
    named,
    ...(routing.branches.includes(output) ? [] : [`starts_with(_route, '${OPEN}')`]),
    ...(routing.newBranches.includes(output) ? [] : ['_route IS NULL']),
  ].join(' OR ');
  if (table.name === DEAD_LETTERS.name) {
    return `(FROM ${table.name} LEFT JOIN ${LETTER_ROUTES} USING ("key") WHERE ${leadsThere})`;
  }
  if (table.name !== MESSAGES.name) return table.name;
  return `(FROM ${table.name} WHERE ${leadsThere}
    UNION ALL BY NAME SELECT * EXCLUDE ("key") FROM ${VERSIONS} WHERE ${named})`;
}

/** Gives the route of a dead letter that is added without one. */
export type LetterRoute = (letter: DeadLetter) => string;

/** The routes of one batch, apart from those that its messages carry. */
export class BatchRoutes {
  private readonly versions: RowBatch<Message>;
  private readonly letters = new Map<string, Set<string>>();

  constructor(
    layout: Layout,
    private readonly routeOf: LetterRoute,
  ) {
    this.versions = new RowBatch(routedTables(layout).versions);
  }

  /** Adds another version of a message that the batch stores. */
  addVersion(message: Message): void {
    this.versions.add(message, messageKey(message).toWellFormed());
  }

  addLetter(letter: DeadLetter, route = this.routeOf(letter)): void {
    if (!this.letters.has(route)) this.letters.set(route, new Set());
    this.letters.get(route)!.add(letter.key);
  }

  /** `messages` are the batch's, staged. Their other versions share their numbers, as no output gets two. */
  async addTo(script: Script, messages: string | undefined): Promise<void> {
    for (const [route, keys] of this.letters) {
      script.add(
        `INSERT INTO ${LETTER_ROUTES} SELECT value, '${route}' FROM (${valuesOf([...keys])})
         ON CONFLICT DO UPDATE SET _route = _route || ' ' || excluded._route WHERE NOT contains(_route, excluded._route)`,
      );
    }
    if (!messages || this.versions.size === 0) return;
    script.add(
      `INSERT INTO ${VERSIONS} BY NAME FROM (SELECT * EXCLUDE (version) FROM ${await script.stage(this.versions)})
       JOIN (SELECT ${MESSAGE_KEY} AS "key", version FROM ${messages}) USING ("key") ORDER BY version`,
    );
  }
}

/** Some new rows for stored messages, each with the route that it has in `old`. */
export function keepingRoutes(fresh: string, old: string): string {
  return `(SELECT * EXCLUDE ("key") FROM (SELECT *, ${MESSAGE_KEY} AS "key" FROM ${fresh})
    JOIN (SELECT ${MESSAGE_KEY} AS "key", _route FROM ${old}) USING ("key"))`;
}

/**
 * Deletes the other versions of each message of which `filter` picks any version, and returns a filter of all
 * those messages. Outputs erase them by key, since the version that one has may not name its author.
 */
export function deleteVersions(script: Script, filter: string): string {
  const keys = script.temporary(
    `SELECT DISTINCT "key" FROM ${VERSIONS} WHERE "key" IN (SELECT ${MESSAGE_KEY} FROM ${MESSAGES.name} WHERE ${filter}
       UNION ALL SELECT "key" FROM ${VERSIONS} WHERE ${filter})`,
  );
  script.add(
    `INSERT INTO ${PENDING_ERASURES.name} BY NAME SELECT 'message' AS kind, "key" AS value, 'message ' || "key" AS "key",
       ${script.numbering(PENDING_ERASURES, '"key"')} AS version FROM ${keys}`,
    `DELETE FROM ${VERSIONS} WHERE "key" IN (FROM ${keys})`,
  );
  return `(${filter} OR ${MESSAGE_KEY} IN (FROM ${keys}))`;
}
