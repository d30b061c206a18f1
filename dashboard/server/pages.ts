import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { extname, join } from 'node:path';
import type { FastifyInstance } from 'fastify';
import { ChatbeamError } from '../../model/errors.js';
import { digest } from '../../model/hash.js';

/** The browser's router, in web/main.tsx, tells them apart. */
const PAGES = [
  '/',
  '/channel/:channel',
  '/streams',
  '/compare',
  '/emotes',
  '/emote/:emote',
  '/user/:user',
  '/search',
  '/alerts',
  '/topics',
  '/health',
];

const TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.svg': 'image/svg+xml',
  '.woff2': 'font/woff2',
  '.txt': 'text/plain; charset=utf-8',
};

/** The bundled files by name. They lie beside the built server, and under dist/ when it runs from source. */
export function readBundle(): Map<string, Buffer> {
  const folder = ['../public', '../../dist/dashboard/public']
    .map((path) => join(__dirname, path))
    .find(existsSync);
  if (!folder) throw new ChatbeamError("The dashboard's pages are not built. Run `npm run build`.");
  const names = readdirSync(folder).filter((name) => extname(name) in TYPES);
  return new Map(names.map((name) => [name, readFileSync(join(folder, name))]));
}

export function addPages(app: FastifyInstance, bundle: Map<string, Buffer>): void {
  const hidden = { schema: { hide: true } };
  const shell = bundle.get('index.html');
  for (const path of PAGES) app.get(path, hidden, (_, reply) => reply.type(TYPES['.html']).send(shell));
  for (const [name, content] of bundle) {
    const etag = `"${digest(content.toString('latin1'))}"`;
    app.get(`/assets/${name}`, hidden, (request, reply) => {
      reply.headers({ etag, 'cache-control': 'no-cache' });
      return request.headers['if-none-match'] === etag
        ? reply.code(304).send()
        : reply.type(TYPES[extname(name)]).send(content);
    });
  }
  app.setNotFoundHandler(({ method, url }, reply) =>
    method === 'GET' && !/^\/(api|assets)\b/.test(url)
      ? reply.code(404).type(TYPES['.html']).send(shell)
      : reply.code(404).send({ error: 'There is no such route. They are listed in /api/openapi.json.' }),
  );
}
