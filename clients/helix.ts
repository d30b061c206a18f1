import { sleep } from '../model/backoff.js';
import { ChatbeamError, describeError } from '../model/errors.js';

export interface HelixOptions {
  clientId: string;
  clientSecret: string;
  /** What a path is added to: `https://api.twitch.tv/helix`. */
  apiUrl?: string;
  /** What `/token` is added to: `https://id.twitch.tv/oauth2`. */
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

/** Twitch refills an app's points within a minute, so a later reset is a fault of somebody's clock. */
const LONGEST_WAIT = 60_000;
const RATE_LIMIT_RETRIES = 3;

/** Twitch's API, as an app. */
export class Helix {
  private token: Promise<string> | undefined;
  private spentUntil = 0;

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
    for (let isRenewed = false, waits = 0; ;) {
      if (this.spentUntil > Date.now()) await sleep(this.spentUntil - Date.now(), signal);
      signal?.throwIfAborted();
      const token = (this.token ??= this.obtainToken());
      const headers = {
        'Client-Id': clientId,
        Authorization: `Bearer ${await unlessAborted(token, signal)}`,
      };
      const answer = await this.request(url, { headers }, signal);
      this.noteRateLimit(answer);
      if (answer.status === 200 && answer.body) return answer.body as Body;
      if (answer.status === 401 && !isRenewed) {
        isRenewed = true;
        // Requests that were refused together share one new token.
        if (this.token === token) this.token = undefined;
      } else if (answer.status !== 429 || waits++ >= RATE_LIMIT_RETRIES) {
        throw refusal(path, answer);
      }
    }
  }

  private noteRateLimit({ status, headers }: Answer): void {
    if (status !== 429 && headers.get('ratelimit-remaining') !== '0') return;
    const wait = Number(headers.get('ratelimit-reset')) * 1000 - Date.now();
    this.spentUntil = Date.now() + (wait > 0 ? Math.min(wait, LONGEST_WAIT) : status === 429 ? 1000 : 0);
  }

  private async obtainToken(): Promise<string> {
    const { authUrl = 'https://id.twitch.tv/oauth2', clientId, clientSecret } = this.options;
    const form = { client_id: clientId, client_secret: clientSecret, grant_type: 'client_credentials' };
    try {
      const body = new URLSearchParams(form);
      const answer = await this.request(join(authUrl, 'token'), { method: 'POST', body });
      if (typeof answer.body?.access_token === 'string') return answer.body.access_token;
      if (![400, 401, 403].includes(answer.status)) throw refusal('the request for a token', answer);
      throw new ChatbeamError(
        "Twitch refused the app's credentials. Check TWITCH_CLIENT_ID and TWITCH_CLIENT_SECRET.",
      );
    } catch (error) {
      this.token = undefined;
      throw error;
    }
  }

  private async request(url: string, init: RequestInit, signal?: AbortSignal): Promise<Answer> {
    // Not AbortSignal.any: on Node 20 it leaves a reference on a long-lived signal for each call.
    const request = new AbortController();
    const abort = (): void => request.abort();
    const timer = setTimeout(abort, this.options.timeout ?? 10_000);
    signal?.addEventListener('abort', abort);
    try {
      const response = await fetch(url, { ...init, redirect: 'error', signal: request.signal });
      return { status: response.status, headers: response.headers, body: parse(await response.text()) };
    } catch (error) {
      signal?.throwIfAborted();
      const cause = request.signal.aborted ? 'it did not answer' : ((error as Error).cause ?? error);
      throw new HelixError(`Cannot reach Twitch's API: ${describeError(cause)}.`);
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', abort);
    }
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

function refusal(what: string, { status, body }: Answer): HelixError {
  const detail = typeof body?.message === 'string' ? ` ${JSON.stringify(body.message.slice(0, 200))}` : '';
  const problem = status === 200 ? 'something that cannot be read' : `status ${status}${detail}`;
  return new HelixError(`Twitch's API answered ${what} with ${problem}.`, status);
}
