/** A condition variable: loops wait until notified, and then check their own condition. */
export class Wakeup {
  private readonly waiting = new Set<() => void>();

  /** Resolves at the next `notify`, or after `milliseconds`. */
  wait(milliseconds = Infinity): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        this.waiting.delete(wake);
        resolve();
      };
      const timer = milliseconds < 2 ** 31 ? setTimeout(wake, Math.max(milliseconds, 0)) : undefined;
      this.waiting.add(wake);
    });
  }

  notify(): void {
    for (const wake of [...this.waiting]) wake();
  }
}
