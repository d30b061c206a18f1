// Who may ask. Without a token, that is whoever is on this machine, but not the web pages that they visit.
import { createHash, createHmac, timingSafeEqual } from 'node:crypto';
import { BlockList, isIP } from 'node:net';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { IMAGE_ORIGINS } from '../api/catalogue.js';
import { HttpError } from '../api/route.js';

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet('127.0.0.0', 8);
LOOPBACK.addAddress('::1', 'ipv6');

const COOKIE = 'chatbeam';
const COOKIE_SECONDS = 30 * 86_400;

export function isLoopback(host: string): boolean {
  const bare = host.replace(/^\[(.*)\]$/, '$1').toLowerCase();
  return (
    bare === 'localhost' || (isIP(bare) !== 0 && LOOPBACK.check(bare, isIP(bare) === 6 ? 'ipv6' : 'ipv4'))
  );
}

export function securityHeaders(offline: boolean): Record<string, string> {
  const policy = [
    "default-src 'none'",
    ...['script', 'style', 'font', 'connect'].map((kind) => `${kind}-src 'self'`),
    ["img-src 'self'", ...(offline ? [] : IMAGE_ORIGINS)].join(' '),
    "form-action 'self'",
    "base-uri 'none'",
    "frame-ancestors 'none'",
  ];
  return {
    'content-security-policy': policy.join('; '),
    'x-content-type-options': 'nosniff',
    'referrer-policy': 'same-origin',
    'cross-origin-resource-policy': 'same-origin',
    'cache-control': 'no-store',
  };
}

function isSame(given: unknown, secret: string): boolean {
  const hash = (text: string): Buffer => createHash('sha256').update(text).digest();
  return typeof given === 'string' && timingSafeEqual(hash(given), hash(secret));
}

/** By the matched route, since an address can spell the same path in many ways. */
const isUnder = (request: FastifyRequest, folder: string): boolean =>
  request.routeOptions.url?.startsWith(`/${folder}/`) ?? false;

function checkOrigin(request: FastifyRequest): void {
  const { host, origin, 'sec-fetch-site': site = 'none' } = request.headers;
  const isForeign = origin !== undefined && origin !== `http://${host}` && origin !== `https://${host}`;
  // An image or a link sends no Origin, and could still run up a bill in BigQuery.
  if (isForeign || (isUnder(request, 'api') && site !== 'none' && site !== 'same-origin')) {
    throw new HttpError(
      403,
      "The request's Origin is another site. Call the API from a program, or from these pages.",
    );
  }
}

/** A hook that refuses a request, or answers it with the way to sign in. */
export function guard(
  token: string | undefined,
  signInPage: Buffer,
): (request: FastifyRequest, reply: FastifyReply) => Promise<unknown> {
  const session = createHmac('sha256', token ?? '')
    .update(COOKIE)
    .digest('base64url');
  return async (request, reply) => {
    checkOrigin(request);
    if (!token) {
      // A site can point a name of its own at 127.0.0.1. It cannot get the cookie that way, so a token needs no list.
      if (isLoopback(request.hostname)) return;
      throw new HttpError(
        403,
        "The request's Host is not this machine. Use localhost, or set CHATBEAM_TOKEN.",
      );
    }
    if (isUnder(request, 'assets')) return;
    const { token: offered, ...rest } = request.query as Record<string, string>;
    if (!isUnder(request, 'api') && isSame(offered, token)) {
      const path = request.url.split('?')[0].replace(/^[/\\]*/, '/');
      return reply
        .header(
          'set-cookie',
          `${COOKIE}=${session}; Path=/; HttpOnly; SameSite=Lax; Max-Age=${COOKIE_SECONDS}`,
        )
        .redirect(`${path}?${new URLSearchParams(rest)}`.replace(/\?$/, ''), 303);
    }
    const { authorization = '', cookie = '' } = request.headers;
    if (isSame(/^Bearer +(.*)$/i.exec(authorization)?.[1], token)) return;
    if (cookie.split(/; */).some((pair) => isSame(pair, `${COOKIE}=${session}`))) return;
    reply.header('www-authenticate', 'Bearer');
    if (isUnder(request, 'api'))
      throw new HttpError(401, 'The token is missing or wrong. Send "Authorization: Bearer TOKEN".');
    return reply.code(401).type('text/html; charset=utf-8').send(signInPage);
  };
}
