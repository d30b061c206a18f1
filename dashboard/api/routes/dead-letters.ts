import { Type } from '@sinclair/typebox';
import { sql } from '../../store.js';
import type { Context } from '../context.js';
import { pageClause, toPage } from '../paging.js';
import { PAGING, text } from '../parameters.js';
import { HttpError, route } from '../route.js';
import { DeadLetter, pageOf } from '../shapes.js';

/** A multiple of four, so that the start of a base64 payload can be decoded. */
const SHOWN_CHARACTERS = 2000;

interface LetterRow extends Pick<DeadLetter, 'ts' | 'stage' | 'reason' | 'detail' | 'truncated'> {
  source: string | null;
  shown: string;
  encoding: string;
}

/** A record that could not be read has no channel, so it may be a hidden one's. */
export const canListDeadLetters = ({ filters }: Context): boolean => !filters.hiddenChannels?.length;

function present({ source, shown, encoding, ...letter }: LetterRow): DeadLetter {
  const [, file = source, line] = /^(.+):(\d{1,15})$/s.exec(source ?? '') ?? [];
  const text = encoding === 'base64' ? Buffer.from(shown, 'base64').toString() : shown;
  return { ...letter, file, line: line ? Number(line) : null, text };
}

export const DEAD_LETTER_ROUTES = [
  route(
    {
      path: '/dead_letters',
      summary: 'The records that were set aside and are still open, newest first',
      parameters: {
        stage: Type.Optional(text('`decode`, or the name of the step that failed.', 1000)),
        reason: Type.Optional(text('A reason from /api/health.', 1000)),
        ...PAGING,
      },
      answer: pageOf(DeadLetter),
    },
    async (context, { stage, reason, ...paging }) => {
      if (!canListDeadLetters(context))
        throw new HttpError(
          403,
          "Dead letters may hold hidden channels' messages. Read them with chatbeam query.",
        );
      const chosen = sql.and(
        sql`resolved_at IS NULL`,
        stage && sql`stage = ${stage}`,
        reason && sql`reason = ${reason}`,
      );
      // Many lines fail within a millisecond, and a longer line number is a later one.
      const rows = await context.store.query<LetterRow>(sql`
        SELECT ts, stage, source, reason, detail, encoding, SUBSTR(payload, 1, ${SHOWN_CHARACTERS}) AS shown,
          truncated OR LENGTH(payload) > ${SHOWN_CHARACTERS} AS truncated
        FROM dead_letters WHERE ${chosen}
        ORDER BY ts DESC, LENGTH(COALESCE(source, '')) DESC, source DESC, ${sql.column('key')} ${pageClause(paging)}`);
      return toPage(rows.map(present), paging);
    },
  ),
];
