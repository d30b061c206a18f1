import type { HighlightOptions } from '../highlights/index.js';
import type { Store } from '../store.js';
import { anonymize } from './anonymize.js';
import { readReport } from './data.js';
import { renderReport } from './page.js';

/** `limit` is the length of each list (10, and 6 for highlights). */
export interface ReportOptions extends HighlightOptions {
  anonymize?: boolean;
}

/** A report on the stored messages, as one self-contained page of HTML. */
export async function createReport(store: Store, options: ReportOptions = {}): Promise<string> {
  const data = await readReport(store, options);
  return renderReport(options.anonymize ? await anonymize(store, data, options) : data);
}
