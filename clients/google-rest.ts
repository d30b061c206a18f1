import { Backoff, retry } from '../model/backoff.js';
import { ChatbeamError, describeError, UncheckedError } from '../model/errors.js';
import { emulatorFrom, outageAdvice, signIn } from './google-cloud.js';

const TIMEOUT = 60_000;
const ATTEMPTS = 4;

/** A success of another type than was asked for counts as no answer. */
const INTERCEPTED = {
  status: 0,
  data: { error: { message: "the answer is not Google's, so a proxy may be in the way" } },
};

export interface Service {
  /** For people. */
  title: string;
  host: string;
  /** The variable that names a stand-in for it. */
  variable: string;
}

export interface Call {
  /** What the call is for, as in "Cannot ...". */
  action: string;
  method?: 'GET' | 'HEAD' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  query?: Record<string, string | undefined>;
  headers?: Record<string, string>;
  /** Bytes, or else JSON. */
  body?: object;
  /** The role that allows it. */
  role: string;
  /** Asks for a `Buffer` of exactly this many bytes, as they were sent. */
  length?: number;
  attempts?: number;
  signal?: AbortSignal;
}

/** An answer, such as a 403 or 404, that a retry will not change. */
export class ClientError extends ChatbeamError {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** No answer, or one such as a 429 or 503 that a retry may change. */
export class Outage extends ChatbeamError {}

/** What `asking` gives, or undefined if its resource does not exist. */
export async function unlessMissing<Answer>(asking: Promise<Answer>): Promise<Answer | undefined> {
  try {
    return await asking;
  } catch (error) {
    if (error instanceof ClientError && error.status === 404) return undefined;
    throw error;
  }
}

interface Reply {
  status: number;
  data: unknown;
}

function checked(reply: Reply & { ok: boolean; headers: Headers }, { length, query }: Call): Reply {
  const { ok, status, headers } = reply;
  if (length === undefined) {
    const type = query?.alt === 'media' ? /octet-stream/i : /json/i;
    return !ok || status === 204 || type.test(headers.get('content-type') ?? '') ? reply : INTERCEPTED;
  }
  const bytes = Buffer.from(reply.data as ArrayBuffer);
  if (ok) return bytes.length === length ? { status, data: bytes } : INTERCEPTED;
  // A failed download says why in plain text, or else in JSON.
  const text = bytes.toString('utf8', 0, 2000);
  return {
    status,
    data: { error: { message: /"message": ?"(.*?)(?<!\\)"/.exec(text)?.[1] ?? (text || undefined) } },
  };
}

/** One of Google's REST APIs, for the few calls that are not worth its client. Each must be safe to repeat. */
export class GoogleRest {
  constructor(private readonly service: Service) {}

  urlOf(path: string): string {
    const emulator = emulatorFrom(this.service.variable);
    return `${emulator ? `http://${emulator.host}:${emulator.port}` : `https://${this.service.host}`}/${path}`;
  }

  async call<Answer>(path: string, call: Call): Promise<Answer> {
    const { authClient: client } = await signIn(this.service.title, emulatorFrom(this.service.variable));
    const given = Object.entries(call.query ?? {}).filter(([, value]) => value !== undefined);
    const attempt = async (): Promise<Answer> => {
      const { status, data } = await client
        .request<unknown>({
          url: this.urlOf(path),
          method: call.method,
          params: Object.fromEntries(given),
          headers: call.headers,
          data: call.body,
          timeout: TIMEOUT,
          retry: false,
          validateStatus: () => true,
          signal: call.signal,
          ...(call.length !== undefined && { responseType: 'arraybuffer', compress: false }),
        })
        .then((answer) => checked(answer, call))
        // Only signing in rejects with a status.
        .catch((error: { status?: number }) => ({
          status: error.status && error.status < 500 ? 401 : 0,
          data: { error: { message: describeError(error) } },
        }));
      if (status >= 200 && status < 300) return data as Answer;
      const { message } = (data as { error?: { message?: string } } | undefined)?.error ?? {};
      const said = describeError(message ?? `HTTP ${status}`).replace(/\.$/, '');
      const problem = `Cannot ${call.action} (${said}).`;
      if (status !== 0 && status !== 408 && status !== 429 && status < 500) {
        throw new ClientError(status, `${problem} ${this.remedy(status, said, call)}`);
      }
      throw new Outage(`${problem} ${outageAdvice(this.service.variable)}`);
    };
    const retryIf = (error: unknown): boolean => error instanceof Outage;
    const { attempts = ATTEMPTS, signal } = call;
    return retry(attempt, { backoff: new Backoff(100), attempts, signal, retryIf });
  }

  private remedy(status: number, said: string, { role }: Call): string {
    if (status === 401)
      return 'Run `gcloud auth application-default login`, or set GOOGLE_APPLICATION_CREDENTIALS.';
    if (status !== 403) return 'Check the names and options given.';
    return /has not been used|is disabled/.test(said)
      ? `Run \`gcloud services enable ${this.service.host}\`.`
      : `Grant your account ${role}.`;
  }
}

export function uncheckedIfDenied(error: unknown): never {
  throw error instanceof ClientError && error.status === 403 ? new UncheckedError(error.message) : error;
}
