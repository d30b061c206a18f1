// Who may ask. Without a token, that is whoever is on this machine, but not the web pages that they visit.
import { BlockList, isIP } from 'node:net';
import type { FastifyRequest } from 'fastify';
import { IMAGE_ORIGINS } from '../api/catalogue.js';
import { HttpError } from '../api/route.js';

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet('127.0.0.0', 8);
LOOPBACK.addAddress('::1', 'ipv6');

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

/** By the matched route, since an address can spell the same path in many ways. */
export const isUnder = (request: FastifyRequest, folder: string): boolean =>
  request.routeOptions.url?.startsWith(`/${folder}/`) ?? false;

export function checkOrigin(request: FastifyRequest): void {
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

/** A site can point a name of its own at 127.0.0.1. It cannot get the cookie that way, so a token needs no such check. */
export function checkHost(request: FastifyRequest): void {
  if (isLoopback(request.hostname)) return;
  throw new HttpError(403, "The request's Host is not this machine. Use localhost, or set CHATBEAM_TOKEN.");
}
