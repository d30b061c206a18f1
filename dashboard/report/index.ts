import { byText } from '../../model/order.js';
import { createContext, type Context } from '../api/context.js';
import type { Scope } from '../api/scope.js';
import { inChannel, storedName } from '../filters.js';
import type { HighlightOptions } from '../highlights/index.js';
import { sql, type Store } from '../store.js';
import { anonymize } from './anonymize.js';
import { readChannels, readReport, type ChannelSpan } from './data.js';
import { renderReport } from './page.js';

/** `limit` is the length of each list (10, and 6 for highlights). */
export interface ReportOptions extends HighlightOptions, Pick<Scope, 'stream'> {
  anonymize?: boolean;
}

/** Videos that have only offsets share no clock with anything, so each is a part of its own, after the rest. */
function partsOf(scope: Scope, spans: ChannelSpan[]): [Scope, ChannelSpan[]][] {
  const dated = spans.filter(({ video }) => video === null);
  if (scope.stream || dated.length === spans.length) return [[scope, spans]];
  const parts = spans
    .filter(({ video }) => video !== null)
    .sort((a, b) => byText(`${a.channel} ${a.video}`, `${b.channel} ${b.video}`))
    .map((span): [Scope, ChannelSpan[]] => {
      const only = sql.and(inChannel(span.channel), sql`COALESCE(video_id, '') = ${span.video}`);
      return [{ ...scope, only, from: scope.from ?? 0, to: span.last + 1 }, [span]];
    });
  const first = dated.reduce((least, span) => Math.min(least, span.first), Infinity);
  const from = Math.max(scope.from ?? 0, first - (first % 60_000));
  return dated.length > 0 ? [[{ ...scope, from }, dated], ...parts] : parts;
}

/** A report on a scope, as one self-contained page of HTML. `spans` are that scope's channels. */
export async function reportOn(
  context: Context,
  scope: Scope,
  spans: ChannelSpan[],
  options: Pick<ReportOptions, 'limit' | 'anonymize'>,
): Promise<string> {
  const parts = [];
  for (const [part, own] of partsOf(scope, spans)) {
    const data = await readReport(context, part, own, options.limit);
    parts.push(options.anonymize ? await anonymize(context.store, data, part) : data);
  }
  return renderReport(parts);
}

/** A report without a server. It reads only its own range, where a server would scan a billed store whole. */
export async function createReport(store: Store, options: ReportOptions = {}): Promise<string> {
  const { channel, from, to, only, stream, bots, hiddenChannels } = options;
  const scope = { channel: channel === undefined ? undefined : storedName(channel), from, to, only, stream };
  const served = createContext({ store, rules: store }, { offline: true, bots, hiddenChannels });
  const context = { ...served, store: { ...store, rollups: undefined } };
  const spans = await readChannels(context, scope);
  const census = spans.map((span) => ({
    ...span,
    newest: span.last,
    dated: span.video === null ? span.first : null,
  }));
  return reportOn({ ...context, census: async () => census }, scope, spans, options);
}
