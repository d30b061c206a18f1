import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';

type Reply = [status: number, body: unknown];
type Emote = { id: string; name: string };

export interface FakeStream {
  id: string;
  user_login: string;
  started_at: string;
  title?: string;
  game_name?: string;
  viewer_count?: number;
}

const TEMPLATE = 'https://static-cdn.jtvnw.net/emoticons/v2/{{id}}/{{format}}/{{theme_mode}}/{{scale}}';

/** Twitch's token and Helix endpoints on loopback. Tests change its public fields as they go. */
export class FakeHelix {
  /** Each login's id. */
  readonly users = new Map<string, string>();
  globalEmotes: Emote[] = [];
  /** By broadcaster id. */
  readonly channelEmotes = new Map<string, Emote[]>();
  streams: FakeStream[] = [];
  /** While set, every Helix request gets this status. */
  failWith: number | undefined;
  /** The points of each period, which lasts to the next whole second. */
  pointsPerSecond = 800;
  /** The path and query of each Helix request, without `/helix`. */
  readonly requests: string[] = [];
  /** Logins that fail a whole request with status 400, as Helix does for some that look well formed. */
  readonly invalidLogins = new Set<string>();
  /** The token of each request to /oauth2/validate. */
  readonly validated: string[] = [];
  /** While set, /oauth2/validate answers with this status. */
  validateFailsWith: number | undefined;
  /** The valid tokens. Add a user's. */
  readonly tokens = new Set<string>();
  tokensIssued = 0;
  rateLimited = 0;

  private period = { reset: 0, used: 0 };
  private readonly server = createServer((request, response) => {
    void this.answer(request).then(([status, body]) => {
      response.writeHead(status, {
        'content-type': 'application/json',
        'ratelimit-limit': this.pointsPerSecond,
        'ratelimit-remaining': Math.max(0, this.pointsPerSecond - this.period.used),
        'ratelimit-reset': this.period.reset,
      });
      response.end(JSON.stringify(body));
    });
  });

  static async start(): Promise<FakeHelix> {
    const fake = new FakeHelix();
    await once(fake.server.listen(0, '127.0.0.1'), 'listening');
    return fake;
  }

  /** The variables that lead `helixFromEnvironment` here. */
  get environment(): Record<string, string> {
    const base = `http://127.0.0.1:${(this.server.address() as AddressInfo).port}`;
    return {
      TWITCH_CLIENT_ID: 'app',
      TWITCH_CLIENT_SECRET: 'app-secret',
      TWITCH_API_URL: `${base}/helix`,
      TWITCH_AUTH_URL: `${base}/oauth2`,
    };
  }

  expireTokens(): void {
    this.tokens.clear();
  }

  async close(): Promise<void> {
    this.server.closeAllConnections();
    await new Promise((resolve) => this.server.close(resolve));
  }

  private async answer(request: IncomingMessage): Promise<Reply> {
    const url = new URL(request.url!, 'http://127.0.0.1');
    if (request.method === 'POST' && url.pathname === '/oauth2/token') {
      return this.issueToken(new URLSearchParams(await text(request)));
    }
    if (url.pathname === '/oauth2/validate') return this.validate(request.headers.authorization ?? '');
    const path = url.pathname.replace(/^\/helix/, '');
    this.requests.push(path + url.search);
    if (this.failWith) return failure(this.failWith, 'Failed on purpose');
    const token = request.headers.authorization?.replace('Bearer ', '') ?? '';
    if (!this.tokens.has(token) || request.headers['client-id'] !== 'app') {
      return failure(401, 'Invalid OAuth token');
    }
    const reset = Math.floor(Date.now() / 1000) + 1;
    if (reset > this.period.reset) this.period = { reset, used: 0 };
    if (++this.period.used <= this.pointsPerSecond) return this.route(path, url.searchParams);
    this.rateLimited++;
    return failure(429, 'Too Many Requests');
  }

  private issueToken(form: URLSearchParams): Reply {
    if (form.get('grant_type') !== 'client_credentials') return failure(400, 'invalid grant type');
    if (form.get('client_id') !== 'app') return failure(400, 'invalid client');
    if (form.get('client_secret') !== 'app-secret') return failure(403, 'invalid client secret');
    const token = `token-${++this.tokensIssued}`;
    this.tokens.add(token);
    return [200, { access_token: token, expires_in: 5_000_000, token_type: 'bearer' }];
  }

  private validate(authorization: string): Reply {
    const token = authorization.replace(/^(OAuth|Bearer) /, '');
    this.validated.push(token);
    if (this.validateFailsWith) return failure(this.validateFailsWith, 'Failed on purpose');
    if (!this.tokens.has(token)) return failure(401, 'invalid access token');
    return [200, { client_id: 'app', scopes: [], expires_in: 5_000_000 }];
  }

  private route(path: string, query: URLSearchParams): Reply {
    const logins = [...query.getAll('login'), ...query.getAll('user_login')];
    if (
      logins.length > 100 ||
      logins.some((login) => !/^\w{1,25}$/.test(login) || this.invalidLogins.has(login))
    ) {
      return failure(
        400,
        path === '/streams' ? 'Malformed query params.' : 'Invalid login names, emails or IDs in request',
      );
    }
    switch (path) {
      case '/users': {
        const known = logins.filter((login) => this.users.has(login));
        return [200, { data: known.map((login) => ({ id: this.users.get(login), login })) }];
      }
      case '/streams': {
        const live = this.streams.filter((stream) => logins.includes(stream.user_login));
        const page = live.slice(0, Number(query.get('first') ?? 20));
        return [200, { data: page.map((stream) => ({ type: 'live', ...stream })), pagination: {} }];
      }
      case '/chat/emotes/global':
        return emoteList(this.globalEmotes);
      case '/chat/emotes':
        if (!query.get('broadcaster_id')) return failure(400, 'Missing required parameter "broadcaster_id"');
        return emoteList(this.channelEmotes.get(query.get('broadcaster_id')!) ?? []);
      default:
        return failure(404, 'Not Found');
    }
  }
}

function emoteList(emotes: Emote[]): Reply {
  const data = emotes.map((emote) => ({
    images: { url_1x: `https://static-cdn.jtvnw.net/emoticons/v2/${emote.id}/static/light/1.0` },
    format: ['static'],
    scale: ['1.0', '2.0', '3.0'],
    theme_mode: ['light', 'dark'],
    ...emote,
  }));
  return [200, { data, template: TEMPLATE }];
}

function failure(status: number, message: string): Reply {
  return [status, { status, message }];
}
