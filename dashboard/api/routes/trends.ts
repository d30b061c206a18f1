import { Type } from '@sinclair/typebox';
import { findTrends } from '../../trends/index.js';
import { TREND_KINDS } from '../../options.js';
import { BOTS, oneOf, SCOPE } from '../parameters.js';
import { route } from '../route.js';
import { extentOf, resolveScope } from '../scope.js';
import { firstDated } from '../series.js';
import { Trends } from '../shapes.js';

export const TREND_ROUTES = [
  route(
    {
      path: '/trends',
      summary:
        'The words, pairs, hashtags and emotes that rose most against the time before. ' +
        'With no range, or one that holds all chat, the later half of the newest 40,000 messages',
      parameters: {
        ...SCOPE,
        ...BOTS,
        kind: Type.Optional(oneOf(TREND_KINDS, 'Only terms of this kind.')),
        top: Type.Integer({ minimum: 1, maximum: 500, default: 20, description: 'How many to give.' }),
        sample: Type.Integer({
          minimum: 1,
          default: 200_000,
          description: 'Past this many messages in both periods, count only one in `sampledOneIn` seconds.',
        }),
      },
      answer: Trends,
    },
    async (context, query) => {
      const scope = await resolveScope(context, query);
      const first =
        query.range &&
        ((await firstDated(context, scope)) ?? (await extentOf(context, scope.channel))?.first);
      if (first !== undefined && (scope.from ?? 0) <= first) scope.from = undefined;
      const [found, { imageOf }] = await Promise.all([
        findTrends(context, scope, query),
        context.catalogue(),
      ]);
      const items = found.items.map((item) =>
        item.kind === 'emote' ? { ...item, image: imageOf(item.term, scope.channel) } : item,
      );
      return { ...found, items };
    },
  ),
];
