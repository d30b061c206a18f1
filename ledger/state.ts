import type { DuckDBConnection } from '@duckdb/node-api';
import { retryWithMoreMemory, rows, withConnection, type Database } from './database.js';
import { literal } from './dialect.js';
import { keyHash } from './key-set.js';
import { loadColumns, pack, packIntegers } from './pack.js';
import type { Script } from './script.js';
import { setSetting, setting } from './settings.js';

export const STATE_TABLES = {
  keyed_state:
    'id BIGINT, name VARCHAR, key_hash BIGINT, "key" VARCHAR, window_start BIGINT, window_end BIGINT, ' +
    'origin BIGINT, expires BIGINT, value VARCHAR',
  state_notes: 'name VARCHAR PRIMARY KEY, note VARCHAR NOT NULL, stale VARCHAR',
};

/** A period in epoch milliseconds. State that has no window has zero for both. */
export interface Span {
  start: number;
  end: number;
}

/** A piece of state. It never changes: to update it, remove it and add another. */
export interface StateRow extends Span {
  /** Rises with every row that is added, so the rows above some id are those that changed since. */
  id: number;
  /** Whose state it is: a transform's name in the graph. */
  name: string;
  /** JSON, or other text with no control character. So is `value`. */
  key: string;
  value: string;
  /** The pane that the row was made from, or zero. */
  origin: number;
  /** Zero for never. */
  expires: number;
}

/** What the ledger keeps for each name, beside its rows. */
export interface StateNote {
  /** A fingerprint of what the rows mean. */
  definition?: string;
  /** Whether its rows sum up messages, and so go stale when those change. */
  aggregates?: boolean;
  /** Whether it is a GroupByKey, whose parts are lists of elements. */
  hasLists?: boolean;
  /** A fingerprint of a side input's elements. */
  contents?: string;
  /** A fingerprint of what takes a grouping's panes. When it changes, they are all emitted again. */
  consumers?: string;
  /** The id of a grouping's newest row. */
  lastId?: number;
  /** A grouping's rows above this id are dirty: their panes are still to be emitted. */
  emittedTo?: number;
  /** The highest that `emittedTo` has been. */
  everEmittedTo?: number;
  /** Covers every window whose state has expired. */
  expired?: Span;
}

/** What one batch does to the state. */
class Changes {
  readonly added: StateRow[] = [];
  readonly removed = new Set<number>();
  readonly notes = new Map<string, StateNote>();
  /** These run after the rows are added. */
  readonly statements: string[] = [];
  committed: Promise<unknown> | undefined;
}

/** A page of rows ends once its values have this many bytes. */
export const PAGE_BYTES = 16 * 1024 * 1024;

/** A grouping's parts are under its name followed by this. */
export const PARTS = ' parts';

const NO_WINDOW: Span = { start: 0, end: 0 };

/**
 * The state of groupings and stateful steps. Changes belong to the open batch, and commit with it. Lookups
 * see them at once, and wait for no commit. Rows lie in the order of their ids, which is roughly that of
 * their windows, so a lookup that gives a range of either skips most of the table.
 */
export class KeyedState {
  private open = new Changes();
  /** The batches whose commits have not finished, oldest first. */
  private readonly committing = new Set<Changes>();

  private constructor(
    private readonly database: Database,
    private lastId: number,
    private readonly notes: Map<string, StateNote>,
  ) {}

  static async open(database: Database, connection: DuckDBConnection): Promise<KeyedState> {
    const [[lastId]] = await rows(connection, `SELECT ${setting('last_state_id')}`);
    const notes = (await rows(connection, 'SELECT name, note FROM state_notes')) as [string, string][];
    const parsed = notes.map(([name, note]) => [name, JSON.parse(note) as StateNote] as const);
    return new KeyedState(database, Number(lastId), new Map(parsed));
  }

  /** Whether no row has ever been added. */
  get isUnused(): boolean {
    return this.lastId === 0;
  }

  /** The names that have been given a note. */
  names(): string[] {
    return [...this.notes.keys()];
  }

  note(name: string): StateNote | undefined {
    return this.notes.get(name);
  }

  updateNote(name: string, change: Partial<StateNote>): void {
    const note = { ...this.notes.get(name), ...change };
    this.notes.set(name, note);
    this.open.notes.set(name, note);
  }

  /** Returns the new row's id. */
  add(name: string, key: string, value: string, { start, end } = NO_WINDOW, expires = 0, origin = 0): number {
    this.open.added.push({ id: ++this.lastId, name, key, value, start, end, origin, expires });
    return this.lastId;
  }

  remove({ id }: StateRow): void {
    this.open.removed.add(id);
  }

