import { byText } from '../../../model/order.js';
import { sql } from '../../store.js';
import type { Context } from '../context.js';
import { slicePage } from '../paging.js';
import { BOTS, CHANNEL, EMOTE, PAGING, RANGE, SCOPE, text } from '../parameters.js';
import { rankUsers } from '../rankings.js';
import { badParameter, route } from '../route.js';
import { extentOf, resolveScope } from '../scope.js';
import { seriesOver } from '../series.js';
import { EmoteHistory, EmoteSlots, EmoteTotal, pageOf, Ranking } from '../shapes.js';
import { partialSums, total } from '../sums.js';

const DAY = 86_400_000;
const USES = sql`occurrences`;

/** The last day accounts for every common emote, which leaves few rows to group from before it. */
async function lastUses(
  context: Context,
  channel: string,
  options: { withoutBots: boolean },
): Promise<Map<string, string>> {
  const last = (await extentOf(context, channel))?.last ?? 0;
  const split = Math.max(0, last - (last % DAY) - DAY);
  const used = new Map<string, string>();
  for (const range of [{ from: split }, { to: split }]) {
    const rows = await context.store.query<{ emote: string; used: string }>(sql`
      SELECT emote, MAX(window_start) AS used FROM (
        SELECT emote, window_start FROM ${await partialSums(context, 'emote_stats', { channel, ...range }, options)}
        WHERE emote NOT IN ${[...used.keys()].sort()} GROUP BY emote, window_start HAVING SUM(occurrences) > 0
      ) AS used_windows GROUP BY emote`);
    for (const row of rows) used.set(row.emote, row.used);
  }
  return used;
}

export const EMOTE_ROUTES = [
  route(
    {
      path: '/emote_stats',
      summary: "Some emotes' uses, in all and by channel",
      parameters: { emotes: text('Emotes, with commas between them.', 4000), ...SCOPE, ...PAGING },
      answer: pageOf(EmoteTotal),
    },
    async (context, query) => {
      const wanted = new Set(query.emotes.split(',').flatMap((name) => name.trim() || []));
      if (wanted.size === 0) throw badParameter('emotes', 'must name an emote, such as Kappa,LUL');
      const { items: only, next } = slicePage([...wanted], query);
      const scope = await resolveScope(context, query);
      const rows = await context.store.query<{
        emote: string;
        channel: string | null;
        occurrences: number;
      }>(sql`
        SELECT emote, channel, ${total(context, USES)} AS occurrences FROM ${await partialSums(context, 'emote_stats', scope, { only })}
        GROUP BY emote, channel ORDER BY 3 DESC, channel`);
      const { imageOf } = await context.catalogue();
      const items = only.map((emote) => {
        const channels = rows.filter((row) => row.emote === emote && row.occurrences > 0);
        const occurrences = channels.reduce((sum, row) => sum + row.occurrences, 0);
        return { emote, image: imageOf(emote, scope.channel), occurrences, channels };
      });
      return { items, next };
    },
  ),

  route(
    {
      path: '/emote/:emote',
      summary: "An emote's uses over time",
      parameters: { emote: EMOTE, ...SCOPE },
      answer: EmoteHistory,
    },
    async (context, { emote, ...query }) => {
      const { scope, bucket, bucketSeconds, header, fill } = await seriesOver(
        context,
        await resolveScope(context, query),
      );
      const sums = await partialSums(context, 'emote_stats', scope, { bucketSeconds, only: [emote] });
      const rows = await context.store.query<{ bucket: number; uses: number }>(sql`
        SELECT ${bucket} AS bucket, ${total(context, USES)} AS uses FROM ${sums} GROUP BY 1`);
      return {
        emote,
        image: (await context.catalogue()).imageOf(emote, scope.channel),
        occurrences: rows.reduce((sum, row) => sum + row.uses, 0),
        ...header,
        points: fill(rows, (row) => ({ occurrences: row?.uses ?? 0 })),
      };
    },
  ),

  route(
    {
      path: '/emote/:emote/users',
      summary: 'Who uses an emote most',
      parameters: { emote: EMOTE, ...SCOPE, ...BOTS, ...PAGING },
      answer: Ranking,
    },
    async (context, query) => {
      const scope = await resolveScope(context, query);
      const sums = await partialSums(context, 'user_emote_stats', scope, { only: [query.emote] });
      return rankUsers(context, sums, USES, query);
    },
  ),

  route(
    {
      path: '/channel/:channel/emotes',
      summary: "A channel's own emotes, least used first, with their last use",
      parameters: { channel: CHANNEL, ...RANGE, ...BOTS, ...PAGING },
      answer: EmoteSlots,
    },
    async (context, query) => {
      const scope = await resolveScope(context, query);
      const { slotsOf, imageOf } = await context.catalogue();
      const options = { withoutBots: !query.bots };
      const [counts, used] = await Promise.all([
        context.store.query<{ emote: string; uses: number }>(sql`
          SELECT emote, ${total(context, USES)} AS uses FROM ${await partialSums(context, 'emote_stats', scope, options)} GROUP BY emote`),
        lastUses(context, scope.channel!, options),
      ]);
      const uses = new Map(counts.map((row) => [row.emote, row.uses]));

      const listed = slotsOf(scope.channel!);
      const own =
        listed.length > 0
          ? listed
          : [...used.keys()].map((emote) => ({ emote, provider: null, image: imageOf(emote) }));
      const slots = own
        .map((slot) => ({
          ...slot,
          occurrences: uses.get(slot.emote) ?? 0,
          lastUsedAt: used.get(slot.emote) ?? null,
        }))
        .sort(
          (a, b) =>
            a.occurrences - b.occurrences ||
            byText(a.lastUsedAt ?? '', b.lastUsedAt ?? '') ||
            byText(a.emote, b.emote),
        );
      return {
        ...slicePage(slots, query),
        total: slots.length,
        unused: slots.filter((slot) => slot.occurrences === 0).length,
      };
    },
  ),
];
