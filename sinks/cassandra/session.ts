// The connection to a keyspace: its URL, the optional driver, and the meaning of the driver's errors.
import { createRequire } from 'node:module';
import type { Client, ClientOptions } from 'cassandra-driver';
import { briefly, ChatbeamError, errorCode, explainer } from '../../model/errors.js';

const PACKAGE = 'cassandra-driver';

/** An @ after the hosts is from a password with a / or ? in it, which would be taken for a name and printed. */
const URL_PARTS =
  /^cassandra:\/\/(?:([^/?:]*):([^/?]*)@)?([^/?@,]+(?:,[^/?@,]+)*)\/(\w{1,48})(?:\?([^@]*))?$/;

/** The protocol's error codes that retrying cannot clear. */
const [UNAUTHORIZED, INVALID] = [0x2100, 0x2200];

export class Session {
  /** The hosts and keyspace. It holds no secret. */
  readonly name: string;
  readonly keyspace: string;
  private readonly createClient: () => Client;
  private client?: Client;

  constructor(url: string) {
    const { hosts, keyspace, options } = parseUrl(url);
    const { Client, types } = loadDriver();
    // The ledger's cursor moves once a write returns, and a recount must see every write before it.
    const queryOptions = { consistency: types.consistencies.localQuorum, prepare: true, fetchSize: 1000 };
    this.name = `cassandra://${hosts}/${keyspace}`;
    this.keyspace = keyspace;
    this.createClient = () =>
      new Client({ ...options, keyspace, queryOptions, socketOptions: { readTimeout: 60_000 } });
  }

  /** Does some work, and explains its failure. The next call then connects afresh, without the driver's own backoff. */
  async run<Result>(action: string, work: (client: Client) => Promise<Result>): Promise<Result> {
    try {
      return await work((this.client ??= this.createClient()));
    } catch (error) {
      await this.close();
      // When every host has failed, the driver keeps their errors inside one of its own.
      const [cause = error] = Object.values(
        (error as { innerErrors?: object }).innerErrors ?? {},
      ) as unknown[];
      throw explain(cause, `${action} ${this.name}`);
    }
  }

  async close(): Promise<void> {
    const { client } = this;
    this.client = undefined;
    await client?.shutdown();
  }
}

/** Whether the server turned a statement down for the size of its values. */
export function isTooLarge(error: unknown): boolean {
  return (
    errorCode(error) === INVALID && /too (large|long)|longer than|oversized|exceeds/i.test(briefly(error))
  );
}

const explain = explainer((error) => {
  const said = briefly(error);
  if ((error as Error).name === 'AuthenticationError') return "Check the URL's user and password.";
  if (/localDataCenter/.test(said)) return 'Add ?datacenter=NAME to the URL.';
  if (/certificate/i.test(said)) return "Name the authority's certificate in NODE_EXTRA_CA_CERTS.";
  if (/^Keyspace .* does not exist/.test(said))
    return 'Create it with CREATE KEYSPACE, and the replication that your cluster needs.';
  if (errorCode(error) === UNAUTHORIZED)
    return 'Grant the user CREATE, ALTER, SELECT and MODIFY on the keyspace.';
  return errorCode(error) === INVALID
    ? 'Undo any change to its tables, or name another keyspace.'
    : undefined;
});

function parseUrl(url: string): { hosts: string; keyspace: string; options: ClientOptions } {
  const malformed = new ChatbeamError(
    'That is not a Cassandra URL. Write cassandra://USER:PASSWORD@HOST:PORT/KEYSPACE?datacenter=NAME&tls=true, ' +
      'where only the host and keyspace are required, and percent-encode any % / ? or @ in the password.',
  );
  const [, user, password, hosts, keyspace, query] = URL_PARTS.exec(url) ?? [];
  const {
    datacenter = 'datacenter1',
    tls = 'false',
    ...unknown
  } = Object.fromEntries(new URLSearchParams(query));
  if (!hosts?.split(',').every((host) => URL.canParse(`cassandra://${host}`))) throw malformed;
  if (!['true', 'false'].includes(tls) || Object.keys(unknown).length > 0) throw malformed;
  const options: ClientOptions = { contactPoints: hosts.split(','), localDataCenter: datacenter };
  if (tls === 'true') options.sslOptions = { rejectUnauthorized: true };
  try {
    if (user)
      options.credentials = { username: decodeURIComponent(user), password: decodeURIComponent(password) };
  } catch {
    throw malformed;
  }
  return { hosts, keyspace, options };
}

function loadDriver(): typeof import('cassandra-driver') {
  const require = createRequire(__filename);
  let path: string;
  try {
    path = require.resolve(PACKAGE, { paths: [__dirname, process.cwd()] });
  } catch (cause) {
    throw new ChatbeamError(
      `A Cassandra output needs a package that is not installed. Run: npm install ${PACKAGE}`,
      { cause },
    );
  }
  return require(path) as typeof import('cassandra-driver');
}
