import { DatabaseError } from 'pg';
import { describeError, errorCode, explainer } from '../model/errors.js';

/** The server's code for an error that it reported. */
export function sqlState(error: unknown): string | undefined {
  return error instanceof DatabaseError ? error.code : undefined;
}

/** Connections, conflicts, resources, locks, shutdowns, the disk, and a standby that is not yet promoted. */
const TRANSIENT = /^(08|40|53|55P03|57|58|XX|25006|25P03)/;

const LOGIN = 'Check the user, and give the password in the URL or in PGPASSWORD.';
const DATABASE = 'Check its name, or create it with `createdb`.';
const TLS = "Check the URL's sslmode and sslrootcert.";
const ACCESS =
  "The server may accept only TLS. Check the URL's sslmode, and that pg_hba.conf admits this user and host.";

/** PgBouncer's code for its outages and its permanent errors alike, which only the words tell apart. */
const POOLER_ERROR = '08P01';

const POOLER_REMEDIES: [RegExp, string][] = [
  [/SSL required|login rejected|no authentication method|pg_hba\.conf/, ACCESS],
  [/authentication failed|no such user|empty password|(password|username) too long|role "/, LOGIN],
  [/no such database/, "Check its name, and that the pooler's configuration lists it."],
  [/database ".*" does not exist/, DATABASE],
  [/unsupported.* startup parameter/, 'Remove that from the URL, or from PGOPTIONS.'],
  [/statement pooling/, "Set the pooler's pool_mode to transaction or session."],
  [
    /bouncer config error|server login failed|permission denied/,
    'Check how the pooler logs in to PostgreSQL.',
  ],
];

function remedyFor(error: unknown): string | undefined {
  const state = sqlState(error);
  const text = `${errorCode(error)} ${describeError(error)}`;
  if (state === undefined) {
    if (/SASL/.test(text)) return LOGIN;
    return /CERT|certificate|support SSL|ERR_OSSL/.test(text) ? TLS : undefined;
  }
  if (state === POOLER_ERROR) return POOLER_REMEDIES.find(([words]) => words.test(text))?.[1];
  if (TRANSIENT.test(state)) return undefined;
  if (state === '28000' && /pg_hba\.conf|SSL|sslmode/.test(text)) return ACCESS;
  if (state === '28000' && /certificate/.test(text)) return "Check the URL's sslcert and sslkey.";
  if (state.startsWith('28')) return LOGIN;
  if (state === '3D000') return DATABASE;
  if (state === '42501') return 'Grant this user that, or name a schema of its own with ?schema=.';
  return 'Correct that, and run again.';
}

export const explain = explainer(remedyFor);

export function lacksTls(error: unknown): boolean {
  return /does not support SSL/.test(describeError(error));
}

/** Whether a connection that failed with TLS might work without it, or the reverse. */
export function isTransportRejected(error: unknown): boolean {
  const remedy = remedyFor(error);
  return (
    remedy === TLS ||
    remedy === ACCESS ||
    sqlState(error) === '28000' ||
    /^(ERR_SSL|EPROTO)/.test(`${errorCode(error)}`)
  );
}
