import { Client, DatabaseError, escapeIdentifier, type ClientConfig, type QueryArrayResult } from 'pg';
import { ChatbeamError, describeError, errorCode, explainer } from '../model/errors.js';

/** How long connecting, and then one statement, may take, in milliseconds. */
const CONNECT_DEADLINE = 10_000;
const STATEMENT_DEADLINE = 120_000;

/** PostgreSQL cuts longer names short. */
const MAX_NAME_BYTES = 63;

export interface PostgresAddress {
  /** The one spelling of the server, database and schema. It holds no secret. */
  name: string;
  schema: string;
  config: ClientConfig;
}

/** Reads `postgres://USER:PASSWORD@HOST:PORT/DATABASE?schema=NAME`. The PG* variables fill in what it lacks. */
export function parseAddress(url: string): PostgresAddress {
  // An @ further on is from a password with a / ? or # in it, which would be taken for a name and printed.
  const [, start, query] = /^(postgres(?:ql)?:\/\/[^/?#]*[^?#@]*)(?:\?([^#@]*))?$/.exec(url) ?? [];
  if (!start) throw malformed();
  const options = new URLSearchParams(query);
  const schema = options.get('schema') ?? 'public';
  if (!/^[^\p{Cc}]+$/u.test(schema) || Buffer.byteLength(schema) > MAX_NAME_BYTES) {
    throw new ChatbeamError(
      `${JSON.stringify(schema)} cannot name a PostgreSQL schema. Use 1 to ${MAX_NAME_BYTES} bytes of text.`,
    );
  }
  const config = {
    connectionString: url,
    connectionTimeoutMillis: CONNECT_DEADLINE,
    keepAlive: true,
    fallback_application_name: 'chatbeam',
  };
  const { host, port, database } = resolve(config);
  const suffix = schema === 'public' ? '' : `?schema=${schema}`;
  return { name: `postgres://${host}:${port}/${database}${suffix}`, schema, config };
}

function resolve(config: ClientConfig): Client {
  try {
    return new Client(config);
  } catch (error) {
    if (!(error as NodeJS.ErrnoException).path) throw malformed();
    throw new ChatbeamError(`Cannot read a file that the PostgreSQL URL names (${describeError(error)}).`);
  }
}

function malformed(): ChatbeamError {
  return new ChatbeamError(
    'That is not a PostgreSQL URL. Write postgres://USER:PASSWORD@HOST:PORT/DATABASE, ' +
      'and percent-encode any / ? # or @ in its parts.',
  );
}

/** One connection. After any fault but a statement's own, end it and make another. */
export class Connection {
  private readonly client: Client;
  private isBroken = false;

  constructor(
    readonly address: PostgresAddress,
    types?: ClientConfig['types'],
  ) {
    this.client = new Client({ ...address.config, types });
    this.client.on('error', () => (this.isBroken = true));
  }

  get isUsable(): boolean {
    return !this.isBroken;
  }

  async connect(): Promise<void> {
    await this.client.connect();
  }

  /** A quoted reference to a table or view of the address's schema. */
  relation(name: string): string {
    return `${escapeIdentifier(this.address.schema)}.${escapeIdentifier(name)}`;
  }

  /** With `values`, even none, `text` must be one statement. */
  query(text: string, values?: readonly unknown[], deadline = STATEMENT_DEADLINE): Promise<QueryArrayResult> {
    const mode = values && { values: [...values], queryMode: 'extended' };
    const query = { text, rowMode: 'array' as const, query_timeout: deadline, ...mode };
    return this.client.query(query);
  }

  /** The settings last for the transaction alone, so they hold behind a pooler too. */
  async transaction<Result>(mode: 'READ ONLY' | 'READ WRITE', work: () => Promise<Result>): Promise<Result> {
    try {
      await this.query(
        `BEGIN ISOLATION LEVEL READ COMMITTED ${mode}; SET LOCAL timezone = 'UTC'; ` +
          `SET LOCAL datestyle = 'ISO'; SET LOCAL jit = off; ` +
          `SET LOCAL statement_timeout = ${STATEMENT_DEADLINE}; ` +
          `SET LOCAL idle_in_transaction_session_timeout = ${STATEMENT_DEADLINE}; ` +
          `SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'`,
      );
      const result = await work();
      await this.query('COMMIT');
      return result;
    } catch (error) {
      if (sqlState(error)) await this.query('ROLLBACK').catch(() => this.end());
      else this.end();
      throw error;
    }
  }

  /** Takes the schema's lock until the transaction ends. Writers of rows share it; all else needs it alone. */
  async lock(mode: 'shared' | 'alone'): Promise<void> {
    const take = mode === 'shared' ? 'pg_advisory_xact_lock_shared' : 'pg_advisory_xact_lock';
    await this.query(`SELECT ${take}(hashtext('chatbeam'), hashtext($1))`, [this.address.schema]);
  }

  /** Fails any call that is under way, and waits for no answer. */
  end(): void {
    this.isBroken = true;
    const { connection } = this.client;
    if (connection.stream.writable) connection.end();
    connection.stream.destroy();
  }
}

/** The server's code for an error that it reported. */
export function sqlState(error: unknown): string | undefined {
  return error instanceof DatabaseError ? error.code : undefined;
}

/** Connections, conflicts, resources, locks, shutdowns, the disk, and a standby that is not yet promoted. */
const PASSING = /^(08|40|53|55P03|57|58|XX|25006|25P03)/;

const LOGIN = 'Check the user, and give the password in the URL or in PGPASSWORD.';

function remedyFor(error: unknown): string | undefined {
  const state = sqlState(error);
  if (state === undefined) {
    const text = `${errorCode(error)} ${describeError(error)}`;
    if (/SASL/.test(text)) return LOGIN;
    return /CERT|certificate|support SSL/.test(text) ? "Check the URL's sslmode and sslrootcert." : undefined;
  }
  if (PASSING.test(state)) return undefined;
  if (state.startsWith('28')) return LOGIN;
  if (state === '3D000') return 'Check its name, or create it with `createdb`.';
  if (state === '42501') return 'Grant this user that, or name a schema of its own with ?schema=.';
  return 'Correct that, and run again.';
}

export const explain = explainer(remedyFor);
