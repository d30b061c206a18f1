import type { IncomingMessage } from 'node:http';
import { Agent } from 'node:https';
import { ApiResponseError, TwitterApi } from 'twitter-api-v2';
import { ChatbeamError, describeError } from '../../model/errors.js';
import type { JsonObject } from '../formats/format.js';
import { objectOf, objectsOf } from '../formats/json.js';
import { EXPANSIONS, type Expansions } from './billing.js';
import type { Credentials } from './credentials.js';

/** A retryable failure. `status` is undefined when X gave no answer. It holds no secret. */
export class XError extends Error {
  constructor(
    message: string,
    readonly status?: number,
    /** When a spent rate limit is refilled, in epoch milliseconds. */
    readonly refilledAt?: number,
  ) {
    super(message);
  }
}

export interface ApiOptions {
  /** How long X has to start answering, in milliseconds. */
  timeout?: number;
  /** The certificates to trust in place of the usual ones. */
  ca?: string;
}

const STREAM = 'tweets/search/stream';
const POST_FIELDS = 'created_at,author_id,lang,entities,note_tweet,referenced_tweets';

/** What to do about each status that trying again will not change. */
const REMEDIES: Record<number, string> = {
  400: 'Check the phrases, and any operators after "x:"',
  401: 'Check X_BEARER_TOKEN, or the keys in the credentials file',
  402: "Add credits in X's developer console",
  403: "Check the credentials, and that the app's plan includes the filtered stream",
  404: 'Check X_API_URL',
};

/**
 * The filtered stream's endpoints, as an app. The library's own methods for them cannot be given another
 * address, so this uses its plain requests.
 */
export class XApi {
  private readonly base = baseUrl();
  private token: string | undefined;

  constructor(
    private readonly credentials: Credentials,
    private readonly options: ApiOptions,
  ) {
    if ('bearerToken' in credentials) this.token = credentials.bearerToken;
  }

  getRules(query: Record<string, string>, signal?: AbortSignal): Promise<JsonObject> {
    return this.asApp(signal, ({ v2 }, prefix) => v2.get(`${STREAM}/rules`, query, { prefix })).then(
      objectOf,
    );
  }

  changeRules(change: JsonObject, signal?: AbortSignal): Promise<JsonObject> {
    return this.asApp(signal, ({ v2 }, prefix) => v2.post(`${STREAM}/rules`, change, { prefix })).then(
      objectOf,
    );
  }

  /** The stream's bytes. Destroy it to disconnect. */
  connect(expansions: Expansions, signal: AbortSignal): Promise<IncomingMessage> {
    const query = { 'tweet.fields': POST_FIELDS, ...EXPANSIONS[expansions] };
    return this.asApp(signal, async ({ v2 }, prefix) => {
      const stream = v2.getStream(STREAM, query, { prefix, autoConnect: false });
      // The library's stream reader has no backpressure and no limit on a line, and hides raw and malformed
      // lines. So it is disabled, and we read the response ourselves.
      const inner = stream as unknown as { res: IncomingMessage; initEventsFromRequest(): void };
      inner.initEventsFromRequest = () => undefined;
      await stream.connect();
      return inner.res;
    });
  }

  /** Describes an error object from X on one line, with secrets redacted. */
  explain(problem: JsonObject): string {
    const { title, detail, message, details, connection_issue: issue } = problem;
    const parts = [title, issue, detail, message, details].flat().filter((part) => typeof part === 'string');
    return this.redact([...new Set(parts)].join(': ').replace(/\.$/, ''));
  }

  private async asApp<Result>(
    signal: AbortSignal | undefined,
    request: (client: TwitterApi, prefix: string) => Promise<Result>,
  ): Promise<Result> {
    const token = (this.token ??= await this.logIn(signal));
    return this.call(signal, (httpAgent) =>
      request(new TwitterApi(token, { httpAgent, compression: false }), `${this.base}/2/`),
    );
  }

  private async logIn(signal: AbortSignal | undefined): Promise<string> {
    const { consumerKey: username, consumerSecret: password } = this.credentials as Record<string, string>;
    const answer = await this.call<unknown>(signal, (httpAgent) =>
      new TwitterApi({ username, password }, { httpAgent }).post(`${this.base}/oauth2/token`, {
        grant_type: 'client_credentials',
      }),
    );
    const token = objectOf(answer).access_token;
    if (typeof token === 'string') return token;
    throw new XError('it sent no token', 200);
  }

  /** The library cannot cancel a request, so each has an agent of its own to destroy. */
  private async call<Result>(
    signal: AbortSignal | undefined,
    request: (agent: Agent) => Promise<Result>,
  ): Promise<Result> {
    if (signal?.aborted) throw new XError('the run was stopped');
    const agent = new Agent({ ca: this.options.ca });
    const cancel = (): void => agent.destroy();
    let hasTimedOut = false;
    const timer = setTimeout(() => {
      hasTimedOut = true;
      cancel();
    }, this.options.timeout ?? 15_000);
    signal?.addEventListener('abort', cancel);
    try {
      return await request(agent);
    } catch (error) {
      // The library's errors carry the request, with its token, so none is kept as a cause.
      if (error instanceof ApiResponseError) throw this.statusError(error);
      const cause = (error as { requestError?: unknown }).requestError ?? error;
      throw new XError(hasTimedOut ? 'it did not answer' : this.redact(describeError(cause)));
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', cancel);
    }
  }

  private statusError({ code, data, rateLimit }: ApiResponseError): Error {
    const body = objectOf(data);
    const said = this.explain({ ...body, ...objectsOf(body.errors)[0] });
    const answer = `status ${code}${said && ` (${said})`}`;
    const remedy =
      body.title === 'UsageCapExceeded' ? 'Raise the cap, or wait for the next period' : REMEDIES[code];
    if (remedy) return new ChatbeamError(`X answered with ${answer}. ${remedy}.`);
    return new XError(
      `it answered with ${answer}`,
      code,
      rateLimit?.remaining === 0 ? rateLimit.reset * 1000 : undefined,
    );
  }

  private redact(text: string): string {
    const secrets = [...Object.values(this.credentials), this.token].filter((secret) => secret !== undefined);
    const safe = secrets.reduce((rest, secret) => rest.replaceAll(secret, '***'), text);
    return safe
      .replace(/\b(Basic|Bearer) [\w%+/=-]{20,}/g, '$1 ***')
      .replace(/[\s\p{Cc}]+/gu, ' ')
      .slice(0, 300);
  }
}

function baseUrl(): string {
  const address = process.env.X_API_URL?.trim() || 'https://api.x.com';
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (url?.protocol === 'https:') return url.origin + url.pathname.replace(/(\/2)?\/?$/, '');
  throw new ChatbeamError('X_API_URL is not an https:// address. Correct it, or unset it.');
}
