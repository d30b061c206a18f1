import './sdk.js';
import type { PTransform as TransformProto } from 'apache-beam/proto/beam_runner_api';
import type { WindowedValue } from 'apache-beam/values';
import type { IOperator, OperatorContext, ProcessResult } from 'apache-beam/worker/operators';
import { hasIdentity, messageKey } from '../model/message.js';
import { byText } from '../model/order.js';
import { Rejected } from '../model/outcome.js';
import { instant } from './event-time.js';
import type { Keyed } from './grouping.js';
import { hostOf, type KeyedStore, type StepContext } from './host.js';
import { expiryOf } from './keyed-step.js';
import { findStep, gathered, isPromise, isStream, payloadOf, type AnyStep } from './step-definition.js';
import { StepOperator } from './step-operator.js';
import { runnerStore } from './stream/keyed-state.js';
import { fromText, toText } from './value-text.js';

type Timed = { ts: number };

/** One key's state, while its elements are being processed. */
interface Cell {
  /** The time of its latest element, and its value, as text. A key in its initial state has none. */
  text: string | undefined;
  latest: number;
  /** Settles when the key's calls so far have. */
  busy?: Promise<unknown>;
}

/** An element that is this far behind its key's latest is worth a warning, and not only a count. */
const FAR_BEHIND = 60_000;

/**
 * Runs a step that has `keyedState`. With a store, it takes a bundle's elements in event-time order, between one
 * load and one save of their keys. Without one, each input holds all of a key's elements, and nothing is kept.
 */
export class KeyedOperator implements IOperator {
  private readonly inner: StepOperator;
  private readonly store: KeyedStore | undefined;
  private readonly step: AnyStep;
  private readonly expiry: number;
  private readonly lateness: number;
  private readonly initialText: string;
  private readonly cells = new WeakMap<Timed, Cell>();
  private buffered: WindowedValue<Keyed<Timed>>[] = [];
  private hasWarned = false;

  constructor(
    readonly transformId: string,
    transform: TransformProto,
    context: OperatorContext,
  ) {
    const { name, keyed } = payloadOf(transform);
    this.step = findStep(name);
    this.expiry = expiryOf(this.step);
    this.lateness = keyed!.lateness;
    this.initialText = toText(this.step.keyedState!.initial());
    this.store =
      hostOf(context.descriptor)?.keyedStore?.(transform.uniqueName) ??
      (keyed!.isStream
        ? runnerStore({ id: transformId, transform, context }, this.expiry, this.lateness)
        : undefined);
    this.inner = new StepOperator(transformId, transform, context, (step) => ({
      ...step,
      process: (element, ...rest) => this.inTurn(step, element as Timed, ...rest),
    }));
  }

  startBundle(): Promise<void> {
    this.buffered = [];
    return this.inner.startBundle();
  }

  process(input: WindowedValue<unknown>): ProcessResult {
    if (this.store) {
      this.buffered.push(input as WindowedValue<Keyed<Timed>>);
      return null;
    }
    const cell: Cell = { text: undefined, latest: -Infinity };
    const elements = Array.from((input.value as Keyed<Iterable<Timed>>).value).sort(byEventTime);
    const pending = elements.flatMap((element) => this.feed(element, cell, input) ?? []);
    return pending.length === 0 ? null : Promise.all(pending).then(() => undefined);
  }

  async finishBundle(): Promise<void> {
    if (!this.store) return this.inner.finishBundle();
    const inputs = this.buffered.splice(0).sort((a, b) => byEventTime(a.value.value, b.value.value));
    const keys = [...new Set(inputs.map(({ value }) => value.key))];
    const stored = await this.store.load(keys);
    const cells = new Map(
      keys.map((key): [string, Cell] => [key, { text: stored.get(key), latest: -Infinity }]),
    );
    for (const input of inputs) {
      const pending = this.feed(input.value.value, cells.get(input.value.key)!, input);
      if (pending) await pending;
    }
    await this.inner.finishBundle();
    const changes = [...cells]
      .filter(([key, { text }]) => text !== stored.get(key))
      .map(([key, { text, latest }]) => ({ key, text, expires: latest + this.expiry }));
    await this.store.save(changes, (inputs[0]?.value.value.ts ?? -Infinity) - this.lateness);
  }

  private feed(value: Timed, cell: Cell, { windows, pane }: WindowedValue<unknown>): ProcessResult {
    this.cells.set(value, cell);
    return this.inner.process({ value, windows, pane, timestamp: instant(value.ts) });
  }

  /** An async step runs for several keys at once, but for each key one element after another. */
  private inTurn(step: AnyStep, element: Timed, state: unknown, context: StepContext): unknown {
    const cell = this.cells.get(element)!;
    const call = (): unknown => this.call(step, element, cell, state, context);
    const result = cell.busy ? cell.busy.then(call, call) : call();
    if (isPromise(result)) cell.busy = Promise.resolve(result);
    return result;
  }

  /** The step gets a copy of the value, which replaces the key's only if the element is not rejected. */
  private call(step: AnyStep, element: Timed, cell: Cell, state: unknown, context: StepContext): unknown {
    const [latest, value] = cell.text ? (fromText(cell.text) as [number, unknown]) : [-Infinity];
    if (element.ts < latest) this.noteDisorder(latest - element.ts, context);
    const isKept = element.ts - latest < this.expiry;
    const keyedState = { value: isKept ? value : fromText(this.initialText) };
    const keep = (result: unknown): unknown => {
      if ([result].flat().some((one) => one instanceof Rejected)) return result;
      const text = toText(keyedState.value);
      cell.latest = Math.max(latest, element.ts);
      cell.text = text === this.initialText ? undefined : `[${cell.latest},${text}]`;
      return result;
    };
    const result = step.process!(element, state, { ...context, keyedState } as StepContext);
    return isPromise(result) || isStream(result) ? gathered(result).then(keep) : keep(result);
  }

  private noteDisorder(behind: number, context: StepContext): void {
    const { name } = this.step;
    context.count(`${name}: out of order`);
    if (behind < FAR_BEHIND || this.hasWarned) return;
    this.hasWarned = true;
    context.warn(
      `Step "${name}" got an element that is older than its key's state, so its results may differ from those ` +
        'of one run in time order. Import older files first, or together with the newer ones.',
    );
  }
}

/** Ties go by a message's identity, or else by content, so that no runner's order of arrival can show. */
function byEventTime(a: Timed, b: Timed): number {
  return a.ts - b.ts || byText(identityOf(a), identityOf(b)) || byText(toText(a), toText(b));
}

const identityOf = (element: unknown): string => (hasIdentity(element) ? messageKey(element) : '');