  /** Deletes the rows that expire at or before `time`. Lookups may return them until the batch is committed. */
  expire(name: string, time: number): void {
    this.open.statements.push(`DELETE FROM keyed_state WHERE ${named(name)} AND ${expiredBy(time)}`);
  }

  /** Deletes the rows and notes of some names, or of all. Commit the batch before any other use of them. */
  clear(names?: readonly string[]): void {
    const which = names ? `name IN (${names.map(literal).join(', ')})` : 'true';
    for (const name of names ?? this.names()) {
      this.notes.delete(name);
      this.open.notes.delete(name);
    }
    for (const table of Object.keys(STATE_TABLES))
      this.open.statements.push(`DELETE FROM ${table} WHERE ${which}`);
  }

  /** Records why some names' state no longer matches the messages. It stays so until it is cleared. */
  markStale(names: readonly string[], reason: string): void {
    this.open.statements.push(markStale(reason, `name IN (${names.map(literal).join(', ')})`));
  }

  /** The names whose committed state is stale, each with the reason. */
  async stale(): Promise<Map<string, string>> {
    const sql = 'SELECT name, stale FROM state_notes WHERE stale IS NOT NULL ORDER BY name';
    return new Map((await this.query((connection) => rows(connection, sql))) as [string, string][]);
  }

  /** In one query, the rows of some keys, oldest first. A key with a span gets only the rows that touch it. */
  async load(name: string, keys: ReadonlyMap<string, Span | undefined>): Promise<Map<string, StateRow[]>> {
    const found = new Map<string, StateRow[]>();
    if (keys.size === 0) return found;
    const spans = Array.from(keys.values(), (span) => span ?? NO_WINDOW);
    const wanted = {
      hash: Array.from(keys.keys(), keyHash),
      first: spans.map(({ start }) => start),
      last: spans.map(({ end }) => end),
    };
    const near = `window_end >= ${least(wanted.first)} AND window_start <= ${greatest(wanted.last)}`;
    const isWanted = (row: StateRow): boolean => {
      if (row.name !== name || !keys.has(row.key)) return false;
      const { start, end } = keys.get(row.key) ?? NO_WINDOW;
      return row.end >= start && row.start <= end;
    };
    // Finding the ids first spares DuckDB from decompressing the keys and values of the rows that it scans.
    const ids = `SELECT id FROM (FROM keyed_state WHERE ${named(name)} AND ${near})
      SEMI JOIN wanted ON key_hash = hash AND window_end >= first AND window_start <= last`;
    for (const row of await this.current(`${near} AND id IN (${ids})`, wanted, isWanted, name)) {
      if (!found.get(row.key)?.push(row)) found.set(row.key, [row]);
    }
    return found;
  }

  /** A name's rows that were made from some panes. */
  async madeFrom(name: string, origins: readonly number[]): Promise<StateRow[]> {
    if (origins.length === 0) return [];
    const wanted = new Set(origins);
    const near = `${named(name)} AND origin BETWEEN ${least(origins)} AND ${greatest(origins)}`;
    const isWanted = (row: StateRow): boolean => row.name === name && wanted.has(row.origin);
    return this.current(`${near} AND origin IN (FROM wanted)`, { id: [...origins] }, isWanted, name);
  }

  /** The first of a name's rows above an id, or of those that have expired. Call it between batches. */
  async page(
    name: string,
    which: { after: number } | { expiredBy: number },
    limit: number,
  ): Promise<StateRow[]> {
    const matters = ({ added }: Changes): boolean =>
      !('after' in which) || added.some((row) => row.name === name);
    await [...this.committing].findLast(matters)?.committed;
    const condition = `${named(name)} AND ${'after' in which ? `id > ${which.after}` : expiredBy(which.expiredBy)}`;
    let lastId;
    // DuckDB sorts all that matches, so ever wider ranges of ids are tried. Else each page would sort all later ones.
    for (let width = 8 * limit; ; width *= 4) {
      const upTo = 'after' in which ? which.after + width : this.lastId;
      const last = `SELECT max(id) FILTER (before < ${PAGE_BYTES}), count(*) FROM (
        SELECT id, sum(bytes) OVER (ORDER BY id) - bytes AS before FROM (
          SELECT id, strlen(value) AS bytes FROM keyed_state WHERE ${condition} AND id <= ${upTo} ORDER BY id LIMIT ${limit}))`;
      const isAll = upTo >= this.lastId;
      const [[id, count]] = await this.query((connection) => rows(connection, last));
      lastId = id;
      if (isAll || Number(count) === limit) break;
    }
    if (lastId === null) return [];
    const stillThere = this.overlay();
    return stillThere(await this.select(`${condition} AND id <= ${Number(lastId)}`, undefined, name));
  }

