import { ChatbeamError } from '../model/errors.js';
import { EMOTE_PROVIDERS, type Config } from '../model/options.js';
import type { PipelineOptions } from '../pipelines/options.js';
import type { RunOptions } from '../runners/run-options.js';
import type { ReadOptions } from '../sources/source.js';
import { warn } from './output/terminal.js';

// From the command's flat options to those of the SDK's transforms.

/** The arguments, else the inputs of the config, else Twitch if there are channels. */
export function inputsOf(config: Config, words: string[]): string[] {
  if (words.length > 0) return words;
  return config.inputs ?? (config.channels?.length ? ['twitch:'] : []);
}

export function readOptions(config: Config): ReadOptions {
  if (config.filterLevel) {
    warn(
      'X has removed filter_level, so it is ignored. Narrow the stream with operators, as in "x:lang:en -is:retweet", and cap it with --max-posts.',
    );
  }
  const { channels, channelsFile, credsFile, maxPosts, xExpansions, offline } = config;
  const { columns, channel, start, timezone, dateOrder, follow } = config;
  const live = { channels, channelsFile, credsFile, maxPosts, xExpansions, offline, phrases: config.track };
  return { ...live, columns, channel, start, timezone, dateOrder, follow };
}

export function runOptions(config: Config): RunOptions {
  const { runner, db, batchInterval, untilIdle, outputTimeout, pipeline = '' } = config;
  const { jobEndpoint, flinkMaster, parallelism, checkpointInterval, checkpointDir, lateness } = config;
  const { workerCommand, workerImage, workerPool, runnerOptions } = config;
  const { projectId: project, region, tempLocation, jobName, update, dryRun } = config;
  if (dryRun && runner !== 'dataflow')
    throw new ChatbeamError('--dry-run is for --runner dataflow. Drop it to run here.');
  return {
    ...{ runner, db, batchInterval, untilIdle, outputTimeout },
    ...{ jobEndpoint, flinkMaster, parallelism, checkpointInterval, checkpointDir, lateness },
    ...{ workerCommand, workerImage, workerPool, runnerOptions },
    retention: config.retention,
    batchSize: config.batchSize ?? paidBatchSize(config),
    metrics: config.metricsPort ? { port: config.metricsPort, host: config.metricsHost } : undefined,
    modules: /[./\\]/.test(pipeline) ? [pipeline] : [],
    dataflow: {
      project,
      region,
      tempLocation,
      jobName,
      update,
      dryRun,
      image: workerImage,
      passThrough: runnerOptions,
    },
  };
}

/** Scores that were paid for are lost with a batch that is not committed, so such batches are kept short. */
function paidBatchSize({ sentiment, sentimentBatching = true }: Config): number | undefined {
  if (sentiment !== 'google') return undefined;
  return sentimentBatching ? 10_000 : 100;
}

export function pipelineOptions(config: Config): PipelineOptions {
  const { offline, emoteProviders = EMOTE_PROVIDERS } = config;
  if (offline && config.sentiment === 'google') {
    throw new ChatbeamError(
      "--offline rules out Google's sentiment service. Drop it, or use --sentiment local.",
    );
  }
  return {
    emotes: {
      files: config.emotes,
      providers: offline ? [] : emoteProviders.filter((name) => name !== 'none'),
    },
    phrases: config.phrases,
    alerts: config.alerts,
    topics: config.topics,
    ruleTables: { rulesFrom: config.rules, reloadInterval: config.rulesInterval },
    strictLanguage: config.strictLanguage,
    profanity: {
      action: config.profanity,
      bannedFiles: config.bannedWords,
      allowedFiles: config.allowedWords,
      languages: config.profanityLanguages,
    },
    sentiment: {
      provider: config.sentiment,
      model: config.model,
      emoteScoresFile: config.emoteScores,
      offline,
      batching: config.sentimentBatching,
      maxUnits: config.sentimentMaxUnits,
      requestsPerMinute: config.sentimentRate,
      project: config.projectId,
    },
  };
}
