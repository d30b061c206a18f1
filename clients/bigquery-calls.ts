import { randomUUID } from 'node:crypto';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { Agent, ClientRequest } from 'node:http';
import { retry } from '../model/backoff.js';
import { errorCode } from '../model/errors.js';

/** Node announces a request here once its body is written. */
const CHANNEL = 'http.client.request.start';

const LOOK_ATTEMPTS = 4;

/**
 * Puts a deadline on a client's calls, and ends them all on `close`. The REST client ignores its own
 * timeout and cannot abort a request, so a silent server would hold the process open. This knows that
 * client's requests by their user agent, and destroys them.
 */
export class Calls {
  readonly userAgent = `chatbeam/${randomUUID()}`;
  private readonly closing = new AbortController();
  private readonly requests = new Set<ClientRequest>();
  private agent?: Agent;
  private readonly waiting = new Set<(error: Error) => void>();

  constructor(private readonly deadline: number) {
    subscribe(CHANNEL, this.track);
  }

  /** Aborts on `close`. */
  get signal(): AbortSignal {
    return this.closing.signal;
  }

  async run<Result>(call: () => Promise<Result>): Promise<Result> {
    this.signal.throwIfAborted();
    let giveUp!: (error: Error) => void;
    const givenUp = new Promise<never>((_, reject) => (giveUp = reject));
    const timer = setTimeout(
      () => this.abandon(new Error(`BigQuery did not answer within ${this.deadline / 1000} s`)),
      this.deadline,
    );
    this.waiting.add(giveUp);
    try {
      return await Promise.race([call(), givenUp]);
    } finally {
      clearTimeout(timer);
      this.waiting.delete(giveUp);
      if (this.signal.aborted) this.stopTrackingSoon();
    }
  }

  /** Runs a call that changes nothing. It is made again if a pooled connection turns out to have been closed. */
  look<Result>(call: () => Promise<Result>): Promise<Result> {
    const retryIf = (error: unknown): boolean => errorCode(error) === 'ECONNRESET';
    return retry(() => this.run(call), { backoff: 0, attempts: LOOK_ATTEMPTS, retryIf });
  }

  close(): void {
    if (this.signal.aborted) return;
    const wasIdle = this.waiting.size === 0;
    this.closing.abort(new Error('the connection to BigQuery is closed'));
    this.abandon(this.signal.reason);
    if (wasIdle) this.stopTracking();
  }

  private abandon(error: Error): void {
    for (const giveUp of this.waiting) giveUp(error);
    for (const request of [...this.requests, ...this.uploads()]) request.destroy(error);
  }

  /** Requests that are stuck sending their body are unannounced, but share the others' agent. */
  private uploads(): ClientRequest[] {
    return Object.values(this.agent?.sockets ?? {})
      .flat()
      .flatMap((socket) => (socket as { _httpMessage?: ClientRequest })._httpMessage ?? [])
      .filter((request) => this.isOurs(request));
  }

  private isOurs(request: ClientRequest): boolean {
    return String(request.getHeader('user-agent')).includes(this.userAgent);
  }

  private readonly track = (message: unknown): void => {
    const { request } = message as { request: ClientRequest & { agent?: Agent } };
    if (!this.isOurs(request)) return;
    this.agent = request.agent;
    this.requests.add(request);
    request.once('close', () => this.requests.delete(request));
    if (this.signal.aborted) setImmediate(() => request.destroy(this.signal.reason));
  };

  /** A call that was still signing in when it was given up has yet to make its request. */
  private stopTrackingSoon(): void {
    setTimeout(() => this.stopTracking(), this.deadline).unref();
  }

  private stopTracking(): void {
    unsubscribe(CHANNEL, this.track);
  }
}
