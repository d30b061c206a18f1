import { ChatbeamError } from '../model/errors.js';
import { parseAddress } from './bigquery-address.js';
import { GoogleRest, uncheckedIfDenied, unlessMissing } from './google-rest.js';

export const BIGQUERY_REST = new GoogleRest({
  title: 'BigQuery',
  host: 'bigquery.googleapis.com',
  variable: 'BIGQUERY_EMULATOR_HOST',
});

/** Looks at a dataset without changing it. */
export async function checkDataset(url: string): Promise<void> {
  const { project, dataset } = parseAddress(url);
  const asking = BIGQUERY_REST.call(`bigquery/v2/projects/${project}/datasets/${dataset}`, {
    action: `look at the BigQuery dataset ${project}.${dataset}`,
    role: 'roles/bigquery.metadataViewer',
  });
  if (await unlessMissing(asking).catch(uncheckedIfDenied)) return;
  throw new ChatbeamError(
    `The BigQuery dataset ${project}.${dataset} does not exist. Create it with \`bq mk --dataset ${project}:${dataset}\`.`,
  );
}
