import { ChatbeamError } from '../model/errors.js';
import type { Config } from './command.js';
import { bigQueryUrl } from '../model/urls.js';

/**
 * Turns the options of a Python Beam job into ours. A subscription with a BigQuery table or dataset, or
 * `--nlp_batching`, means the `sentiment` pipeline with Google's scores, unbatched unless asked.
 */
export function fromPythonFlags(config: Config): Config {
  const { subscriptionId, bqDataset, bqTable, nlpBatching } = config;
  const hasBigQuery = Boolean(bqDataset ?? bqTable);
  const isPythonJob = (subscriptionId !== undefined && hasBigQuery) || nlpBatching !== undefined;
  return {
    ...(isPythonJob && {
      pipeline: 'sentiment',
      sentiment: 'google',
      sentimentBatching: nlpBatching ?? false,
    }),
    ...config,
    window: config.window ?? config.fixedWindowSize,
    inputs: [...(config.inputs ?? []), ...(subscriptionId ? [subscriptionUrl(config, subscriptionId)] : [])],
    out: [...(config.out ?? []), ...(hasBigQuery ? [datasetUrl(config)] : [])],
  };
}

export function topicUrl(config: Config): string | undefined {
  const { topicId: id } = config;
  return (
    id &&
    `pubsub:${id.startsWith('projects/') ? id : `projects/${projectFor('--topic_id', config)}/topics/${id}`}`
  );
}

function subscriptionUrl(config: Config, id: string): string {
  if (id.startsWith('projects/')) return `pubsub:${id}`;
  return `pubsub:projects/${projectFor('--subscription_id', config)}/subscriptions/${id}`;
}

/** A table may be named as `TABLE`, `DATASET.TABLE` or `PROJECT:DATASET.TABLE`, and a dataset likewise. */
function datasetUrl(config: Config): string {
  const [table, ...ofTable] = config.bqTable?.split(/[.:]/).reverse() ?? [];
  const ofDataset = config.bqDataset?.split(/[.:]/).reverse() ?? [];
  const dataset = ofTable[0] ?? ofDataset[0];
  if (!dataset) throw new ChatbeamError('--bq_table needs its dataset. Add --bq_dataset NAME.');
  const project = ofTable[1] ?? ofDataset[1] ?? projectFor('--bq_dataset', config);
  return bigQueryUrl({ project, dataset, table });
}

function projectFor(flag: string, { projectId }: Config): string {
  if (projectId) return projectId;
  throw new ChatbeamError(`${flag} needs its project. Add --project_id PROJECT.`);
}
