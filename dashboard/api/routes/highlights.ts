import { Type } from '@sinclair/typebox';
import { findHighlights, HIGHLIGHT_FORMATS } from '../../highlights/index.js';
import type { Context } from '../context.js';
import { slicePage } from '../paging.js';
import { oneOf, PAGING, SCOPE, type ScopeQuery } from '../parameters.js';
import { Download, fileName, route } from '../route.js';
import { iso, resolveScope } from '../scope.js';
import { Highlights } from '../shapes.js';
import { startOfNewest } from '../sums.js';

const PARAMETERS = {
  ...SCOPE,
  newest: Type.Optional(
    Type.Integer({
      minimum: 1,
      description: 'Search only the hours that hold this many of the newest messages.',
    }),
  ),
  top: Type.Integer({
    minimum: 1,
    maximum: 500,
    default: 20,
    description: 'How many of the strongest to find.',
  }),
};

async function find(context: Context, query: ScopeQuery & { top: number; newest?: number }) {
  const scope = await resolveScope(context, query);
  const since = query.newest && (await startOfNewest(context, scope, query.newest));
  const options = { ...context.filters, ...scope, from: since ?? scope.from, limit: query.top };
  return { scope, found: await findHighlights(context.store, options), since: since ? iso(since) : null };
}

export const HIGHLIGHT_ROUTES = [
  route(
    {
      path: '/highlights',
      summary: 'The moments when chat erupted, in order of time',
      parameters: { ...PARAMETERS, ...PAGING },
      answer: Highlights,
    },
    async (context, query) => {
      const [{ found, since }, { imageOf }] = await Promise.all([find(context, query), context.catalogue()]);
      const withImages = found.map((highlight) => ({
        ...highlight,
        emotes: highlight.emotes.map((used) => ({ ...used, image: imageOf(used.emote, highlight.channel) })),
      }));
      return { ...slicePage(withImages, query), since };
    },
  ),

  route(
    {
      path: '/highlights/:format',
      summary: 'The highlights as a file',
      parameters: { format: oneOf(['csv', 'edl', 'chapters']), ...PARAMETERS },
      answer: Type.String(),
    },
    async (context, query) => {
      const { extension, contentType, write } = HIGHLIGHT_FORMATS[query.format];
      const { scope, found } = await find(context, query);
      const videos = [...new Set(found.map(({ videoId }) => videoId))];
      const name = fileName(
        [scope.channel, scope.stream?.videoId ?? (videos.length === 1 ? videos[0] : null), 'highlights'],
        extension,
      );
      return new Download(name, contentType, write(found));
    },
  ),
];
