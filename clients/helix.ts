import { retry, sleep } from '../model/backoff.js';
import { ChatbeamError, describeError } from '../model/errors.js';

export interface HelixOptions {
  clientId: string;
  clientSecret: string;
  /** What a path is added to: `https://api.twitch.tv/helix`. */
  apiUrl?: string;
  /** What `/token` and `/validate` are added to: `https://id.twitch.tv/oauth2`. */
  authUrl?: string;
  /** The longest that one request may take, in milliseconds. */
  timeout?: number;
}

/** A list repeats its name, as in `login=a&login=b`. */
export type HelixParams = Record<string, string | number | readonly string[]>;

/** An outage, or a request that Helix refused. `status` is undefined when there was no answer. */
class HelixError extends Error {
  constructor(
    message: string,
    readonly status?: number,
  ) {
    super(message);
  }
}

interface Answer {
  status: number;
  headers: Headers;
  body: { access_token?: unknown; message?: unknown } | undefined;
}

const AUTH_URL = 'https://id.twitch.tv/oauth2';
/** Twitch refills a rate limit within a minute, so a later reset time comes from a wrong clock. */
const LONGEST_WAIT = 60_000;
const LOGINS_PER_REQUEST = 100;
/** Twitch requires each token to be validated at the start, and then this often. */
export const VALIDATE_EVERY = 3_600_000;

/** Twitch's API, as an app. */
export class Helix {
  /** Logins that Helix answered with status 400 when it was last asked about them. */
  readonly invalidLogins = new Set<string>();
  private token: Promise<string> | undefined;
  private validateAt = 0;
  private rateLimitedUntil = 0;

  constructor(private readonly options: HelixOptions) {}

  /**
   * The JSON of one request, such as `get('/users', { login: ['a', 'b'] })`. It waits out the rate limit.
   * Wrong credentials throw a `ChatbeamError`, and any other failure a `HelixError`.
   */
  async get<Body = unknown>(path: string, params: HelixParams = {}, signal?: AbortSignal): Promise<Body> {
    const { apiUrl = 'https://api.twitch.tv/helix', clientId } = this.options;
    const query = new URLSearchParams();
    for (const [name, values] of Object.entries(params)) {
      for (const value of [values].flat()) query.append(name, String(value));
    }
    const url = join(apiUrl, path) + (query.size > 0 ? `?${query}` : '');
    const retriesLeft: Record<number, number> = { 401: 1, 429: 3 };
    let failure: HelixError | undefined;
    const attempt = async (): Promise<Body> => {
      if (this.rateLimitedUntil > Date.now()) await sleep(this.rateLimitedUntil - Date.now(), signal);
      signal?.throwIfAborted();
      const token = this.validToken();
      const headers = {
        'Client-Id': clientId,
        Authorization: `Bearer ${await unlessAborted(token, signal)}`,
      };
      const answer = await request(url, { headers, signal }, this.options.timeout);
      this.noteRateLimit(answer);
      if (answer.status === 200 && answer.body) return answer.body as Body;
      // Requests that were refused together share one new token.
      if (answer.status === 401 && this.token === token) this.token = undefined;
      throw (failure = statusError(path, answer));
    };
    return retry(attempt, {
      backoff: 0,
      retryIf: (error) => error === failure && retriesLeft[failure!.status!]-- > 0,
    });
  }

  /**
   * The `data` of `/users` or `/streams` for any number of logins. One invalid login fails a whole request with
   * status 400, so that request is halved until the login is found, and from then on it is asked about alone.
   */
  async getByLogin(
    path: '/users' | '/streams',
    logins: readonly string[],
    signal?: AbortSignal,
  ): Promise<unknown[]> {
    const valid = logins.filter((login) => !this.invalidLogins.has(login));
    const batches = logins.filter((login) => this.invalidLogins.has(login)).map((login) => [login]);
    while (valid.length > 0) batches.push(valid.splice(0, LOGINS_PER_REQUEST));
    const found: unknown[] = [];
    for (let batch; (batch = batches.shift());) {
      const params: HelixParams =
        path === '/users' ? { login: batch } : { user_login: batch, first: LOGINS_PER_REQUEST };
      try {
        const { data } = await this.get<{ data?: unknown }>(path, params, signal);
        if (!Array.isArray(data)) throw new HelixError(`Twitch's API answered ${path} without a list.`, 200);
        found.push(...data);
        this.invalidLogins.delete(batch[0]);
      } catch (error) {
        if (!(error instanceof HelixError) || error.status !== 400) throw error;
        if (batch.length === 1) this.invalidLogins.add(batch[0]);
        else batches.unshift(batch.splice(0, batch.length >> 1), batch);
      }
    }
    return found;
  }

