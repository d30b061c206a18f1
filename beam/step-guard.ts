import { describeError } from '../model/errors.js';
import { createMessage, NONE, type MessageFields } from '../model/message.js';
import { isUndecoded, Rejected, rejectElement } from '../model/outcome.js';
import { toCell } from '../model/rows.js';
import { createLayout, type Column, type Columns } from '../model/tables.js';
import { isPromise, isStream, type AnyStep } from './step-definition.js';
import { Watchdog } from './step-watchdog.js';

/**
 * Wraps a user's step in the checks that the built-in ones do without, for speed:
 * - It gets a copy of each element, so that its changes reach no dead letter, retry or other branch.
 * - If it emits a message that no store could take, its input becomes a dead letter.
 * - If it hangs, a warning names it.
 */
export function guardStep(step: AnyStep, customColumns: Columns = {}): AnyStep {
  const columns = new Map(createLayout(customColumns).messages.columns.map((one) => [one.field, one]));
  const watchdog = new Watchdog(step.name);

  function checked(result: unknown, input: unknown): unknown {
    if (isPromise(result)) return result.then((settled) => checked(settled, input));
    if (isStream(result)) return checkedStream(result, input);
    try {
      for (const output of Array.isArray(result) ? result : [result]) checkFields(output, input, columns);
      return result;
    } catch (error) {
      return rejectElement(step.name, input, 'does not fit the table', describeError(error));
    }
  }

  async function* checkedStream(results: AsyncIterable<unknown>, input: unknown): AsyncGenerator<unknown> {
    const iterator = results[Symbol.asyncIterator]();
    try {
      for (let next; !(next = await watchdog.watch(() => iterator.next())).done;) {
        const result = checked(next.value, input);
        yield result;
        if (result instanceof Rejected) return;
      }
    } finally {
      await watchdog.watch(() => iterator.return?.());
    }
  }

  return {
    name: step.name,
    batchSize: step.batchSize,
    async setup(options, context) {
      // Only our own runners promise a teardown, which ends the watchdog's thread.
      if ('onClose' in context) watchdog.start(context);
      try {
        return step.setup ? await watchdog.watch(() => step.setup!(options, context)) : options;
      } catch (error) {
        watchdog.stop();
        throw error;
      }
    },
    process(input, ...rest) {
      const result = watchdog.watch(() => step.process!(deepCopy(input), ...rest));
      return checked(result, input);
    },
    processBatch:
      step.processBatch &&
      (async (inputs, ...rest) => {
        const copies = inputs.map((input) => deepCopy(input));
        const results = await watchdog.watch(() => step.processBatch!(copies, ...rest));
        if (!Array.isArray(results)) return results;
        // A result may itself be a promise, which can hang too.
        const watched = results.map((result) => watchdog.watch(() => result));
        return watched.map((result, at) => checked(result, inputs[at]));
      }),
    async teardown(state) {
      await watchdog.watch(async () => step.teardown?.(state)).finally(() => watchdog.stop());
    },
  };
}

/** Throws if a step has given a message a value that its column cannot hold. */
function checkFields(output: unknown, input: unknown, columns: ReadonlyMap<string, Column>): void {
  const message = asMessage(output, input);
  for (const field in message) {
    const value = message[field];
    const column = columns.get(field);
    if (!column) continue;
    try {
      toCell(column, value);
    } catch (error) {
      // A bad value that the step only passed on is not its fault. The write rejects that one.
      const isPassedOn =
        field in Object(input) && Object.is(value, (input as Record<string, unknown>)[field]);
      if (!isPassedOn) throw error;
    }
  }
}

/** The fields of a step's output, if that is a message or a `decode` step's start of one. */
function asMessage(output: unknown, input: unknown): Record<string, unknown> | undefined {
  if (typeof output !== 'object' || output === null) return undefined;
  // A step may emit any shape. Only messages have this field, whereas `id` or `kind` could be anyone's.
  if ('timeAssumed' in output) return output;
  const isDecoded = isUndecoded(input) && 'id' in output && 'ts' in output && 'text' in output;
  return isDecoded ? { ...output, ...createMessage(output as MessageFields) } : undefined;
}

/** Copies plain data. Unlike `structuredClone`, it leaves functions and instances of classes as they are. */
export function deepCopy(value: unknown, copies = new Map<unknown, unknown>()): unknown {
  if (typeof value !== 'object' || value === null) return value;
  // Messages share one frozen empty list, to which a step could not add.
  if (value === NONE) return [];
  if (copies.has(value)) return copies.get(value);
  if (value instanceof Date) return new Date(value);
  const isList = Array.isArray(value);
  if (!isList && Object.getPrototypeOf(value) !== Object.prototype) return value;
  const copy = (isList ? value.slice() : { ...value }) as Record<string, unknown>;
  copies.set(value, copy);
  for (const key in copy) {
    const item = copy[key];
    if (typeof item === 'object' && item !== null) copy[key] = deepCopy(item, copies);
  }
  return copy;
}
