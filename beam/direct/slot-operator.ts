import '../sdk.js';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { IOperator, ProcessResult, Receiver } from 'apache-beam/worker/operators';
import { timestampOf } from '../event-time.js';
import { END_OF_TIME, GLOBAL_WINDOWS, ONLY_PANE, type Element } from './elements.js';

/** A substitute's output that has its own windows and panes. */
export class Windowed {
  constructor(readonly elements: readonly Element[]) {}
}

type Output = readonly unknown[] | Windowed;

/**
 * The runner's version of a transform: from all of a bundle's input to all of its output. It gets the input
 * both as values and as elements. Values that it returns are in the global window, at their own `ts`.
 */
export type Substitute = (values: unknown[], elements: Element[]) => Promise<Output> | Output;

/** Yield to the event loop after this many elements, so that a pending commit can start. */
const TURN_LENGTH = 1000;

/** Gathers a bundle's input for a substitute, and emits what it returns. */
export class SlotOperator implements IOperator {
  private values: unknown[] = [];
  private elements: Element[] = [];

  constructor(
    readonly transformId: string,
    private readonly substitute: Substitute,
    private readonly receiver: Receiver,
    /** False in a graph where nothing looks at windows or timestamps, which is then spared their cost. */
    private readonly isTimed: boolean,
  ) {}

  async startBundle(): Promise<void> {
    this.values = [];
    this.elements = [];
  }

  process(element: Element): ProcessResult {
    this.values.push(element.value);
    if (this.isTimed) this.elements.push(element);
    return null;
  }

  async finishBundle(): Promise<void> {
    const output = await this.substitute(this.values.splice(0), this.elements.splice(0));
    const isWindowed = output instanceof Windowed;
    const items = isWindowed ? output.elements : output;
    for (let at = 0; at < items.length;) {
      const item = items[at++];
      const pending = this.receiver.receive(isWindowed ? (item as Element) : this.toElement(item));
      if (pending) await pending;
      if (at % TURN_LENGTH === 0) await nextTurn();
    }
  }

  private toElement(value: unknown): Element {
    const timestamp = (this.isTimed && timestampOf(value)) || END_OF_TIME;
    return { value, windows: GLOBAL_WINDOWS, pane: ONLY_PANE, timestamp };
  }
}
