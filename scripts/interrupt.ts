import { warn } from './output/terminal.js';

/** A signal that aborts at Ctrl-C or SIGTERM, with the usual exit status as its reason. A second one exits at once. */
export function interruption(notice: string): AbortSignal {
  const controller = new AbortController();
  let firstAt = 0;
  for (const [name, status] of [
    ['SIGINT', 130],
    ['SIGTERM', 143],
  ] as const) {
    process.on(name, () => {
      if (controller.signal.aborted) {
        // Under npm, one key press arrives twice: from the terminal, and forwarded by npm.
        if (performance.now() - firstAt > 500) process.exit(status);
        return;
      }
      firstAt = performance.now();
      warn(`${notice} Press Ctrl-C again to quit at once.`);
      controller.abort(status);
    });
  }
  return controller.signal;
}
