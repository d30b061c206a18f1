import { retry, type RetryOptions } from '../../model/backoff.js';
import { ChatbeamError } from '../../model/errors.js';
import { RateLimit } from '../../model/rate-limit.js';

const HOUR = 3_600_000;

describe('retry', () => {
  test('returns the first success, and reports and pauses after each failure before it', async () => {
    const events: string[] = [];
    const result = await retry(
      async (attempt) => {
        if (attempt < 3) throw new Error('down');
        return 'up';
      },
      {
        backoff: { next: () => events.push('pause') },
        onRetry: (error, attempt) => events.push(`${(error as Error).message} ${attempt}`),
      },
    );
    expect([...events, result]).toEqual(['down 1', 'pause', 'down 2', 'pause', 'up']);
  });

  test.each<[string, Error, RetryOptions, number]>([
    ['the attempts are used up', new Error('down'), { attempts: 3 }, 3],
    ['the time is up', new Error('down'), { timeout: 0 }, 1],
    ['the signal has aborted', new Error('down'), { signal: AbortSignal.abort() }, 1],
    ['it is a ChatbeamError', new ChatbeamError('wrong password'), {}, 1],
    ['retryIf declines it', new Error('down'), { retryIf: () => false }, 1],
    ['retryIf accepts it in vain', new ChatbeamError('locked'), { retryIf: () => true, attempts: 2 }, 2],
  ])('throws the error unchanged when %s', async (_, error, options, expected) => {
    let [calls, retries] = [0, 0];
    const call = () => (calls++, Promise.reject(error));
    await expect(retry(call, { backoff: 0, onRetry: () => retries++, ...options })).rejects.toBe(error);
    expect([calls, retries]).toEqual([expected, expected - 1]);
  });

  test('makes one last attempt when an abort cuts a pause short', async () => {
    const stop = new AbortController();
    const retrying = retry((attempt) => Promise.reject(new Error(`attempt ${attempt}`)), {
      backoff: HOUR,
      signal: stop.signal,
      onRetry: () => setImmediate(() => stop.abort()),
    });
    await expect(retrying).rejects.toThrow('attempt 2');
  });
});

describe('RateLimit', () => {
  test('holds back a call over the limit until it is aborted', async () => {
    const limit = new RateLimit(2, HOUR);
    const stop = new AbortController();
    expect([limit.tryTake(), await limit.take(stop.signal), limit.tryTake()]).toEqual([true, true, false]);
    const waiting = limit.take(stop.signal);
    stop.abort();
    expect(await waiting).toBe(false);
  });

  test('lets every waiting call start as the period passes', async () => {
    const limit = new RateLimit(1, 5);
    const { signal } = new AbortController();
    expect(await Promise.all([1, 2, 3].map(() => limit.take(signal)))).toEqual([true, true, true]);
  });
});
