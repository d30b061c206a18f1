import { Client, escapeIdentifier, type ClientConfig, type QueryArrayResult } from 'pg';
import { ChatbeamError } from '../model/errors.js';
import { encodeAtInOptions } from '../model/urls.js';
import { isTransportRejected, lacksTls, sqlState } from './postgres-errors.js';
import { takeTransports, type Transport } from './postgres-tls.js';

export { explain, sqlState } from './postgres-errors.js';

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
  /** The ways to connect, in the order in which they are tried. */
  transports: Transport[];
}

/** Reads `postgres://USER:PASSWORD@HOST:PORT/DATABASE?schema=NAME`. The PG* variables fill in what it lacks. */
export function parseAddress(url: string): PostgresAddress {
  // An @ further on is from a password with a / ? or # in it, which would be taken for a name and printed.
  const [, start, query] =
    /^(postgres(?:ql)?:\/\/[^/?#]*[^?#@]*)(?:\?([^#@]*))?$/.exec(encodeAtInOptions(url)) ?? [];
  if (!start) throw malformed();
  const options = new URLSearchParams(query);
  const schema = options.get('schema') ?? 'public';
  if (!/^[^\p{Cc}]+$/u.test(schema) || Buffer.byteLength(schema) > MAX_NAME_BYTES) {
    throw new ChatbeamError(
      `${JSON.stringify(schema)} cannot name a PostgreSQL schema. Use 1 to ${MAX_NAME_BYTES} bytes of text.`,
    );
  }
  const transports = takeTransports(options);
  const config = {
    connectionString: `${start}?${options}`,
    connectionTimeoutMillis: CONNECT_DEADLINE,
    keepAlive: true,
    fallback_application_name: 'chatbeam',
  };
  const { host, port, database } = resolve({ ...config, ...transports[0] });
  const suffix = schema === 'public' ? '' : `?schema=${schema}`;
  const name = `postgres://${host}:${port}/${database}${suffix}`;
  // A Unix socket never has TLS, and libpq ignores sslmode for it.
  return { name, schema, config, transports: host.startsWith('/') ? [{ ssl: false }] : transports };
}

function resolve(config: ClientConfig): Client {
  try {
    return new Client(config);
  } catch {
    throw malformed();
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
  private client: Client;
  private isBroken = false;

  constructor(
    readonly address: PostgresAddress,
    private readonly types?: ClientConfig['types'],
  ) {
    this.client = this.createClient(address.transports[0]);
  }

  get isUsable(): boolean {
    return !this.isBroken;
  }

  /** With sslmode `prefer` or `allow`, a server that rejects the first transport is tried with the other. */
  async connect(): Promise<void> {
    try {
      await this.client.connect();
    } catch (first) {
      const fallback = this.address.transports[1];
      if (!fallback || this.isBroken || !isTransportRejected(first)) throw first;
      this.client.connection.stream.destroy();
      this.client = this.createClient(fallback);
      await this.client.connect().catch((second: unknown) => {
        if (!isTransportRejected(second)) throw second;
        // Both were rejected. The attempt with TLS says more about why, unless the server has no TLS.
        const [encrypted, plain] = fallback.ssl ? [second, first] : [first, second];
        throw lacksTls(encrypted) ? plain : encrypted;
      });
    }
  }

  private createClient(transport: Transport): Client {
    const client = new Client({ ...this.address.config, ...transport, types: this.types });
    return client.on('error', () => (this.isBroken ||= client === this.client));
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
