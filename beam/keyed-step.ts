// How a step with `keyedState` appears in a graph: one primitive that keys elements, a shuffle, and the step.
import type { PCollection } from './sdk.js';
import { ChatbeamError } from '../model/errors.js';
import { digest } from '../model/hash.js';
import { duration } from '../model/option-types.js';
import type { Coder } from 'apache-beam/coders/coders';
import { groupValues, keyedCoder, type Keyed } from './grouping.js';
import { readSetting } from './step-calls.js';
import type { AnyStep, StepPayload } from './step-definition.js';
import { isUnbounded, streamSettings } from './stream/settings.js';
import { substitutable } from './substitution.js';
import { toText } from './value-text.js';

/** Applies one of a step's primitives, whose payload has `extra` too. */
export type ApplyPrimitive = (
  input: PCollection<unknown>,
  name: string,
  extra?: Partial<StepPayload>,
  coder?: Coder<unknown>,
) => PCollection<unknown>;

const GLOBAL_WINDOWS = 'beam:window_fn:global_windows:v1';

/** Throws a `ChatbeamError` unless a step's `keyedState` is complete. */
export function checkKeyedState(step: AnyStep): void {
  const { name, keyedState, processBatch } = step;
  if (typeof keyedState?.key !== 'function' || typeof keyedState.initial !== 'function') {
    throw new ChatbeamError(`The keyedState of step "${name}" needs the functions \`key\` and \`initial\`.`);
  }
  if (processBatch) {
    throw new ChatbeamError(
      `Step "${name}" has keyedState, so it takes one element at a time. Use \`process\`.`,
    );
  }
  expiryOf(step);
}

/** How long a key's state outlasts its latest element, in milliseconds. */
export function expiryOf(step: AnyStep): number {
  const { expireAfter } = step.keyedState!;
  if (expireAfter === 'never') return Infinity;
  // Beam's windows are in seconds and `ts` is in milliseconds, so a bare number could be either.
  if (!/[a-z]$/.test(String(expireAfter)) || expireAfter === undefined) {
    throw new ChatbeamError(
      `The keyedState of step "${step.name}" needs an \`expireAfter\` with a unit, such as '30d', or 'never'.`,
    );
  }
  return readSetting(step, 'expireAfter', duration('ms', 1), expireAfter);
}

/** A fingerprint of what a step's stored state means. Edits to `process` leave it the same. */
function fingerprint(step: AnyStep, options: unknown): string {
  const { key, initial, version = 1 } = step.keyedState!;
  // Loaders differ in the spaces, brackets and quotes that they print.
  const code = String(key).replace(/[\s();,'"]/g, '');
  const keyOptions = key.length > 1 ? options : undefined;
  return digest(code, toText([keyOptions, initial(), expiryOf(step), version]));
}

export function expandKeyed(
  input: PCollection<unknown>,
  step: AnyStep,
  options: unknown,
  apply: ApplyPrimitive,
): PCollection<unknown> {
  const { pcollections, windowingStrategies } = input.pipeline.context.components;
  if (windowingStrategies[pcollections[input.getId()].windowingStrategyId].windowFn!.urn !== GLOBAL_WINDOWS) {
    throw new ChatbeamError(
      `Step "${step.name}" has keyedState, which has no windows. Apply it before windowInto.`,
    );
  }
  const isStream = isUnbounded(input);
  const { lateness } = streamSettings(input.pipeline);
  const pairs = apply(input, 'key', { keysOnly: true }, keyedCoder()) as PCollection<Keyed<unknown>>;
  // In a stream, the runner itself brings a key's elements to the worker that has its state.
  const shuffled = isStream ? pairs : pairs.apply(shuffle());
  const keyed = { definition: fingerprint(step, options), isStream, lateness: Math.min(lateness, 2 ** 52) };
  return apply(shuffled, 'step', { keyed });
}

/** Gathers each key's elements. The direct runner leaves them as they are, since its ledger has every key. */
function shuffle(): (pairs: PCollection<Keyed<unknown>>) => PCollection<unknown> {
  return substitutable('shuffle', { kind: 'shuffle', options: {} }, (pairs: PCollection<Keyed<unknown>>) =>
    pairs.apply(groupValues()),
  );
}

/** The step that pairs each element with the text of its key. */
export function keyingStep(step: AnyStep): AnyStep {
  return {
    name: step.name,
    process(element, options): Keyed<unknown> {
      if (!Number.isFinite((element as { ts?: unknown }).ts)) {
        throw new ChatbeamError(
          `Step "${step.name}" has keyedState, and got an element with no \`ts\` to order it by. Keep the message's.`,
        );
      }
      const key = step.keyedState!.key(element, options);
      if ([key].flat().includes(undefined)) throw new Error('its key is undefined');
      return { key: toText(key), value: element };
    },
  };
}
