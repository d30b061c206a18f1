/** The kind of an input or output, such as `pubsub`. A path has none, even `C:\logs`. */
export function schemeOf(url: string): string | undefined {
  return /^([a-z][a-z\d+]*):(?!\\)/.exec(url)?.[1];
}

/** A URL that is safe to print and store: without its login, or a password among its options. */
export function withoutSecrets(url: string): string {
  return url
    .replace(/((?:^|[?&;\s])[\w.]*(?:password|secret|token)=)[^&]*/gi, '$1***')
    .replace(/\/\/.*@/, '//');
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
