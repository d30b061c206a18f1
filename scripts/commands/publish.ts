import { ChatbeamError } from '../../model/errors.js';
import { RUN_DEFAULTS, type Config } from '../../model/options.js';
import { publish, type PublishSummary } from '../../runners/publish.js';
import { openPublisher } from '../../sinks/publisher.js';
import { closeSources, openSources } from '../../sources/index.js';
import { totalSize, type Source } from '../../sources/source.js';
import { interruption } from '../interrupt.js';
import { ProgressBar } from '../output/progress.js';
import { formatCount, print, warn } from '../output/terminal.js';

export async function publishInputs(config: Config, words: string[]): Promise<void> {
  const inputs = words.length > 0 ? words : (config.inputs ?? []);
  if (inputs.length === 0)
    throw new ChatbeamError('There is nothing to publish. Name a file, a folder or -.');
  if (!config.to) throw new ChatbeamError('Name the topic with --to pubsub:projects/PROJECT/topics/NAME.');

  const fail = (problem: string): void => {
    process.exitCode = 1;
    warn(problem);
  };
  const sources = await openSources(inputs, {
    batchSize: RUN_DEFAULTS.batchSize,
    keepPayloads: true,
    warn,
    fail,
  });
  try {
    const summary = await send(sources, config.to);
    await print(`${config.json ? JSON.stringify(summary) : describe(summary)}\n`);
  } finally {
    await closeSources(sources);
  }
}

async function send(sources: Source[], url: string): Promise<PublishSummary> {
  const publisher = await openPublisher(url);
  const size = totalSize(sources);
  const bar = new ProgressBar();
  try {
    return await publish(sources, publisher, {
      signal: interruption('Publishing what was read.'),
      onProgress: ({ read, done }) => bar.update(read, size && done / size),
      warn,
    });
  } finally {
    bar.stop();
    await publisher.close();
  }
}

function describe({ read, published, rejected, skipped }: PublishSummary): string {
  const [all, messages, bad, others] = [read, published, rejected, skipped].map(formatCount);
  return `Read ${all} records: published ${messages} messages, with ${bad} bad records and ${others} others.`;
}
