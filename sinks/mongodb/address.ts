import os from 'node:os';
import { MongoClient } from 'mongodb';
import { ChatbeamError, describeError } from '../../model/errors.js';
import { encodeAtInOptions } from '../../model/urls.js';

const DEFAULT_DATABASE = 'chatbeam';

/** In milliseconds. The URL's own options of these names take their place. */
const DEADLINES = { serverSelectionTimeoutMS: 5000, connectTimeoutMS: 10_000, socketTimeoutMS: 120_000 };

/** An @ after the hosts is from a password with a / or ? in it, which would be taken for a name and printed. */
const URL_PARTS = /^(mongodb(?:\+srv)?):\/\/(?:[^/?]*@)?([^/?@]+)(?:\/([\w-]{0,63}))?(?:\?([^@]*))?$/;

export interface MongoAddress {
  /** The hosts and database. It holds no secret. */
  name: string;
  database: string;
  /** A client that has yet to connect. */
  createClient(): MongoClient;
}

export function parseAddress(written: string): MongoAddress {
  const url = encodeAtInOptions(written);
  const [, scheme, hosts, path, query] = URL_PARTS.exec(url) ?? [];
  if (!scheme) throw malformed();
  const given = new Set([...new URLSearchParams(query).keys()].map((key) => key.toLowerCase()));
  const defaults = Object.entries({ ...DEADLINES, appName: 'chatbeam' }).filter(
    ([key]) => !given.has(key.toLowerCase()),
  );
  // Otherwise the driver loads `os` with `import()`, which fails under Jest, in users' tests as in ours.
  const options = { ...Object.fromEntries(defaults), runtimeAdapters: { os } };
  const createClient = (): MongoClient => new MongoClient(url, options);
  try {
    createClient();
  } catch (error) {
    // The driver's own words may quote the URL.
    throw malformed(
      /unsupported options|not supported$/.test(describeError(error))
        ? 'it has an unknown option'
        : undefined,
    );
  }
  const database = path || DEFAULT_DATABASE;
  return { name: `${scheme}://${hosts}/${database}`, database, createClient };
}

function malformed(detail?: string): ChatbeamError {
  return new ChatbeamError(
    `That is not a MongoDB URL${detail ? ` (${detail})` : ''}. Write mongodb://USER:PASSWORD@HOST:PORT/DATABASE, ` +
      'check its options, and percent-encode any : / ? # or @ in the password.',
  );
}
