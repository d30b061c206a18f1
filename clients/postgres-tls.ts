// libpq's TLS options. The `pg` driver reads them otherwise: it verifies in full in every mode, and never falls back.
import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { ClientConfig } from 'pg';
import { ChatbeamError, fileError } from '../model/errors.js';

export type Transport = Pick<ClientConfig, 'ssl' | 'sslnegotiation'>;

/** For each sslmode, whether its first attempt, and any second one, uses TLS. `no-verify` is the driver's own. */
const ATTEMPTS = new Map([
  ['disable', [false]],
  ['allow', [false, true]],
  ['prefer', [true, false]],
  ['require', [true]],
  ['verify-ca', [true]],
  ['verify-full', [true]],
  ['no-verify', [true]],
]);

/** The driver's option `ssl`, as an sslmode. */
const SSL_FLAG: Record<string, string> = {
  true: 'verify-full',
  1: 'verify-full',
  false: 'disable',
  0: 'disable',
};

/**
 * Removes the TLS options from a URL's, and returns the ways to connect that they and the PGSSL* variables
 * allow.
 */
export function takeTransports(options: URLSearchParams): Transport[] {
  const namesFile = ['sslrootcert', 'sslcert', 'sslkey'].some((name) => options.get(name));
  const flag = options.get('ssl');
  if (flag && !options.get('sslmode')) options.set('sslmode', SSL_FLAG[flag] ?? flag);
  const [given, root, cert, key, negotiation] = [
    'sslmode',
    'sslrootcert',
    'sslcert',
    'sslkey',
    'sslnegotiation',
  ].map((name) => {
    const value = options.getAll(name).at(-1) || process.env[`PG${name.toUpperCase()}`];
    options.delete(name);
    return value || undefined;
  });
  options.delete('ssl');

  // A URL that asks for TLS in another way, and gives no mode, must not fall back to plain text.
  const mode =
    given ?? (namesFile || root === 'system' || negotiation === 'direct' ? 'verify-full' : 'prefer');
  const attempts = ATTEMPTS.get(mode);
  if (!attempts) {
    throw new ChatbeamError(
      "PostgreSQL's sslmode must be disable, allow, prefer, require, verify-ca or verify-full.",
    );
  }
  if (root === 'system' && mode !== 'verify-full') {
    throw new ChatbeamError(
      'sslrootcert=system needs sslmode=verify-full, since anyone can get a public certificate.',
    );
  }
  if (mode === 'disable') return [{ ssl: false }];

  const ca = root === 'system' || mode === 'no-verify' ? undefined : read(root ?? defaultRoot());
  const ssl = {
    ...{ ca, cert: read(cert), key: read(key) },
    // A root certificate is checked in any mode. Without one, the verify modes trust Node's public authorities.
    rejectUnauthorized: ca !== undefined || mode.startsWith('verify'),
    // A public authority's signature proves nothing without the host's name, so that is always checked with it.
    ...(ca !== undefined && mode !== 'verify-full' && { checkServerIdentity: () => undefined }),
  };
  const sslnegotiation = negotiation as Transport['sslnegotiation'];
  if (negotiation === 'direct' && attempts.length > 1) {
    throw new ChatbeamError('sslnegotiation=direct needs sslmode=require, or a stricter one.');
  }
  return attempts.map((isEncrypted) => (isEncrypted ? { ssl, sslnegotiation } : { ssl: false }));
}

function defaultRoot(): string | undefined {
  const folder =
    process.platform === 'win32'
      ? join(process.env.APPDATA ?? '', 'postgresql')
      : join(homedir(), '.postgresql');
  return [join(folder, 'root.crt')].find((path) => existsSync(path));
}

function read(path: string | undefined): string | undefined {
  try {
    return path && readFileSync(path, 'utf8');
  } catch (error) {
    throw fileError("read PostgreSQL's TLS file", `${path}`, error);
  }
}
