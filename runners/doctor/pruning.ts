import { parseAddress, quotedName } from '../../clients/bigquery-address.js';
import { BIGQUERY_REST } from '../../clients/bigquery-check.js';
import { uncheckedIfDenied, unlessMissing } from '../../clients/google-rest.js';
import { ChatbeamError, UncheckedError } from '../../model/errors.js';
import { MESSAGES } from '../../model/tables.js';

/** One of each shape: the deduplicated rows, a grouping of them, and a join with their lists. */
const VIEWS = ['messages', 'channel_stats', 'emote_stats'];

/** Compares free dry runs of each view over all days, and over a day on which nothing was said. */
export async function checkPruning(url: string): Promise<string> {
  const address = parseAddress(url);
  const { project, dataset, table = MESSAGES.name } = address;
  const defaultDataset = { projectId: project, datasetId: dataset };
  const missing = (): never => {
    throw new UncheckedError("The dataset lacks chatbeam's views. Check again after a run, or add --smoke.");
  };
  const estimate = async (view: string, filter: string): Promise<number> => {
    const query = `SELECT * FROM ${quotedName(address, view)} WHERE day ${filter} DATE '1971-01-01'`;
    const asking = BIGQUERY_REST.call<{ statistics?: { totalBytesProcessed?: string } }>(
      `bigquery/v2/projects/${project}/jobs`,
      {
        action: `estimate a query of ${view}`,
        role: 'roles/bigquery.jobUser and roles/bigquery.dataViewer',
        method: 'POST',
        body: {
          configuration: {
            dryRun: true,
            query: { query, defaultDataset, useLegacySql: false, useQueryCache: false },
          },
        },
      },
    );
    const job = (await unlessMissing(asking).catch(uncheckedIfDenied)) ?? missing();
    return Number(job.statistics?.totalBytesProcessed ?? NaN);
  };

  const looking = BIGQUERY_REST.call<{ numBytes?: string }>(
    `bigquery/v2/projects/${project}/datasets/${dataset}/tables/${encodeURIComponent(table)}`,
    { action: `look at the table ${table}`, role: 'roles/bigquery.metadataViewer' },
  );
  const { numBytes } = (await unlessMissing(looking).catch(uncheckedIfDenied)) ?? missing();
  const seen: string[] = [];
  for (const view of VIEWS) {
    const [all, one] = [await estimate(view, '>='), await estimate(view, '=')];
    if (!Number(numBytes) || !all || Number.isNaN(one)) {
      throw new UncheckedError(
        'No stored bytes were reported, as for an empty table or rows that were just streamed. Check again in two hours.',
      );
    }
    if (one >= all) {
      throw new ChatbeamError(
        `A query of one day of ${view} would scan all ${all} bytes. See with \`bq show ${project}:${dataset}.${table}\` ` +
          'that the table is partitioned by day on ts. If it is not, write to a new dataset. If it is, report this as a bug.',
      );
    }
    seen.push(`${view} ${one} of ${all}`);
  }
  return `Bytes scanned for an empty day: ${seen.join(', ')}.`;
}
