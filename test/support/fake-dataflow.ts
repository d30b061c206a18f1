import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import Module from 'node:module';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';

// Google's HTTP library loads an ES module with `import()`, which Jest cannot run, so Node itself loads it.
jest.doMock('gaxios', () => Module['_load'](require.resolve('gaxios')));

export const IMAGE = 'europe-west1-docker.pkg.dev/chatbeam-test/chatbeam/chatbeam:1';
export const PLACE = {
  project: 'chatbeam-test',
  region: 'europe-west1',
  tempLocation: 'gs://staging/tmp',
  image: IMAGE,
};

const JOBS = `/v1b3/projects/${PLACE.project}/locations/${PLACE.region}/jobs`;
const ENDED = /_(DONE|FAILED|CANCELLED|UPDATED|DRAINED)$/;

const refuse = (status, message) => Object.assign(new Error(message), { status });

/** Dataflow, Cloud Storage, Secret Manager and Artifact Registry on one loopback port. It runs no job. */
export class FakeDataflow {
  address = '';
  readonly buckets = new Set(['staging']);
  /** By `gs://` URL. */
  readonly objects = new Map<string, Buffer>();
  /** The objects that are stored with `Content-Encoding: gzip`. */
  readonly gzipEncoded = new Set<string>();
  /** How many of the next downloads lose their connection halfway. */
  cuts = 0;
  readonly generations = new Map<string, number>();
  /** The one image that the registry has, and its configuration. */
  imageName = IMAGE;
  readonly image = { architecture: 'amd64', config: { Entrypoint: ['/opt/apache/beam/boot'] } };
  /** By id. */
  readonly secrets = new Map<string, string>();
  readonly jobs = [];
  /** The bodies of the requests that made them. */
  readonly submitted = [];
  /** Every request, as `METHOD URL`. */
  readonly calls: string[] = [];
  /** The states that the next looks at a job find. Without any, a pending job starts to run. */
  states: string[] = [];
  /** Whether a job that is told to cancel does so, over two looks. */
  cancels = false;
  metrics = [];
  errors: string[] = [];
  private readonly faults = [];