  private validToken(): Promise<string> {
    this.token ??= this.obtainToken();
    if (Date.now() < this.validateAt) return this.token;
    this.validateAt = Date.now() + VALIDATE_EVERY;
    return (this.token = this.token.then(async (token) =>
      (await isTokenInvalid(token, this.options.authUrl)) ? this.obtainToken() : token,
    ));
  }

  private noteRateLimit({ status, headers }: Answer): void {
    if (status !== 429 && headers.get('ratelimit-remaining') !== '0') return;
    const wait = Number(headers.get('ratelimit-reset')) * 1000 - Date.now();
    this.rateLimitedUntil =
      Date.now() + (wait > 0 ? Math.min(wait, LONGEST_WAIT) : status === 429 ? 1000 : 0);
  }

  private async obtainToken(): Promise<string> {
    const { authUrl = AUTH_URL, clientId, clientSecret, timeout } = this.options;
    const form = { client_id: clientId, client_secret: clientSecret, grant_type: 'client_credentials' };
    try {
      const body = new URLSearchParams(form);
      const answer = await request(join(authUrl, 'token'), { method: 'POST', body }, timeout);
      if (typeof answer.body?.access_token === 'string') return answer.body.access_token;
      if (![400, 401, 403].includes(answer.status)) throw statusError('the request for a token', answer);
      throw new ChatbeamError(
        "Twitch refused the app's credentials. Check TWITCH_CLIENT_ID and TWITCH_CLIENT_SECRET.",
      );
    } catch (error) {
      this.token = undefined;
      throw error;
    }
  }
}

/** Whether Twitch says that an app's or a user's token has expired or been revoked. An outage says neither. */
export async function isTokenInvalid(
  token: string,
  authUrl = AUTH_URL,
  signal?: AbortSignal,
): Promise<boolean> {
  const init = { headers: { Authorization: `OAuth ${token}` }, signal };
  const answer = await request(join(authUrl, 'validate'), init).catch(() => undefined);
  return answer?.status === 401;
}

async function request(url: string, { signal, ...init }: RequestInit, timeout = 10_000): Promise<Answer> {
  // Not AbortSignal.any: on Node 20 it leaves a reference on a long-lived signal for each call.
  const call = new AbortController();
  const abort = (): void => call.abort();
  const timer = setTimeout(abort, timeout);
  signal?.addEventListener('abort', abort);
  try {
    const response = await fetch(url, { ...init, redirect: 'error', signal: call.signal });
    return { status: response.status, headers: response.headers, body: parse(await response.text()) };
  } catch (error) {
    signal?.throwIfAborted();
    const cause = call.signal.aborted ? 'it did not answer' : ((error as Error).cause ?? error);
    throw new HelixError(`Cannot reach Twitch's API: ${describeError(cause)}.`);
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', abort);
  }
}

/** The app that TWITCH_CLIENT_ID and TWITCH_CLIENT_SECRET name, if both are set. */
export function helixFromEnvironment(environment = process.env): Helix | undefined {
  const clientId = environment.TWITCH_CLIENT_ID?.trim();
  const clientSecret = environment.TWITCH_CLIENT_SECRET?.trim();
  if (!clientId || !clientSecret) return undefined;
  const apiUrl = environment.TWITCH_API_URL || undefined;
  return new Helix({ clientId, clientSecret, apiUrl, authUrl: environment.TWITCH_AUTH_URL || undefined });
}

/** Waits for something that other callers share, and so must not be cancelled. */
function unlessAborted<Value>(shared: Promise<Value>, signal?: AbortSignal): Promise<Value> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal?.reason);
    signal?.addEventListener('abort', abort);
    void shared.then(resolve, reject).finally(() => signal?.removeEventListener('abort', abort));
  });
}

function join(base: string, path: string): string {
  return `${base.replace(/\/$/, '')}/${path.replace(/^\//, '')}`;
}

function parse(text: string): Answer['body'] {
  try {
    return JSON.parse(text) as Answer['body'];
  } catch {
    return undefined;
  }
}

function statusError(what: string, { status, body }: Answer): HelixError {
  const detail = typeof body?.message === 'string' ? ` ${JSON.stringify(body.message.slice(0, 200))}` : '';
  const problem = status === 200 ? 'something that cannot be read' : `status ${status}${detail}`;
  return new HelixError(`Twitch's API answered ${what} with ${problem}.`, status);
}
