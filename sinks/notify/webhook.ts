import { sleep } from '../../model/backoff.js';
import { ChatbeamError, errorCode } from '../../model/errors.js';
import { digest } from '../../model/hash.js';
import { headerSafe } from './key.js';
import type { Notification, Notifier } from './notifier.js';
import { discordPayload, plainPayload, slackPayload } from './payloads.js';

const PAYLOADS = { webhook: plainPayload, discord: discordPayload, slack: slackPayload };

export type WebhookFormat = keyof typeof PAYLOADS;

/** In milliseconds. */
const TIMING = {
  timeout: 15_000,
  /** The most of a Retry-After that one call waits out. */
  longestWait: 15_000,
};
/** A Retry-After beyond this is taken for a mistake. */
const LONGEST_RETRY_AFTER = 3_600_000;

/** Statuses that concern the address, and so would meet every notification. */
const WRONG_ADDRESS = new Set([401, 403, 404, 405, 407, 410, 415]);
const TRY_LATER = new Set([408, 423, 425, 429]);

function formatOf({ hostname, pathname }: URL): WebhookFormat {
  if (/(^|\.)discord(app)?\.com$/.test(hostname)) return 'discord';
  // Slack's workflow triggers take flat JSON of their own choosing, and no blocks.
  return /^hooks\.slack(-gov)?\.com$/.test(hostname) && !/^\/(triggers|workflows)\//.test(pathname)
    ? 'slack'
    : 'webhook';
}

/** Posts notifications to a URL. The URL is a secret, so nothing that could repeat it is ever shown. */
export class Webhook implements Notifier {
  readonly name: string;
  private readonly url: URL;
  private readonly headers: Record<string, string> = {
    'content-type': 'application/json',
    'user-agent': 'chatbeam',
  };
  private readonly calls = new Set<AbortController>();
  private notBefore = 0;

  constructor(
    url: URL,
    private readonly format = formatOf(url),
    private readonly timing = TIMING,
  ) {
    this.name = `${format}:${url.host}#${digest(url.href).slice(0, 8)}`;
    this.url = new URL(url);
    if (url.username || url.password) {
      const login = Buffer.from(unescape(`${url.username}:${url.password}`), 'latin1');
      this.headers.authorization = `Basic ${login.toString('base64')}`;
      this.url.username = this.url.password = '';
    }
    // Otherwise Discord answers before it has saved the message, and reports no failure.
    if (format === 'discord') this.url.searchParams.set('wait', 'true');
  }

  /** A webhook cannot be checked without posting to it. */
  async open(): Promise<void> {}

  async send(notification: Notification): Promise<string | undefined> {
    const call = new AbortController();
    this.calls.add(call);
    try {
      await this.waitForTurn(call.signal);
      return this.judge(await this.post(notification, call));
    } finally {
      this.calls.delete(call);
    }
  }

  async close(): Promise<void> {
    for (const call of this.calls) call.abort('it was closed');
  }

  private async waitForTurn(signal: AbortSignal): Promise<void> {
    const wait = Math.ceil(this.notBefore - performance.now());
    if (wait > this.timing.longestWait) {
      throw new Error(`${this.name} asked for a pause, of which ${Math.ceil(wait / 1000)} s remain.`);
    }
    if (wait > 0) await sleep(wait + 1, signal);
  }

  private async post(notification: Notification, call: AbortController): Promise<Response> {
    const body = JSON.stringify(PAYLOADS[this.format](notification));
    const timer = setTimeout(() => call.abort('it did not answer in time'), this.timing.timeout);
    try {
      const response = await fetch(this.url, {
        method: 'POST',
        headers: { ...this.headers, 'idempotency-key': headerSafe(notification.key) },
        body,
        redirect: 'manual',
        signal: call.signal,
      });
      // Error pages often repeat the address, so the body is left unread.
      await response.body?.cancel().catch(() => undefined);
      return response;
    } catch (error) {
      throw this.unreachable((error as Error).cause, call.signal);
    } finally {
      clearTimeout(timer);
    }
  }

  private unreachable(cause: unknown, signal: AbortSignal): Error {
    if ((cause as Error | undefined)?.message === 'bad port') {
      return new ChatbeamError(`Cannot post to ${this.name}: its port is another protocol's. Use another.`);
    }
    const reason = signal.aborted ? signal.reason : (errorCode(cause) ?? 'the connection failed');
    return new Error(`Cannot reach ${this.name} (${reason}).`);
  }

  private judge({ ok, status, headers }: Response): string | undefined {
    if (ok) return undefined;
    const answer = `${this.name} answered with status ${status}`;
    if (status < 400) {
      throw new ChatbeamError(
        `${answer}, and redirects are not followed. Give the address that it leads to.`,
      );
    }
    if (WRONG_ADDRESS.has(status)) {
      throw new ChatbeamError(`${answer}. Check the webhook's URL, and that it has not been deleted.`);
    }
    if (status < 500 && !TRY_LATER.has(status)) return answer;
    this.notBefore = performance.now() + pauseOf(headers.get('retry-after') ?? '');
    throw new Error(`${answer}.`);
  }
}

/** The milliseconds of a Retry-After, which gives seconds or a date. */
function pauseOf(retryAfter: string): number {
  const pause = /^[\d.]+$/.test(retryAfter) ? Number(retryAfter) * 1000 : Date.parse(retryAfter) - Date.now();
  return Math.min(pause || 0, LONGEST_RETRY_AFTER);
}
