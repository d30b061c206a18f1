import {
  BigQuery,
  type Dataset,
  type Job,
  type TableField,
  type TableMetadata,
} from '@google-cloud/bigquery';
import { ChatbeamError, describeError } from '../model/errors.js';
import { fullName, parseAddress, type BigQueryAddress } from './bigquery-address.js';
import { Calls } from './bigquery-calls.js';
import { detail, explain, isError, toError, type Fault } from './bigquery-errors.js';
import type { BigQueryOptions } from './bigquery-options.js';
import { plainType, toValues, type WireRow } from './bigquery-values.js';
import { emulatorFrom, outageAdvice, signIn, type Emulator } from './google-cloud.js';

/** How long one call may take, in milliseconds. */
export const CALL_DEADLINE = 60_000;

/** The label that marks a table or view as ours to change. */
export const OWNER_LABEL = 'chatbeam';

const PAGE_ROWS = 10_000;

/** A dataset that exists, and the REST client that reaches it. */
export interface Connection extends BigQueryOptions {
  address: BigQueryAddress;
  /** Its jobs run in the dataset's location. */
  client: BigQuery;
  dataset: Dataset;
  /** Every call goes through this, and closing it ends the connection. */
  calls: Calls;
  emulated: boolean;
  /** Where an emulator serves the Storage Write API, if it does. */
  storageEmulator?: Emulator;
}

/** Signs in, and checks that the dataset is there. */
export async function connect(
  address: BigQueryAddress,
  calls: Calls,
  { maxBytesBilled }: BigQueryOptions = {},
): Promise<Connection> {
  const emulator = emulatorFrom('BIGQUERY_EMULATOR_HOST');
  const storageEmulator = emulatorFrom('BIGQUERY_STORAGE_EMULATOR_HOST');
  if (storageEmulator && !emulator) {
    throw new ChatbeamError(
      'BIGQUERY_STORAGE_EMULATOR_HOST is set without BIGQUERY_EMULATOR_HOST, so tables would be made ' +
        'at Google and rows sent elsewhere. Set both, or unset it.',
    );
  }
  const apiEndpoint = emulator
    ? `http://${emulator.host}:${emulator.port}`
    : 'https://bigquery.googleapis.com';
  const client = new BigQuery({
    ...(await calls.run(() => signIn('BigQuery', emulator))),
    apiEndpoint,
    projectId: address.project,
    autoRetry: false,
    userAgent: calls.userAgent,
  });
  // The client takes the variable as it stands, though it usually lacks both the scheme and this path.
  client.baseUrl = `${apiEndpoint}/bigquery/v2`;
  client.interceptors.push({ request: keepTextIntact });
  refuseForeignAnswers(client);
  client.location = await locate(client, address, calls);
  const dataset = client.dataset(address.dataset);
  return {
    address,
    client,
    dataset,
    calls,
    emulated: emulator !== undefined,
    storageEmulator,
    maxBytesBilled,
  };
}

type Interceptor = BigQuery['interceptors'][number]['request'];

/** The client replaces `{{projectId}}` anywhere in a JSON body, even in a message, but leaves text alone. */
const keepTextIntact: Interceptor = ({ json, ...request }) =>
  ({
    ...request,
    ...(json && {
      json: true,
      body: JSON.stringify(json),
      headers: { ...request.headers, 'Content-Type': 'application/json' },
    }),
  }) as ReturnType<Interceptor>;

/** Each of BigQuery's answers has at least one of these. */
const ANSWER_FIELDS = ['kind', 'datasetReference', 'tableReference', 'jobReference', 'jobComplete'];

function isAnswer(uri: string, body?: Record<string, unknown>): boolean {
  // Only emulators are sent `insertAll`, and one may leave every field out.
  if (uri.endsWith('/insertAll') && JSON.stringify(body) === '{}') return true;
  return ANSWER_FIELDS.some((field) => body?.[field] !== undefined);
}

/** The client takes any answer with status 200 for a success, so a web page would pass for an empty result. */
function refuseForeignAnswers(client: BigQuery): void {
  const send = client.request.bind(client);
  client.request = (request, done): void =>
    send(request, (error, body, response) => {
      if (error || isAnswer(request.uri, body)) done(error, body, response);
      else done(new Error("the answer is not BigQuery's, so a proxy may be in the way"));
    });
}

/** Sends a request for which the client has no fitting method. */
export function post<Answer>(
  { client, calls }: Connection,
  request: Parameters<BigQuery['request']>[0],
): Promise<Answer> {
  return calls.run(
    () =>
      new Promise((resolve, reject) =>
        client.request({ ...request, method: 'POST' }, (error, body) =>
          error ? reject(error) : resolve(body),
        ),
      ),
  );
}

async function locate(client: BigQuery, address: BigQueryAddress, calls: Calls): Promise<string | undefined> {
  const { project, dataset } = address;
  try {
    const [metadata] = await calls.look(() => client.dataset(dataset).getMetadata());
    return metadata.location;
  } catch (error) {
    if (!isError(error, 'notFound')) throw explain(error, `open the BigQuery dataset ${project}.${dataset}`);
    throw new ChatbeamError(
      /not found: project/i.test(detail(error))
        ? `The Google Cloud project ${project} does not exist. Find its id with \`gcloud projects list\`.`
        : `The BigQuery dataset ${project}.${dataset} does not exist. ` +
            `Check its name, or create it with \`bq mk --dataset ${project}:${dataset}\`.`,
      { cause: error },
    );
  }
}

