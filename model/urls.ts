/** The kind of an input or output, such as `pubsub`. A path has none, even `C:\logs`. */
export function schemeOf(url: string): string | undefined {
  return /^([a-z][a-z\d+]*):(?!\\)/.exec(url)?.[1];
}

export function isStorageUrl(url: string): boolean {
  return schemeOf(url) === 'gs';
}

/** A URL's start, up to its options, if its login, hosts and path are well formed. */
const BEFORE_OPTIONS =
  /^[^/?]*\/\/(?:[^/?]*@)?(?:(?:\[[^\]]*\]|[^/?@:,[]*)(?::\d+)?(?:,|(?=[/?])))+(?:\/[^?@]*)?(?=\?)/;

/** An option that holds a name, a secret or a path, any of which may have an @ in it. */
const FREE_TEXT_OPTION =
  /[?&](?:[\w.]*(?:user|name|password|secret|token|properties|file|cert|key)|options|schema)=[^&]*/gi;

const SECRET_OPTION = /((?:^|[?&;\s])[\w.]*(?:password|secret|token|properties)=)([^&]*)/gi;

/**
 * Percent-encodes each @ in the options of a URL, as in `?appName=@name@`. An @ that remains after the hosts
 * is from a password with a raw / or ? in it, so what looks like the host and path may be part of that password.
 */
export function encodeAtInOptions(url: string): string {
  const start = BEFORE_OPTIONS.exec(url)?.[0] ?? url;
  return start + url.slice(start.length).replace(FREE_TEXT_OPTION, (option) => option.replaceAll('@', '%40'));
}

/** A URL that is safe to print and store: without its login, or a password among its options. */
export function withoutSecrets(url: string): string {
  // Cloud Storage has no login, and an object's name may hold an @.
  if (/^gs:\/\/[\w.-]+\//.test(url)) return url;
  // In a malformed URL, the @ inside what looks like a secret option may be the one that ends the login.
  return encodeAtInOptions(url)
    .replace(SECRET_OPTION, (_, name: string, value: string) => `${name}***${value.includes('@') ? '@' : ''}`)
    .replace(/\/\/.*@/s, '//');
}

export interface BigQueryTable {
  project: string;
  dataset: string;
  /** A table of messages other than the standard one. */
  table?: string;
}

export function bigQueryUrl({ project, dataset, table }: BigQueryTable): string {
  return `bigquery:${project}.${dataset}${table ? `?table=${encodeURIComponent(table)}` : ''}`;
}
