import { Type } from '@sinclair/typebox';
import { isUndated } from '../../../model/undated.js';
import { readChats } from '../../parts.js';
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
      const chats = await readChats(context, scope);
      if (chats.length === 0) throw new HttpError(404, 'Nothing was said in this range.', 'range');
      const time = scope.stream?.startedAt ?? chats.reduce((most, { last }) => Math.max(most, last), 0);
      const names = query.anonymize ? ['chat'] : [scope.channel, scope.stream?.videoId];
      const name = fileName([...names, isUndated(time) ? null : iso(time).slice(0, 10), 'report'], 'html');
      const page = await reportOn(context, scope, chats, { anonymize: query.anonymize });
      return new Download(name, 'text/html; charset=utf-8', page);
    },
  ),
];