/** A table's or view's metadata, or nothing if there is none of that name. */
export async function findTable(connection: Connection, name: string): Promise<TableMetadata | undefined> {
  try {
    const [metadata] = await connection.calls.look(() => connection.dataset.table(name).getMetadata());
    return metadata;
  } catch (error) {
    if (isError(error, 'notFound')) return undefined;
    throw explain(error, `look up ${fullName(connection.address, name)}`);
  }
}

export function isOurs(found: TableMetadata): boolean {
  return found.labels?.[OWNER_LABEL] !== undefined;
}

/**
 * Starts a query, in which a bare name means a table or view of the dataset, and `@name` one of `params`.
 * A `jobId` that has been used before is a conflict.
 */
export async function startQuery(
  { address, client, calls, maxBytesBilled }: Connection,
  query: string,
  params?: Record<string, string[]>,
  jobId?: string,
): Promise<Job> {
  const defaultDataset = { projectId: address.project, datasetId: address.dataset };
  const maximumBytesBilled = maxBytesBilled?.toString();
  const [job] = await calls.run(() =>
    client.createQueryJob({ query, defaultDataset, params, maximumBytesBilled, jobId }),
  );
  return job;
}

/** Part of a query's result, as plain JSON. */
export interface Page {
  columns: string[];
  types: string[];
  rows: unknown[][];
  /** The number of rows in all pages. */
  total: number;
  /** The token of the next page, if there is one. */
  next?: string;
}

interface WirePage {
  jobComplete?: boolean;
  schema?: { fields?: TableField[] };
  totalRows?: string;
  pageToken?: string;
  errors?: Fault[];
}

/** Waits for a query to end, and reads one page. Asking for a page again gives the same rows. */
export async function readPage(
  { calls }: Connection,
  job: Job,
  token?: string,
  size = PAGE_ROWS,
): Promise<Page> {
  const options = {
    autoPaginate: false,
    skipParsing: true,
    maxResults: size,
    ...(token && { pageToken: token }),
  };
  for (;;) {
    // BigQuery holds each request for up to ten seconds while the query runs.
    const [rows, , response] = await calls.look(() => job.getQueryResults({ ...options }));
    const { jobComplete, schema, totalRows, pageToken, errors } = response as WirePage;
    if (jobComplete === false) continue;
    const fields = schema?.fields ?? [];
    if (errors?.length && fields.length === 0) throw toError(errors);
    return {
      columns: fields.map(({ name }) => name ?? ''),
      types: fields.map(plainType),
      rows: rows.map((row: WireRow) => toValues(fields, row)),
      total: Number(totalRows ?? 0),
      next: pageToken || undefined,
    };
  }
}

/** The pages of a query's result, of which there is at least one. */
export async function* readPages(connection: Connection, job: Job): AsyncGenerator<Page> {
  let token: string | undefined;
  do {
    const page = await readPage(connection, job, token);
    yield page;
    token = page.next;
  } while (token);
}

/** Runs a query on a connection of its own, and gives its pages. `onBilled` is told the bytes that it billed. */
export async function* queryPages(
  address: BigQueryAddress,
  sql: string,
  options?: BigQueryOptions,
  onBilled?: (bytes: number) => void,
): AsyncGenerator<Page> {
  if (!sql.trim())
    throw new ChatbeamError('The query is empty. Give one, such as "SELECT COUNT(*) FROM messages".');
  const calls = new Calls(CALL_DEADLINE);
  try {
    const connection = await connect(address, calls, options);
    const job = await startQuery(connection, sql);
    for await (const page of readPages(connection, job)) {
      if (onBilled) {
        const [{ statistics }] = await calls.look(() => job.getMetadata());
        onBilled(Number(statistics?.query?.totalBytesBilled ?? 0));
        onBilled = undefined;
      }
      yield page;
    }
  } catch (error) {
    throw asFinal(explain(error, 'run the query'));
  } finally {
    calls.close();
  }
}

/** A query's whole result. */
export async function joinPages(
  pages: AsyncIterable<Page>,
): Promise<Pick<Page, 'columns' | 'types' | 'rows'>> {
  const all: Page[] = [];
  for await (const page of pages) all.push(page);
  return { columns: all[0].columns, types: all[0].types, rows: all.flatMap(({ rows }) => rows) };
}

/** Runs a query on the dataset that `url` names, and returns its whole result as plain JSON. */
export async function queryBigQuery(url: string, sql: string): Promise<Pick<Page, 'columns' | 'rows'>> {
  return joinPages(queryPages(parseAddress(url), sql));
}

/** An explained error, for a caller that will not wait for an outage to pass. */
export function asFinal(error: unknown): ChatbeamError {
  if (error instanceof ChatbeamError) return error;
  return new ChatbeamError(`${describeError(error)} ${outageAdvice('BIGQUERY_EMULATOR_HOST')}`, {
    cause: error,
  });
}
