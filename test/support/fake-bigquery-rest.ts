import type { IncomingMessage, RequestListener } from 'node:http';
import { text } from 'node:stream/consumers';
import { invalid, notFound, ServiceError, type FakeDataset, type FakeTable } from './fake-bigquery-state.js';

/** Not the default, so that a job which is looked for without its location is not found. */
const LOCATION = 'europe-north1';

/** What a handler returns to drop the connection instead of answering. */
const LOST = Symbol('lost');

const duplicate = (what: string) => new ServiceError(409, 6, 'duplicate', `Already Exists: ${what}`);

interface Query {
  query: string;
  maximumBytesBilled?: string;
  queryParameters?: { name: string; parameterValue: { arrayValues: { value: string }[] } }[];
}

interface Job {
  jobReference: { jobId: string; location?: string };
  status: object;
  statistics?: object;
  result?: ReturnType<FakeDataset['answer']>;
  /** Set once the job has been reported as still running. */
  awaited?: boolean;
}

/** The part of BigQuery's REST API that chatbeam uses. */
export function restHandler(state: FakeDataset): RequestListener {
  const api = new RestApi(state);
  return async (request, response) => {
    const url = new URL(request.url ?? '', 'http://127.0.0.1');
    if (!state.receive(`${request.method} ${url.pathname}`)) return;
    if (request.method === 'GET' && state.faults.hangUps) {
      state.faults.hangUps--;
      return void request.socket.destroy();
    }
    const { intercepted } = state.faults;
    if (intercepted?.call.test(`${request.method} ${request.url}`)) {
      await text(request);
      return void response.writeHead(200, intercepted.headers).end(intercepted.body);
    }
    let code = 200;
    let body: unknown;
    try {
      body = api.route(request, url, await text(request));
    } catch (error) {
      const { http = 500, reason, message } = error as ServiceError;
      [code, body] = [http, { error: { code: http, message, errors: [{ reason, message }] } }];
    }
    if (body === LOST) request.socket.destroy();
    else if (body === undefined) response.writeHead(204).end();
    else response.writeHead(code, { 'content-type': 'application/json' }).end(JSON.stringify(body));
  };
}

class RestApi {
  private readonly jobs = new Map<string, Job>();

  constructor(private readonly state: FakeDataset) {}

  route({ method, headers }: IncomingMessage, url: URL, body: string): unknown {
    this.state.checkAvailable();
    const [, upload, project, path] =
      /^(\/upload)?\/bigquery\/v2\/projects\/([^/]+)\/(.*)$/.exec(url.pathname) ?? [];
    if (project !== this.state.project) throw notFound(`Project ${project}`);
    const [kind, id, tables, table, action] = path.split('/').map(decodeURIComponent);
    if (upload) return this.load(body, /boundary=(.+)/.exec(headers['content-type'] ?? '')![1]);
    if (kind === 'jobs') return id ? this.job(id, url) : this.startQuery(JSON.parse(body));
    if (kind === 'queries') return this.page(this.job(id, url), url.searchParams);
    if (!tables && (!id || this.state.datasets.has(id))) return this.dataset(method, id, url, body);
    if (id !== this.state.dataset && !this.state.datasets.has(id)) throw notFound(`Dataset ${project}:${id}`);
    if (action === 'insertAll') return this.insert(table, JSON.parse(body));
    if (method === 'POST') return this.create(JSON.parse(body));
    if (method === 'PATCH') return { kind: 'bigquery#table', ...this.patch(table, JSON.parse(body)) };
    if (tables && !table) {
      const listed = [...this.state.tables.keys()].map((tableId) => ({ tableReference: { tableId } }));
      return { kind: 'bigquery#tableList', tables: listed };
    }
    return table
      ? { kind: 'bigquery#table', ...this.table(table) }
      : { kind: 'bigquery#dataset', location: LOCATION };
  }

  private dataset(method: string | undefined, id: string, url: URL, body: string): unknown {
    const { datasets } = this.state;
    if (method !== 'GET') this.state.checkAllowed();
    if (method === 'POST') {
      id = JSON.parse(body).datasetReference.datasetId;
      if (datasets.has(id)) throw duplicate(`Dataset ${id}`);
      datasets.set(id, { access: [{ role: 'OWNER', specialGroup: 'projectOwners' }], ...JSON.parse(body) });
      if (this.state.strikes('lostResponses')) return LOST;
    }
    if (method === 'PATCH') Object.assign(datasets.get(id)!, JSON.parse(body));
    if (method === 'DELETE') {
      if (url.searchParams.get('deleteContents') !== 'true') throw invalid(`Dataset ${id} is still in use`);
      return void datasets.delete(id);
    }
    return { kind: 'bigquery#dataset', ...datasets.get(id), location: LOCATION };
  }

