import { Backoff, sleep } from '../../model/backoff.js';
import { ChatbeamError } from '../../model/errors.js';
import type { SourceContext } from '../source.js';

export interface ReconnectOptions {
  context: Pick<SourceContext, 'count'>;
  signal: AbortSignal;
  /** The pauses between attempts. */
  backoff?: Pick<Backoff, 'next' | 'reset'>;
  /** How long an attempt must last to reset the backoff, so that a server that accepts and hangs up is not hammered. */
  steadyAfter?: number;
  /** Called after each attempt, with its error if it threw. Open gaps here. */
  onDown?(error: unknown): void;
}

/**
 * Calls `listen`, which lasts as long as one connection, again and again until `signal` aborts, and counts
 * `reconnects`. A `ChatbeamError` means that trying again cannot help, and is thrown.
 */
export async function keepConnected(listen: () => Promise<void>, options: ReconnectOptions): Promise<void> {
  const { context, signal, backoff = new Backoff(), steadyAfter = 30_000 } = options;
  while (!signal.aborted) {
    const startedAt = performance.now();
    let failure: unknown;
    try {
      await listen();
    } catch (error) {
      if (error instanceof ChatbeamError) throw error;
      failure = error;
    }
    if (signal.aborted) return;
    options.onDown?.(failure);
    if (performance.now() - startedAt >= steadyAfter) backoff.reset();
    await sleep(backoff.next(), signal);
    if (!signal.aborted) context.count?.('reconnects');
  }
}
