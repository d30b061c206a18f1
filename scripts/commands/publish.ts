import { ChatbeamError } from '../../model/errors.js';
import { RUN_DEFAULTS } from '../../runners/run-options.js';
import type { Config } from '../command.js';
import { publish as publishRecords, type PublishSummary } from '../../runners/publish.js';
import { openPublisher } from '../../sinks/index.js';
import type { Publisher } from '../../sinks/publisher.js';
import { closeSources, openSources } from '../../sources/index.js';
import { totalSize, type Source } from '../../sources/source.js';
import { interruption } from '../interrupt.js';
import { ProgressBar } from '../output/progress.js';
import { formatCount, print, reportProblems, warn } from '../output/terminal.js';
import { topicUrl } from '../python-flags.js';
import { inputsOf, readOptions } from '../settings.js';

export async function publish(config: Config, words: string[]): Promise<void> {
  const inputs = inputsOf(config, words);
  // Phrases alone are how a Python publisher asks for X's stream.
  if (inputs.length === 0 && config.track) inputs.push('x:');
  if (inputs.length === 0)
    throw new ChatbeamError('There is nothing to publish. Name a file, a folder, - or a URL.');
  const to = config.to ?? topicUrl(config);
  if (!to)
    throw new ChatbeamError(
      'Name the topic with --to pubsub:projects/PROJECT/topics/NAME or kafka://HOST/TOPIC.',
    );

  // The topic is checked first, since opening X's stream costs money.
  const publisher = await openPublisher(to);
  let sources: Source[] = [];
  try {
    sources = await openSources(inputs, {
      batchSize: RUN_DEFAULTS.batchSize,
      options: readOptions(config, inputs),
      keepPayloads: true,
      warn,
      inform: warn,
      fail: (problem) => reportProblems([problem]),
    });
    const summary = await send(sources, publisher);
    await print(`${config.json ? JSON.stringify(summary) : describe(summary)}\n`);
  } finally {
    await closeSources(sources);
    await publisher.close();
  }
}

async function send(sources: Source[], publisher: Publisher): Promise<PublishSummary> {
  const size = totalSize(sources);
  const bar = new ProgressBar();
  try {
    return await publishRecords(sources, publisher, {
      signal: interruption('Publishing what was read.'),
      onProgress: ({ read, done }) => bar.update(read, size && done / size),
      warn,
    });
  } finally {
    bar.stop();
  }
}

function describe({ read, published, rejected, skipped }: PublishSummary): string {
  const [all, messages, bad, others] = [read, published, rejected, skipped].map(formatCount);
  return `Read ${all} records: published ${messages} messages, with ${bad} bad records and ${others} others.`;
}