  private table(name: string): FakeTable {
    const table = this.state.tables.get(name);
    if (!table) throw notFound(`Table ${name}`);
    return table;
  }

  private create(body: FakeTable & { tableReference: { tableId: string } }): FakeTable {
    const name = body.tableReference.tableId;
    this.state.checkAllowed();
    if (this.state.tables.has(name)) throw duplicate(`Table ${name}`);
    this.state.tables.set(name, {
      ...body,
      type: body.view ? 'VIEW' : 'TABLE',
      creationTime: `${Date.now()}`,
    });
    return this.table(name);
  }

  private patch(name: string, body: FakeTable): FakeTable {
    this.state.checkAllowed();
    const table = this.table(name);
    const kept = (body.schema ?? table.schema)?.fields.map((field) => field.name);
    const dropped = table.schema?.fields.find((field) => !kept?.includes(field.name));
    if (dropped) throw invalid(`Provided Schema does not match Table. Field ${dropped.name} is missing`);
    return Object.assign(table, body);
  }

  private insert(table: string, body: { skipInvalidRows?: boolean; rows: { json: object }[] }): unknown {
    this.state.admit(table, true);
    const rows = body.rows.map(({ json }) => json);
    const objections = rows.map((row) => this.state.objection(table, row, true));
    const insertErrors = objections.flatMap((message, index) =>
      message ? { index, errors: [{ reason: 'invalid', message }] } : [],
    );
    const sound = rows.filter((_, index) => !objections[index]);
    if (body.skipInvalidRows || insertErrors.length === 0) this.state.land(table, sound);
    return this.state.strikes('lostResponses')
      ? LOST
      : { kind: 'bigquery#tableDataInsertAllResponse', insertErrors };
  }

  private load(multipart: string, boundary: string): unknown {
    const [, head, content] = multipart
      .split(`--${boundary}`)
      .map((part) => part.split('\r\n\r\n')[1]?.trim());
    const { jobReference, configuration } = JSON.parse(head);
    const table = configuration.load.destinationTable.tableId;
    this.state.admit(table, false);
    if (this.jobs.has(jobReference.jobId)) throw duplicate(`Job ${jobReference.jobId}`);
    const rows = content.split('\n').map((line) => JSON.parse(line));
    const objection = rows.map((row) => this.state.objection(table, row, false)).find(Boolean);
    const errorResult = this.state.strikes('failedLoads')
      ? { reason: 'backendError', message: 'The job met a backend error.' }
      : objection && { reason: 'invalid', message: `Error while reading data, error message: ${objection}` };
    if (!errorResult) this.state.land(table, rows);
    this.jobs.set(jobReference.jobId, { jobReference, status: { state: 'DONE', errorResult } });
    return this.state.strikes('lostResponses') ? LOST : { jobReference, status: { state: 'RUNNING' } };
  }

  private startQuery(body: Job & { configuration: { query: Query; dryRun?: boolean } }): unknown {
    const { jobReference, configuration } = body;
    const { query, queryParameters = [], maximumBytesBilled: limit } = configuration.query;
    if (configuration.dryRun) return { statistics: { totalBytesProcessed: `${this.state.estimate(query)}` } };
    if (this.jobs.has(jobReference.jobId)) throw duplicate(`Job ${jobReference.jobId}`);
    const { bytesBilled } = this.state;
    if (bytesBilled > Number(limit)) {
      const message = `Query exceeded limit for bytes billed: ${limit}. ${bytesBilled} or higher required.`;
      throw new ServiceError(500, 13, 'bytesBilledLimitExceeded', message);
    }
    const lists = queryParameters.map(
      ({ name, parameterValue }) =>
        [name, new Set(parameterValue.arrayValues.map(({ value }) => value))] as const,
    );
    const result = this.state.run(query, new Map(lists));
    const statistics = { query: { totalBytesBilled: `${bytesBilled}` } };
    this.jobs.set(jobReference.jobId, { jobReference, status: { state: 'DONE' }, statistics, result });
    return { jobReference, status: { state: 'RUNNING' } };
  }

  private job(id: string, url: URL): Job {
    const job = this.jobs.get(id);
    if (!job || url.searchParams.get('location') !== LOCATION) throw notFound(`Job ${id}`);
    return job;
  }

  private page(job: Job, options: URLSearchParams): unknown {
    if (!job.awaited) {
      job.awaited = true;
      return { jobComplete: false };
    }
    const { fields, rows } = job.result!;
    const start = Number(options.get('pageToken') ?? 0);
    const end = start + Number(options.get('maxResults') ?? rows.length);
    return {
      jobComplete: true,
      schema: { fields },
      totalRows: `${rows.length}`,
      rows: rows.slice(start, end).map((row) => ({ f: row.map((v) => ({ v })) })),
      pageToken: end < rows.length ? `${end}` : undefined,
    };
  }
}
