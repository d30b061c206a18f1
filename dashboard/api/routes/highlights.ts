import { Type } from '@sinclair/typebox';
import { findHighlights, HIGHLIGHT_FORMATS } from '../../highlights/index.js';
import type { Context } from '../context.js';
import { slicePage } from '../paging.js';
import { oneOf, PAGING, SCOPE, type ScopeQuery } from '../parameters.js';
import { Download, route } from '../route.js';
import { resolveScope } from '../scope.js';
import { Highlight, pageOf } from '../shapes.js';

const PARAMETERS = {
  ...SCOPE,
  top: Type.Integer({
    minimum: 1,
    maximum: 500,
    default: 20,
    description: 'How many of the strongest to find.',
  }),
};

async function find(context: Context, query: ScopeQuery & { top: number }) {
  return findHighlights(context.store, {
    ...context.filters,
    ...(await resolveScope(context, query)),
    limit: query.top,
  });
}

export const HIGHLIGHT_ROUTES = [
  route(
    {
      path: '/highlights',
      summary: 'The moments when chat erupted, in order of time',
      parameters: { ...PARAMETERS, ...PAGING },
      answer: pageOf(Highlight),
    },
    async (context, query) => {
      const [found, { imageOf }] = await Promise.all([find(context, query), context.catalogue()]);
      const withImages = found.map((highlight) => ({
        ...highlight,
        emotes: highlight.emotes.map((used) => ({ ...used, image: imageOf(used.emote, highlight.channel) })),
      }));
      return slicePage(withImages, query);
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
      return new Download(`highlights.${extension}`, contentType, write(await find(context, query)));
    },
  ),
];
