import { createContext, type Context } from '../api/context.js';
import type { Scope } from '../api/scope.js';
import { storedName } from '../filters.js';
import type { HighlightOptions } from '../highlights/index.js';
import type { Store } from '../store.js';
import { anonymize } from './anonymize.js';
import { readChannels, readReport, type ChannelSpan } from './data.js';
import { renderReport } from './page.js';

/** `limit` is the length of each list (10, and 6 for highlights). */
export interface ReportOptions extends HighlightOptions {
  anonymize?: boolean;
}

/** A report on a scope, as one self-contained page of HTML. `spans` are that scope's channels. */
export async function reportOn(
  context: Context,
  scope: Scope,
  spans: ChannelSpan[],
  options: Pick<ReportOptions, 'limit' | 'anonymize'>,
): Promise<string> {
  const data = await readReport(context, scope, spans, options.limit);
  return renderReport(options.anonymize ? await anonymize(context.store, data, scope) : data);
}

/** A report without a server. It reads only its own range, where a server would scan a billed store whole. */
export async function createReport(store: Store, options: ReportOptions = {}): Promise<string> {
  const { channel, from, to, bots, hiddenChannels } = options;
  const scope = { channel: channel === undefined ? undefined : storedName(channel), from, to };
  const served = createContext({ store, rules: store }, { offline: true, bots, hiddenChannels });
  const context = { ...served, store: { ...store, rollups: undefined } };
  const spans = await readChannels(context, scope);
  const census = spans.map((span) => ({ ...span, newest: span.last }));
  return reportOn({ ...context, census: async () => census }, scope, spans, options);
}
