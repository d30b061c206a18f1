import type { AddressInfo } from 'node:net';
import fastify, { type FastifyInstance } from 'fastify';
import { ChatbeamError, describeError, errorCode } from '../model/errors.js';
import { resolveOptions, type OptionsOf } from '../model/options.js';
import { createContext } from './api/context.js';
import { DASHBOARD_MAX_BYTES_BILLED, DASHBOARD_OPTIONS } from './options.js';
import { addApi } from './server/api.js';
import { checkHost, checkOrigin, isLoopback, securityHeaders } from './server/guard.js';
import { addPages, readBundle } from './server/pages.js';
import { requireToken } from './server/sign-in.js';
import { openStore, type StoreOptions } from './store.js';

export interface DashboardOptions extends StoreOptions, OptionsOf<typeof DASHBOARD_OPTIONS> {
  warn?: (message: string) => void;
}

export interface Dashboard {
  url: string;
  close(): Promise<void>;
}

const SHORTEST_TOKEN = 16;

function checkAccess(host: string, token: string | undefined): void {
  if (isLoopback(host)) return;
  if ((token?.length ?? 0) < SHORTEST_TOKEN) {
    throw new ChatbeamError(
      `Other machines could reach a dashboard on ${host}. Set CHATBEAM_TOKEN to a secret of ${SHORTEST_TOKEN} characters or more, or drop --host.`,
    );
  }
}

async function listen(app: FastifyInstance, host: string, port: number): Promise<string> {
  await app.ready();
  try {
    await app.listen({ host, port });
  } catch (cause) {
    const problem = errorCode(cause) === 'EADDRINUSE' ? 'it is in use' : describeError(cause);
    throw new ChatbeamError(
      `Cannot serve on port ${port} of ${host}: ${problem}. Choose another --port or --host.`,
      { cause },
    );
  }
  const shown = ['0.0.0.0', '::'].includes(host) ? 'localhost' : host.includes(':') ? `[${host}]` : host;
  return `http://${shown}:${(app.server.address() as AddressInfo).port}`;
}

/** Serves the pages and the REST API. The store need not exist yet, and a run may hold it. */
export async function startDashboard(options: DashboardOptions = {}): Promise<Dashboard> {
  const settings = resolveOptions('the dashboard', DASHBOARD_OPTIONS, options);
  const { port, host, token, offline = false, rulesFrom, bots, hiddenChannels } = settings;
  checkAccess(host, token);
  const bundle = readBundle();
  const maxBytesBilled = options.maxBytesBilled ?? DASHBOARD_MAX_BYTES_BILLED;
  const store = await openStore({ ...options, maxBytesBilled });
  const rules = rulesFrom ? await openStore({ from: rulesFrom, maxBytesBilled }) : store;
  const app = fastify({
    ajv: { customOptions: { removeAdditional: false, allowUnionTypes: true } },
    routerOptions: { maxParamLength: 4000, ignoreTrailingSlash: true },
    forceCloseConnections: true,
  });
  const headers = securityHeaders(offline);
  app.addHook('onRequest', async (_, reply) => void reply.headers(headers));
  app.addHook('onRequest', async (request) => checkOrigin(request));
  if (token) requireToken(app, token, bundle.get('locked.html')!.toString());
  else app.addHook('onRequest', async (request) => checkHost(request));
  const { warn = console.warn } = options;
  const context = createContext({ store, rules }, { offline, hasToken: !!token, bots, hiddenChannels }, warn);
  await addApi(app, context, warn);
  addPages(app, bundle);
  return {
    url: await listen(app, host, port),
    async close() {
      await app.close();
      await context.jobs?.close();
      await Promise.all([...new Set([store, rules])].map((each) => each.close()));
    },
  };
}
