import { describeError } from '../../model/errors.js';
import { Serial } from '../../model/serial.js';
import { Wakeup } from '../../model/wakeup.js';
import type { Ledger } from '../../ledger/index.js';

import { Delivery, type DeliveryListener } from './delivery.js';
import type { Target } from './targets.js';

type Acknowledge = () => Promise<void>;

export interface OutputsListener extends Omit<DeliveryListener, 'changed'> {
  /** An output has stopped for good, so the records that wait for it will never be acknowledged. */
  blocked(): void;
}

/** Every output of a run, and the acknowledgements that wait until all of them have a batch. */
export class Outputs {
  readonly deliveries: Delivery[] = [];
  private readonly targets: Target[] = [];
  private readonly unacknowledged: { version: number; calls: Acknowledge[] }[] = [];
  private readonly acknowledging = new Serial();
  private readonly change = new Wakeup();

  constructor(
    private readonly ledger: Ledger,
    private readonly listener: OutputsListener,
  ) {}

  async add(target: Target): Promise<void> {
    if (this.targets.some(({ name }) => name === target.name)) return;
    this.targets.push(target);
    const listener = { ...this.listener, changed: () => this.release() };
    const delivery = await Delivery.open(target, this.ledger, listener);
    const { messages } = this.ledger.layout;
    const earlier = delivery.isNewTo(messages) ? await delivery.countPending(messages) : 0;
    if (earlier > 0)
      this.listener.warn(`${target.name} is new to this ledger, and gets the ${earlier} messages in it.`);
    // Where messages are routed, an output may rightly have had none.
    if (target.lacksFiles && delivery.hasAdvancedIn(messages) && !(await this.ledger.routing()).isSplit) {
      this.listener.warn(
        `${target.name} has lost the files that it was sent, and gets only new rows. ` +
          'To refill it, run `chatbeam sync --resend` with this --db and --out.',
      );
    }
    await delivery.register(messages);
    this.deliveries.push(delivery);
    void delivery.run();
  }

  get isHoldingAcknowledgements(): boolean {
    return this.unacknowledged.length > 0;
  }

  /**
   * Call after each commit. Its records are acknowledged once the outputs have everything in the ledger,
   * and not only this batch's rows: a duplicate's original may itself be waiting.
   */
  committed(calls: Acknowledge[]): void {
    if (calls.length > 0) this.unacknowledged.push({ version: this.ledger.version(), calls });
    for (const delivery of this.deliveries) delivery.wake();
    this.release();
  }

  /**
   * Waits for each output to catch up, until it has been down for `timeout` milliseconds or `signal` aborts.
   * Returns what they still lack.
   */
  async finish(timeout: number, signal: AbortSignal): Promise<string[]> {
    const start = performance.now();
    const isWorthWaiting = ({ isDone, failure, outage }: Delivery): boolean =>
      !isDone && !failure && !(outage && performance.now() - Math.max(start, outage.since) >= timeout);
    while (!signal.aborted && this.deliveries.some(isWorthWaiting)) await this.change.wait(100);
    this.stop();
    await this.acknowledging.idle();
    const problems = await Promise.all(this.deliveries.map((delivery) => delivery.problem()));
    return problems.filter((problem) => problem !== undefined);
  }

  async close(): Promise<void> {
    this.stop();
    await Promise.allSettled(this.targets.map((target) => target.close()));
  }

  private stop(): void {
    for (const delivery of this.deliveries) delivery.stop();
  }

  private release(): void {
    const { unacknowledged } = this;
    const deliveries = this.deliveries.filter(({ sink }) => !sink.isNotifier);
    while (
      unacknowledged.length > 0 &&
      deliveries.every((delivery) => delivery.has(unacknowledged[0].version))
    ) {
      for (const call of unacknowledged.shift()!.calls) {
        this.acknowledging.run(call).catch((error: unknown) => {
          this.listener.warn(
            `An acknowledgement failed (${describeError(error)}). Its records will come again, and count once.`,
          );
        });
      }
    }
    if (unacknowledged.length > 0 && deliveries.some(({ failure }) => failure)) this.listener.blocked();
    this.change.notify();
  }
}
