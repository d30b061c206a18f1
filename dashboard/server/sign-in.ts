// Trades the token for a cookie, and takes it back. The token never stays in a browser's address.
import { createHash, createHmac, timingSafeEqual } from 'node:crypto';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { HttpError } from '../api/route.js';
import { isUnder } from './guard.js';

const COOKIE = 'chatbeam';
const COOKIE_SECONDS = 30 * 86_400;
const SIGN_IN = '/sign-in';
const SIGN_OUT = '/sign-out';

type Query = Record<string, string | undefined>;

function isSame(given: unknown, secret: string): boolean {
  const hash = (text: string): Buffer => createHash('sha256').update(text).digest();
  return typeof given === 'string' && timingSafeEqual(hash(given), hash(secret));
}

/** An address's path and query on this server, without a token. */
function ownAddress(address = '/'): string {
  const url = new URL(`http://localhost/${String(address).replace(/^[/\\]*/, '')}`);
  url.searchParams.delete('token');
  return url.pathname.replace(/^\/+/, '/') + url.search;
}

const formAddress = (next: string): string => `${SIGN_IN}?next=${encodeURIComponent(next)}`;

/** Lets in only those who have the token. `form` is the page that asks for it. */
export function requireToken(app: FastifyInstance, token: string, form: string): void {
  const session = createHmac('sha256', token).update(COOKIE).digest('base64url');
  const setCookie = (reply: FastifyReply, value: string, seconds: number): FastifyReply =>
    reply.header('set-cookie', `${COOKIE}=${value}; Path=/; HttpOnly; SameSite=Lax; Max-Age=${seconds}`);

  function signIn(reply: FastifyReply, offered: unknown, next: string): FastifyReply {
    if (!isSame(offered, token)) return reply.redirect(`${formAddress(next)}&wrong`, 303);
    return setCookie(reply, session, COOKIE_SECONDS).redirect(next, 303);
  }

  function sendForm(reply: FastifyReply, next: string, wasWrong = false): FastifyReply {
    const page = form.replace(`action="${SIGN_IN}"`, () => `action="${formAddress(next)}"`);
    return reply
      .code(401)
      .header('www-authenticate', 'Bearer')
      .type('text/html; charset=utf-8')
      .send(wasWrong ? page.replace('role="alert" hidden', 'role="alert"') : page);
  }

  function hasAccess({ headers: { authorization = '', cookie = '' } }: FastifyRequest): boolean {
    return (
      isSame(/^Bearer +(.*)$/i.exec(authorization)?.[1], token) ||
      cookie.split(/; */).some((pair) => isSame(pair, `${COOKIE}=${session}`))
    );
  }

  app.addHook('onRequest', async (request, reply) => {
    if (isUnder(request, 'assets') || [SIGN_IN, SIGN_OUT].includes(request.routeOptions.url ?? '')) return;
    const { token: offered } = request.query as Query;
    const isApi = isUnder(request, 'api');
    if (!isApi && offered !== undefined) return signIn(reply, offered, ownAddress(request.url));
    if (hasAccess(request)) return;
    if (!isApi) return sendForm(reply, ownAddress(request.url));
    reply.header('www-authenticate', 'Bearer');
    throw new HttpError(401, 'The token is missing or wrong. Send "Authorization: Bearer TOKEN".');
  });

  // A plug-in of their own keeps the API from taking forms.
  void app.register(async (forms) => {
    const hidden = { schema: { hide: true } };
    forms.addContentTypeParser('application/x-www-form-urlencoded', { parseAs: 'string' }, (_, body, done) =>
      done(null, Object.fromEntries(new URLSearchParams(body as string))),
    );
    forms.get<{ Querystring: Query }>(SIGN_IN, hidden, ({ query }, reply) =>
      sendForm(reply, ownAddress(query.next), query.wrong !== undefined),
    );
    forms.post<{ Querystring: Query; Body?: Query }>(SIGN_IN, hidden, ({ query, body }, reply) =>
      signIn(reply, body?.token, ownAddress(query.next)),
    );
    forms.post(SIGN_OUT, hidden, (_, reply) => setCookie(reply, '', 0).redirect('/', 303));
  });
}