  private readonly server = createServer(async (request, response) => {
    const call = `${request.method} ${request.url}`;
    this.calls.push(call);
    const fault = this.faults.find(({ pattern, times }) => times > 0 && pattern.test(call));
    if (fault) fault.times--;
    try {
      const body = await buffer(request);
      if (fault?.status === 200) {
        return void response.writeHead(200).end(fault.message);
      }
      if (fault && !fault.afterwards) throw refuse(fault.status, fault.message);
      const answer = this.answer(request, new URL(request.url, 'http://fake'), body);
      if (fault) throw refuse(fault.status, fault.message);
      if (typeof answer === 'function') answer(response);
      else if (!answer) response.writeHead(204).end();
      else response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify(answer));
    } catch ({ status = 400, message }) {
      response.writeHead(status, { 'content-type': 'application/json' });
      response.end(JSON.stringify({ error: { code: status, message } }));
    }
  });

  /** The variables that point chatbeam at it. */
  get env() {
    const services = ['DATAFLOW', 'STORAGE', 'SECRET_MANAGER', 'ARTIFACT_REGISTRY'];
    return Object.fromEntries(services.map((name) => [`${name}_EMULATOR_HOST`, this.address]));
  }

  /** The requests that could have changed something. */
  get writes() {
    return this.calls.filter((call) => !call.startsWith('GET '));
  }

  /**
   * Fails the calls that match. With `afterwards` they take effect, and only the answer is lost.
   * Status 200 gives the bare message, as a proxy might.
   */
  fail(pattern: RegExp, status: number, { times = Infinity, afterwards = false, message = 'No.' } = {}) {
    this.faults.push({ pattern, status, times, afterwards, message });
  }

  addJob(fields) {
    const number = this.jobs.length + 1;
    const job = {
      id: `2025-01-06_12_00_00-${number}`,
      type: 'JOB_TYPE_STREAMING',
      currentState: 'JOB_STATE_RUNNING',
      createTime: new Date(number * 1000).toISOString(),
      ...fields,
    };
    this.jobs.push(job);
    return job;
  }

  async listen() {
    // Nothing is relayed, so a client that is given this as its proxy reaches nothing else.
    this.server.on('connect', (request, socket) => {
      this.calls.push(`CONNECT ${request.url}`);
      socket.destroy();
    });
    await once(this.server.listen(0, '127.0.0.1'), 'listening');
    this.address = `127.0.0.1:${(this.server.address() as AddressInfo).port}`;
    return this;
  }

  async close() {
    const closed = once(this.server.close(), 'close');
    this.server.closeAllConnections();
    await closed;
  }

  private answer(request, { pathname: path, searchParams: query }: URL, body: Buffer) {
    if (path.startsWith(JOBS)) return this.dataflow(request.method, path.slice(JOBS.length + 1), query, body);
    if (path === '/token') return { access_token: 'fake', token_type: 'Bearer', expires_in: 3600 };
    const repository = `/v2/${this.imageName.replace(/^[^/]*\/|:.*/g, '')}/`;
    if (path.startsWith(repository)) return this.registry(path.slice(repository.length));
    const secret = this.secrets.get(
      /^\/v1\/projects\/chatbeam-test\/secrets\/(.*)\/versions\/\w+:access$/.exec(path)?.[1],
    );
    if (secret !== undefined) return { payload: { data: Buffer.from(secret).toString('base64') } };
    const [, isUpload, bucket, object] =
      /^(\/upload)?\/storage\/v1\/b\/([^/]+)(?:\/o(?:\/(.+))?)?$/.exec(path) ?? [];
    if (!this.buckets.has(bucket)) throw refuse(404, 'Not found.');
    if (isUpload) return this.store(bucket, query, request.headers, body);
    if (!object) return path.endsWith('/o') ? this.list(bucket, query) : { name: bucket };
    const url = `gs://${bucket}/${decodeURIComponent(object)}`;
    if (
      !this.objects.has(url) ||
      (query.get('generation') ?? this.generationOf(url)) !== this.generationOf(url)
    )
      throw refuse(404, 'No such object.');
    if (request.method === 'DELETE') return void this.objects.delete(url);
    if (query.get('alt') !== 'media') return this.describe(url);
    return (response) => this.send(url, request.headers, response);
  }

  /** An index, as Docker pushes, which leads to a manifest, and that to the configuration. */
  private registry(path) {
    const config = JSON.stringify(this.image);
    const platform = { os: 'linux', architecture: this.image.architecture };
    if (path === `manifests/${this.imageName.split(':')[1]}`)
      return { schemaVersion: 2, manifests: [{ digest: 'sha256:a', platform }] };
    if (path === 'manifests/sha256:a')
      return { schemaVersion: 2, config: { digest: 'sha256:b', size: config.length } };
    if (path === 'blobs/sha256:b') return (response) => response.writeHead(200).end(config);
    throw refuse(404, 'Not found.');
  }

  private describe(url) {
    return {
      name: url.replace(/^gs:\/\/[^/]+\//, ''),
      generation: this.generationOf(url),
      size: String(this.objects.get(url).length),
      ...(this.gzipEncoded.has(url) && { contentEncoding: 'gzip' }),
    };
  }

  private list(bucket, query) {
    const start = `gs://${bucket}/${query.get('prefix') ?? ''}`;
    const urls = [...this.objects.keys()]
      .filter((url) => url.startsWith(start) && !(query.has('delimiter') && url.includes('/', start.length)))
      .sort();
    return page(
      'items',
      urls.map((url) => this.describe(url)),
      query,
    );
  }

  /** As Google does, it unpacks an encoded object for a client that does not accept gzip, and ignores its range. */
  private send(url, { range, 'accept-encoding': accepted }, response) {
    const isEncoded = this.gzipEncoded.has(url);
    const stored = this.objects.get(url);
    if (isEncoded && !accepted?.includes('gzip')) return response.writeHead(200).end(gunzipSync(stored));
    const [first, last] = range?.match(/\d+/g).map(Number) ?? [0, Infinity];
    const bytes = stored.subarray(first, last + 1);
    response.writeHead(range ? 206 : 200, {
      'content-type': 'application/octet-stream',
      'content-length': bytes.length,
      ...(isEncoded && { 'content-encoding': 'gzip' }),
    });
    if (this.cuts === 0) return response.end(bytes);
    this.cuts--;
    response.write(bytes.subarray(0, bytes.length / 2), () => response.destroy());
  }

  private generationOf(url) {
    return String(this.objects.has(url) ? (this.generations.get(url) ?? 1) : 0);
  }

  private store(bucket, query, headers, body: Buffer) {
    let bytes = body;
    if (query.get('uploadType') === 'multipart') {
      const part = body.toString('latin1').split(`\r\n--${headers['content-type'].split('boundary=')[1]}`)[1];
      bytes = Buffer.from(part.slice(part.indexOf('\r\n\r\n') + 4), 'latin1');
    }
    const md5 = /md5=([^,]*)/.exec(headers['x-goog-hash'] ?? '')?.[1];
    if (md5 && md5 !== createHash('md5').update(bytes).digest('base64'))
      throw refuse(400, 'The hash differs.');
    const url = `gs://${bucket}/${query.get('name')}`;
    if (query.has('ifGenerationMatch') && query.get('ifGenerationMatch') !== this.generationOf(url))
      throw refuse(412, 'At least one of the pre-conditions you specified did not hold.');
    this.generations.set(url, (this.generations.get(url) ?? 1) + 1);
    this.objects.set(url, bytes);
    return { bucket, name: query.get('name') };
  }

  private dataflow(method, path, query, body) {
    if (method === 'POST') return this.create(JSON.parse(body));
    if (path === '') {
      const jobs = this.jobs.filter(
        (job) => ENDED.test(job.currentState) === (query.get('filter') === 'TERMINATED'),
      );
      return page('jobs', jobs, query);
    }
    const [id, part] = path.split('/');
    const job = this.jobs.find((known) => known.id === id);
    if (!job) throw refuse(404, 'No such job.');
    if (part === 'metrics') return { metrics: this.metrics };
    if (part === 'messages')
      return page(
        'jobMessages',
        this.errors.map((messageText) => ({ messageText })),
        query,
      );
    if (method === 'PUT') job.requestedState = JSON.parse(body).requestedState;
    else if (this.cancels && job.requestedState)
      job.currentState = /_CANCELL/.test(job.currentState) ? 'JOB_STATE_CANCELLED' : 'JOB_STATE_CANCELLING';
    else if (this.states.length > 0) job.currentState = `JOB_STATE_${this.states.shift()}`;
    else if (job.currentState === 'JOB_STATE_PENDING') job.currentState = 'JOB_STATE_RUNNING';
    return job;
  }

  private create(request) {
    const { name, type, clientRequestId, replaceJobId } = request;
    const running = this.jobs.find((job) => job.name === name && !ENDED.test(job.currentState));
    if (running && clientRequestId && running.clientRequestId === clientRequestId) return running;
    if (running && running.id !== replaceJobId) throw refuse(409, 'A job of that name is active.');
    if (!this.objects.has(request.environment.sdkPipelineOptions.options.pipelineUrl))
      throw refuse(400, 'No graph.');
    if (running) running.currentState = 'JOB_STATE_UPDATED';
    this.submitted.push(request);
    return this.addJob({ name, type, clientRequestId, currentState: 'JOB_STATE_PENDING' });
  }
}

/** One item a page, so that a client must turn them. */
function page(field, items, query) {
  const at = Number(query.get('pageToken') ?? 0);
  return {
    ...(items[at] && { [field]: [items[at]] }),
    ...(items[at + 1] && { nextPageToken: String(at + 1) }),
  };
}

/** Gives each test of a file a fresh fake that this process's clients use. */
export function useFakeDataflow() {
  const current = {} as { fake: FakeDataflow };
  beforeEach(async () => {
    current.fake = await new FakeDataflow().listen();
    Object.assign(process.env, current.fake.env);
  });
  afterEach(() => current.fake.close());
  return current;
}
