import { parseRetryAfter, sleep } from '../../model/backoff.js';
import { ChatbeamError, errorCode } from '../../model/errors.js';
import { digest } from '../../model/hash.js';
import { notificationOf, type Notification } from '../../model/notifications.js';
import type { Row, Table } from '../../model/tables.js';
import type { RejectedRow, Sink } from '../sink.js';
import { headerSafe } from './key.js';
import { discordPayload, plainPayload, slackPayload } from './payloads.js';

const PAYLOADS = { webhook: plainPayload, discord: discordPayload, slack: slackPayload };

export type WebhookFormat = keyof typeof PAYLOADS;

/** In milliseconds. */
const TIMING = {
  timeout: 15_000,
  /** The longest Retry-After that `send` sleeps through. During a longer one it fails at once. */
  longestWait: 15_000,
};

/** Statuses that mean that the URL is wrong, so that every notification would fail. */
const WRONG_ADDRESS = new Set([401, 403, 404, 405, 407, 410, 415]);
const RETRYABLE = new Set([408, 423, 425, 429]);

function formatOf({ hostname, pathname }: URL): WebhookFormat {
  if (/(^|\.)discord(app)?\.com$/.test(hostname)) return 'discord';
  // Slack's workflow triggers take flat JSON of their own choosing, and no blocks.
  return /^hooks\.slack(-gov)?\.com$/.test(hostname) && !/^\/(triggers|workflows)\//.test(pathname)
    ? 'slack'
    : 'webhook';
}

/** Posts notifications to a URL. The URL is a secret, so nothing that could repeat it is ever shown. */
export class Webhook implements Sink {
  readonly name: string;
  private readonly givenUrl: URL;
  private url: URL;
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
    this.givenUrl = new URL(url);
    if (url.username || url.password) {
      const login = Buffer.from(unescape(`${url.username}:${url.password}`), 'latin1');
      this.headers.authorization = `Basic ${login.toString('base64')}`;
      this.givenUrl.username = this.givenUrl.password = '';
    }
    // Otherwise Discord answers before it has saved the message, and reports no failure.
    if (format === 'discord') this.givenUrl.searchParams.set('wait', 'true');
    this.url = new URL(this.givenUrl);
    // A URL copied from Discord names no version, which means v6, whose Retry-After is in milliseconds.
    if (format === 'discord' || formatOf(url) === 'discord') {
      this.url.pathname = url.pathname.replace(/^\/api(\/v\d)?(?=\/webhooks\/)/, '/api/v10');
    }
  }

  /** A webhook cannot be checked without posting to it. */
  async open(): Promise<void> {}

  async write(_: Table, rows: readonly Row[]): Promise<RejectedRow[]> {
    const refused: RejectedRow[] = [];
    for (const row of rows) {
      const reason = await this.send(notificationOf(row));
      if (reason !== undefined) refused.push({ key: row.key, reason });
    }
    return refused;
  }

  /** Returns nothing once the webhook has the notification, or else why it will never take this one. */
  async send(notification: Notification): Promise<string | undefined> {
    const call = new AbortController();
    this.calls.add(call);
    try {
      await this.waitOutRetryAfter(call.signal);
      let response = await this.post(notification, call);
      // A server that only imitates Discord may have no versioned path.
      if (response.status === 404 && this.url.href !== this.givenUrl.href) {
        this.url = this.givenUrl;
        response = await this.post(notification, call);
      }
      return this.outcomeOf(response);
    } finally {
      this.calls.delete(call);
    }
  }

  async close(): Promise<void> {
    for (const call of this.calls) call.abort('it was closed');
  }

  private async waitOutRetryAfter(signal: AbortSignal): Promise<void> {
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
      throw this.connectionError((error as Error).cause, call.signal);
    } finally {
      clearTimeout(timer);
    }
  }

  private connectionError(cause: unknown, signal: AbortSignal): Error {
    if ((cause as Error | undefined)?.message === 'bad port') {
      return new ChatbeamError(`Cannot post to ${this.name}: its port is another protocol's. Use another.`);
    }
    const reason = signal.aborted ? signal.reason : (errorCode(cause) ?? 'the connection failed');
    return new Error(`Cannot reach ${this.name} (${reason}).`);
  }

  private outcomeOf({ ok, status, headers }: Response): string | undefined {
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
    if (status < 500 && !RETRYABLE.has(status)) return answer;
    this.notBefore = performance.now() + parseRetryAfter(headers.get('retry-after') ?? '');
    throw new Error(`${answer}.`);
  }
}
