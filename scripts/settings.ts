// The SDK's options, picked out of the command's, with the few rules that span components.
import { ChatbeamError } from '../model/errors.js';
import { defaultOf, pickOptions, type OptionTable } from '../model/options.js';
import type { Connector } from '../model/registry.js';
import { PIPELINE_OPTIONS, type PipelineOptions } from '../pipelines/options.js';
import { RUN_OPTIONS, type RunOptions } from '../runners/run-options.js';
import { findSink } from '../sinks/index.js';
import { WRITE_OPTIONS, type WriteOptions } from '../sinks/options.js';
import { FILE_OPTIONS } from '../sources/files/options.js';
import { findSource } from '../sources/index.js';
import type { ReadOptions } from '../sources/source.js';
import { EMOTE_PROVIDERS, ENDPOINT_VARIABLES, type EmoteProvider } from '../transforms/emotes/options.js';
import type { Config } from './command.js';
import { warn } from './output/terminal.js';

/** The arguments, else the inputs of the config, else Twitch if there are channels. */
export function inputsOf(config: Config, words: string[]): string[] {
  if (words.length > 0) return words;
  return config.inputs ?? (config.channels?.length ? ['twitch:'] : []);
}

/** Only the connectors in use get their options, so that a job needs no secret of another. */
function connectorOptions(
  config: Config,
  connectors: (Connector | undefined)[],
): Record<string, unknown> | undefined {
  const table: OptionTable = Object.assign({}, ...connectors.map((connector) => connector?.options));
  return Object.keys(table).length > 0 ? pickOptions(table, config) : undefined;
}

export function readOptions(config: Config, inputs: string[]): ReadOptions {
  if (config.filterLevel) {
    warn(
      'X has removed filter_level, so it is ignored. Narrow the stream with operators, as in "x:lang:en -is:retweet", and cap it with --max-posts.',
    );
  }
  const { channelsFile, offline } = config;
  const ofFiles = pickOptions(FILE_OPTIONS, config);
  return {
    ...ofFiles,
    channelsFile,
    offline,
    connectorOptions: connectorOptions(config, inputs.map(findSource)),
  };
}

export function writeOptions(config: Config): WriteOptions {
  const sinks = (config.out ?? []).map(findSink);
  return { ...pickOptions(WRITE_OPTIONS, config), connectorOptions: connectorOptions(config, sinks) };
}

export function runOptions(config: Config): RunOptions {
  const { pipeline = '', plugins = [], metricsPort, metricsHost } = config;
  if (config.dryRun && config.runner !== 'dataflow')
    throw new ChatbeamError('--dry-run is for --runner dataflow. Drop it to run here.');
  return {
    batchSize: paidBatchSize(config),
    ...pickOptions(RUN_OPTIONS, config),
    metrics: metricsPort ? { port: metricsPort, host: metricsHost } : undefined,
    modules: /[./\\]/.test(pipeline) ? [...plugins, pipeline] : plugins,
  };
}

/** A crash loses the scores of an uncommitted batch. Google has billed for them, so its batches are smaller. */
function paidBatchSize(config: Config): number | undefined {
  if (config.sentiment !== 'google') return undefined;
  return (config.sentimentBatching ?? defaultOf(PIPELINE_OPTIONS.sentiment.batching)) ? 10_000 : 100;
}

export function refuseGoogleOffline(config: Config): void {
  if (config.offline && config.sentiment === 'google' && !process.env.LANGUAGE_EMULATOR_HOST) {
    throw new ChatbeamError(
      "--offline rules out Google's sentiment service. Drop it, use --sentiment local, or name a stand-in in LANGUAGE_EMULATOR_HOST.",
    );
  }
}

export function pipelineOptions(config: Config): PipelineOptions {
  const { offline, emoteProviders } = config;
  refuseGoogleOffline(config);
  const providers = offline
    ? (emoteProviders ?? []).filter(hasNamedEndpoint)
    : (emoteProviders ?? EMOTE_PROVIDERS);
  return pickOptions(PIPELINE_OPTIONS, { ...config, emoteProviders: providers });
}

/** Whether the user has named every address that a provider would call. If not, this says so. */
function hasNamedEndpoint(provider: EmoteProvider): boolean {
  // With an app's credentials, any provider asks Twitch for the ids of channels.
  const called = new Set<EmoteProvider>(process.env.TWITCH_CLIENT_ID ? [provider, 'twitch'] : [provider]);
  const unset = [...called]
    .flatMap((name) => ENDPOINT_VARIABLES[name])
    .filter((variable) => !process.env[variable]);
  if (unset.length > 0)
    warn(
      `--offline leaves out the emote provider ${provider}. Drop it, or name a stand-in in ${unset.join(' and ')}.`,
    );
  return unset.length === 0;
}
