import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';

/** Service Usage, Policy Troubleshooter, each service's calls about its policies, and a token service, on one port. */
export class FakeIam {
  address = '';
  /** APIs that are off. */
  readonly disabled = new Set<string>();
  /** The permissions that the caller lacks. */
  readonly lacking = new Set<string>();
  /** Policy Troubleshooter's verdicts other than GRANTED, by permission. */
  readonly verdicts = new Map<string, string>();
  /** What Policy Troubleshooter was asked, and the policies that were set. */
  readonly tuples = [];
  readonly policies = [];
  /** The calls that match get this status and body. */
  fault?: [RegExp, number, object];

  private readonly server = createServer(async (request, response) => {
    const url = new URL(request.url, 'http://fake');
    const body = await text(request);
    const [, status, answer] = this.fault?.[0].test(url.pathname)
      ? this.fault
      : [null, 200, this.answer(url, body)];
    response
      .writeHead(answer ? status : 404, { 'content-type': 'application/json' })
      .end(JSON.stringify(answer ?? {}));
  });

  async listen() {
    await once(this.server.listen(0, '127.0.0.1'), 'listening');
    this.address = `127.0.0.1:${(this.server.address() as AddressInfo).port}`;
    return this;
  }

  close() {
    this.server.close().closeAllConnections();
  }

  private answer({ pathname: path, searchParams: query }: URL, body: string) {
    if (path === '/token') return { access_token: 'fake-token', token_type: 'Bearer', expires_in: 3600 };
    if (path === '/v1/projects/chatbeam-test') return { projectNumber: '42' };
    const api = /^\/v1\/projects\/chatbeam-test\/services\/(\w+)\.googleapis\.com$/.exec(path)?.[1];
    if (api) return { state: this.disabled.has(api) ? 'DISABLED' : 'ENABLED' };
    if (path === '/v1/iam:troubleshoot') {
      const { accessTuple } = JSON.parse(body);
      this.tuples.push(accessTuple);
      return { access: this.verdicts.get(accessTuple.permission) ?? 'GRANTED' };
    }
    if (path.endsWith(':setIamPolicy')) return this.policies[this.policies.push(JSON.parse(body).policy) - 1];
    if (!/:testIamPermissions$|\/iam\/testPermissions$/.test(path)) return undefined;
    const asked = body ? JSON.parse(body).permissions : query.getAll('permissions');
    const permissions = asked.filter((permission) => !this.lacking.has(permission));
    // Google leaves an empty list out.
    return permissions.length > 0 ? { permissions } : {};
  }
}
