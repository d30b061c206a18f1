import { SingleBar } from 'cli-progress';
import { formatCount } from './terminal.js';

/** A progress bar on standard error, shown only on a terminal. Without a fraction, it shows just the counts. */
export class ProgressBar {
  private readonly start = performance.now();
  private readonly bar = new SingleBar({
    stream: process.stderr,
    clearOnComplete: true,
    forceRedraw: true,
    linewrap: true,
    format: (_options, { progress }, { status, hasFraction }: { status: string; hasFraction: boolean }) => {
      const filled = Math.round(progress * 24);
      const bar = `${'█'.repeat(filled)}${'░'.repeat(24 - filled)} ${Math.floor(progress * 100)}% `;
      return `${hasFraction ? bar : ''}${status}`;
    },
  });

  constructor() {
    this.bar.start(1, 0, { status: 'Waiting for records...', hasFraction: false });
  }

  update(read: number, fraction?: number): void {
    const rate = Math.round((read * 1000) / (performance.now() - this.start));
    const status = `${formatCount(read)} read, ${formatCount(rate)} a second`;
    this.bar.update(fraction ?? 0, { status, hasFraction: fraction !== undefined });
  }

  stop(): void {
    this.bar.stop();
  }
}
