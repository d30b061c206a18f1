import { isUndated } from '../../model/undated.js';
import { createContext, type Context } from '../api/context.js';
import type { Scope } from '../api/scope.js';
import { storedName, type Filters } from '../filters.js';
import { partsOf, readChats, type Chat, type Part } from '../parts.js';
import type { Store } from '../store.js';
import { anonymize } from './anonymize.js';
import { readReport, readSummary, spanOf, type ReportData } from './data.js';
import { renderParts, renderReport } from './page.js';

export interface ReportOptions extends Filters, Omit<Scope, 'user'> {
  /** The length of each list (10, and 6 for highlights). */
  limit?: number;
  anonymize?: boolean;
}

/** Only this many parts, the busiest, are shown in full. The others are a row of the contents. */
const MOST_SHOWN = 25;

/** The chat outside videos is drawn over its own time, and not that of the videos beside it. */
function narrowed({ scope, chats }: Part): Scope {
  if (scope.stream) return scope;
  const { began, ended } = spanOf(chats);
  return { ...scope, from: Math.max(scope.from ?? 0, began - (began % 60_000)), to: scope.to ?? ended + 1 };
}

/** A report on a scope, as one self-contained page of HTML. `chats` are those of the scope. */
export async function reportOn(
  context: Context,
  scope: Scope,
  chats: Chat[],
  { limit, anonymize: isAnonymous = false }: Pick<ReportOptions, 'limit' | 'anonymize'>,
): Promise<string> {
  async function read(part: Part): Promise<ReportData> {
    const data = await readReport(context, part.scope, part.chats, limit);
    return isAnonymous ? anonymize(context.store, data, part.scope) : data;
  }
  const parts = await partsOf(context, scope, chats);
  if (parts.length === 1) return renderReport(await read(parts[0]));

  const busiest = parts.toSorted((a, b) => spanOf(b.chats).messages - spanOf(a.chats).messages);
  const entries = [];
  let videos = 0;
  for (const part of parts) {
    const [{ channel, video }] = part.chats;
    const name =
      video === null ? 'Chat outside videos' : `Video ${isAnonymous ? ++videos : video || 'without a name'}`;
    const data = busiest.indexOf(part) < MOST_SHOWN && (await read({ ...part, scope: narrowed(part) }));
    entries.push({
      ...spanOf(part.chats),
      name,
      channel: isAnonymous || video === null ? null : channel,
      data: data && { ...data, subject: name },
    });
  }
  return renderParts(await readSummary(context, scope, chats, isAnonymous), entries);
}

/** A report without a server. Unless it has parts, it reads only its own range, where a server would scan a billed store whole. */
export async function createReport(store: Store, options: ReportOptions = {}): Promise<string> {
  const { channel, from, to, only, stream, bots, hiddenChannels } = options;
  const scope = { channel: channel === undefined ? undefined : storedName(channel), from, to, only, stream };
  const served = createContext({ store, rules: store }, { offline: true, bots, hiddenChannels });
  const context = { ...served, store: { ...store, rollups: undefined } };
  const chats = await readChats(context, scope);
  const census = chats.map((chat) => ({
    ...chat,
    newest: chat.last,
    dated: isUndated(chat.first) ? null : chat.first,
  }));
  return reportOn({ ...context, census: async () => census }, scope, chats, options);
}
