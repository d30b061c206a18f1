import { Backoff, parseRetryAfter, retry, sleep } from '../model/backoff.js';
import { ChatbeamError, describeError } from '../model/errors.js';
import { duration, ValueError, wholeNumber, type OptionType } from '../model/option-types.js';
import { RateLimit } from '../model/rate-limit.js';
import type { StepContext } from './host.js';
import { gathered, type AnyStep, type KeyedContext } from './step-definition.js';
import { deepCopy } from './step-guard.js';
import { fromText, toText } from './value-text.js';

/** An error that another attempt cannot fix. The step's input becomes a dead letter without a retry. */
export class FinalError extends Error {
  override readonly name = 'FinalError';
}

/** Every attempt of a call has failed. */
export class RetriesExhausted extends Error {}

/** Node's timers fire at once when given more. */
const LONGEST_TIMER = 2 ** 31 - 1;

export function hasCallPolicy({ retry, timeout, rateLimit }: AnyStep): boolean {
  return (retry ?? timeout ?? rateLimit) !== undefined;
}

/** Parses one setting of a step's definition. */
export function readSetting<Value>(
  step: AnyStep,
  name: string,
  type: OptionType<Value>,
  raw: unknown,
): Value {
  try {
    return type.parse(raw);
  } catch (error) {
    if (!(error instanceof ValueError)) throw error;
    throw new ChatbeamError(`Step "${step.name}" has the ${name} ${String(raw)}. Use ${error.message}.`);
  }
}

/** A `CallPolicy` with its defaults, and its times in milliseconds. */
interface Policy {
  attempts: number;
  delay: number;
  maxDelay: number;
  timeout?: number;
  rate?: RateLimit;
}

/** Throws a `ChatbeamError` for a bad value. */
export function readCallPolicy(step: AnyStep): Policy {
  const count = (name: string, raw: unknown) => readSetting(step, name, wholeNumber(1), raw);
  const time = (name: string, raw: unknown, least = 1) =>
    Math.min(LONGEST_TIMER / 2, readSetting(step, name, duration('ms', least), raw));
  const { retry: retries = { attempts: 1 }, timeout, rateLimit } = step;
  return {
    attempts: count('retry.attempts', retries.attempts),
    delay: time('retry.delay', retries.delay ?? 250, 0),
    maxDelay: time('retry.maxDelay', retries.maxDelay ?? 30_000, 0),
    timeout: timeout === undefined ? undefined : time('timeout', timeout),
    rate:
      rateLimit === undefined
        ? undefined
        : new RateLimit(
            count('rateLimit.calls', rateLimit.calls),
            time('rateLimit.per', rateLimit.per ?? 1000),
          ),
  };
}

/** Wraps each call of a step in its `retry`, `timeout` and `rateLimit`. Each attempt gets its own copy of the input. */
export function withCallPolicy(step: AnyStep): AnyStep {
  if (!hasCallPolicy(step)) return step;
  const { attempts, delay, maxDelay, timeout, rate } = readCallPolicy(step);
  /** A `Retry-After` holds back all of the step's calls, since it is the service that asked. */
  let notBefore = 0;

  async function waitForTurn(signal: AbortSignal): Promise<void> {
    do {
      while (performance.now() < notBefore && !signal.aborted)
        await sleep(notBefore - performance.now(), signal);
      await rate?.take(signal);
      signal.throwIfAborted();
    } while (performance.now() < notBefore);
  }

  async function attempt<Result>(run: Call<Result>, context: StepContext): Promise<Result> {
    await waitForTurn(context.signal);
    const call = new AbortController();
    const stop = (): void => call.abort(context.signal.reason);
    const timeOut = (): void => {
      context.count(`${step.name}: timeouts`);
      call.abort(new Error(`no answer in ${timeout} ms`));
    };
    const timer = timeout && setTimeout(timeOut, timeout);
    context.signal.addEventListener('abort', stop);
    try {
      // The race ends the attempt even if the step ignores its signal.
      return await new Promise<Result>((resolve, reject) => {
        call.signal.addEventListener('abort', () => reject(call.signal.reason));
        run({ ...context, signal: call.signal }).then(resolve, reject);
      });
    } catch (error) {
      notBefore = Math.max(notBefore, performance.now() + retryAfterOf(error));
      throw error;
    } finally {
      clearTimeout(timer);
      context.signal.removeEventListener('abort', stop);
    }
  }

  async function call<Result>(context: StepContext, run: Call<Result>): Promise<Result> {
    try {
      return await retry(() => attempt(run, context), {
        attempts,
        backoff: new Backoff(delay, maxDelay),
        signal: context.signal,
        retryIf: isPassing,
        onRetry: () => context.count(`${step.name}: retries`),
      });
    } catch (error) {
      // The elements are not at fault, so they must not become dead letters.
      if (context.signal.aborted && isPassing(error)) {
        throw new ChatbeamError(
          `The run was stopped while step "${step.name}" had calls to make, so their batch was not stored. Run it again.`,
        );
      }
      if (attempts === 1 || !isPassing(error)) throw error;
      throw new RetriesExhausted(`${describeError(error)} (after ${attempts} attempts)`, { cause: error });
    }
  }

  return {
    name: step.name,
    batchSize: step.batchSize,
    setup: step.setup?.bind(step),
    teardown: step.teardown?.bind(step),
    process: (input, state, context) =>
      call(context, async (own) => {
        // A failed attempt must leave no trace in the key's state, even if it runs on after its timeout.
        const { keyedState } = context as Partial<KeyedContext<unknown>>;
        const copy = keyedState && { value: fromText(toText(keyedState.value)) };
        const result = await gathered(
          step.process!(deepCopy(input), state, Object.assign(own, { keyedState: copy })),
        );
        if (keyedState && !own.signal.aborted) keyedState.value = copy!.value;
        return result;
      }),
    processBatch:
      step.processBatch &&
      ((inputs, state, context) =>
        call(context, async (own) => {
          const results = await step.processBatch!(deepCopy(inputs) as unknown[], state, own);
          return Array.isArray(results) ? Promise.all(results.map(gathered)) : results;
        })),
  };
}

type Call<Result> = (context: StepContext) => Promise<Result>;

function isPassing(error: unknown): boolean {
  return !(error instanceof FinalError || error instanceof ChatbeamError);
}

interface HttpError {
  /** Seconds, or the header's text. */
  retryAfter?: unknown;
  headers?: Partial<Headers> & Record<string, unknown>;
  response?: HttpError;
  cause?: HttpError;
}

/** The milliseconds that an error asks to wait, wherever `fetch`, axios, got or an API's own client puts them. */
function retryAfterOf(error: unknown): number {
  const { response, cause } = (error ?? {}) as HttpError;
  const [text] = [error as HttpError | undefined, response, cause, cause?.response].flatMap((holder) => {
    const headers = holder?.headers;
    const header = typeof headers?.get === 'function' ? headers.get('retry-after') : headers?.['retry-after'];
    return holder?.retryAfter ?? header ?? [];
  });
  return parseRetryAfter(String(text ?? ''));
}