  /** Closes the open batch's changes. Lookups overlay them until their commit has settled. */
  seal(): { addTo(script: Script): Promise<void>; keepUntil(commit: Promise<void>): void } {
    const { open: changes, lastId } = this;
    this.open = new Changes();
    const added = changes.added.length > 0 ? packRows(changes.added) : undefined;
    const removed = [...changes.removed];
    const addTo = async (script: Script): Promise<void> => {
      if (added) {
        const staged = await script.stageColumns(added);
        script.add(`INSERT INTO keyed_state BY NAME ${staged}`, setSetting('last_state_id', lastId));
      }
      if (removed.length > 0) {
        const ids = await script.stageColumns(packIntegers({ id: removed }));
        const near = `id BETWEEN ${least(removed)} AND ${greatest(removed)}`;
        script.add(`DELETE FROM keyed_state WHERE ${near} AND id IN (${ids})`);
      }
      script.add(...changes.statements);
      for (const [name, note] of changes.notes) {
        script.add(
          `INSERT INTO state_notes (name, note) SELECT ${literal(name)}, ${literal(JSON.stringify(note))}
           ON CONFLICT DO UPDATE SET note = excluded.note`,
        );
      }
    };
    this.committing.add(changes);
    const settled = (): boolean => this.committing.delete(changes);
    return { addTo, keepUntil: (commit) => void (changes.committed = commit.then(settled, settled)) };
  }

  /** The rows that meet a condition, which is given both in SQL and as a function for the uncommitted rows. */
  private async current(
    condition: string,
    wanted: Record<string, number[]>,
    isWanted: (row: StateRow) => boolean,
    name: string,
  ): Promise<StateRow[]> {
    const batches = [...this.committing, this.open];
    const stillThere = this.overlay();
    const uncommitted = batches.flatMap(({ added }) => added.filter(isWanted));
    // The query may or may not see the batches that are being committed, so it leaves their rows out.
    const firstUncommitted = batches.find(({ added }) => added.length > 0)?.added[0].id ?? this.lastId + 1;
    const stored = await this.select(`id < ${firstUncommitted} AND ${condition}`, wanted, name);
    return stillThere(stored.filter(isWanted).concat(uncommitted));
  }

  /** Returns a filter that drops the rows which uncommitted batches remove. Call it before the query. */
  private overlay(): (found: StateRow[]) => StateRow[] {
    const batches = [...this.committing, this.open];
    return (found) => found.filter(({ id }) => !batches.some(({ removed }) => removed.has(id)));
  }

  /** Each row crosses from DuckDB as one string, since a native call for each cell is many times slower. */
  private select(
    condition: string,
    wanted: Record<string, number[]> | undefined,
    name: string,
  ): Promise<StateRow[]> {
    const fields = 'id, window_start, window_end, origin, expires, "key", value';
    return this.query(async (connection) => {
      const given = wanted && (await loadColumns(connection, 'staged', packIntegers(wanted)));
      const lines = await rows(
        connection,
        `${given ? `WITH wanted AS (${given})` : ''}
         SELECT concat_ws(chr(31), ${fields}) FROM keyed_state WHERE ${condition}`,
      );
      const found = lines.map(([line]): StateRow => {
        const [id, start, end, origin, expires, key, value] = (line as string).split('\x1f');
        return { id: +id, name, key, value, start: +start, end: +end, origin: +origin, expires: +expires };
      });
      return found.sort((a, b) => a.id - b.id);
    });
  }

  private query<Result>(use: (connection: DuckDBConnection) => Promise<Result>): Promise<Result> {
    return retryWithMoreMemory(this.database, () => withConnection(this.database, use));
  }
}

/** SQL that gives the notes which `filter` picks a reason to be stale, unless they have one. */
export function markStale(reason: string, filter: string): string {
  return `UPDATE state_notes SET stale = ${literal(reason)} WHERE stale IS NULL AND ${filter}`;
}

const named = (name: string): string => `name = ${literal(name)}`;
const expiredBy = (time: number): string => `expires BETWEEN 1 AND ${Math.floor(time)}`;
const least = (numbers: readonly number[]): number => numbers.reduce((a, b) => Math.min(a, b));
const greatest = (numbers: readonly number[]): number => numbers.reduce((a, b) => Math.max(a, b));

function packRows(added: readonly StateRow[]) {
  const column = <Field extends keyof StateRow>(field: Field) => added.map((row) => row[field]);
  return [
    ...packIntegers({
      id: column('id'),
      key_hash: added.map(({ key }) => keyHash(key)),
      window_start: column('start'),
      window_end: column('end'),
      origin: column('origin'),
      expires: column('expires'),
    }),
    ...(['name', 'key', 'value'] as const).map((name) => ({
      name,
      ...pack(column(name), 'string', added.length),
    })),
  ];
}
