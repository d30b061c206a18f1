import { Type } from '@sinclair/typebox';
import { readChannels } from '../../report/data.js';
import { reportOn } from '../../report/index.js';
import { SCOPE } from '../parameters.js';
import { Download, fileName, HttpError, route } from '../route.js';
import { iso, resolveScope } from '../scope.js';

export const REPORT_ROUTES = [
  route(
    {
      path: '/report',
      summary: 'A report, as one self-contained page of HTML',
      parameters: {
        ...SCOPE,
        anonymize: Type.Boolean({ default: false, description: 'Whether to leave out names.' }),
      },
      answer: Type.String(),
    },
    async (context, query) => {
      const scope = await resolveScope(context, query);
      const spans = await readChannels(context, scope);
      if (spans.length === 0) throw new HttpError(404, 'Nothing was said in this range.', 'range');
      const day = iso(spans.reduce((most, { last }) => Math.max(most, last), 0)).slice(0, 10);
      const name = fileName([query.anonymize ? 'chat' : scope.channel, day, 'report'], 'html');
      const page = await reportOn(context, scope, spans, { anonymize: query.anonymize });
      return new Download(name, 'text/html; charset=utf-8', page);
    },
  ),
];
