import { ChatbeamError } from '../../model/errors.js';
import { normaliseName } from '../../model/message.js';
import { literal, queryLedger } from '../../ledger/index.js';
import {
  LEAST_USES,
  learnEmotes,
  type ChatLine,
  type LearntEmote,
} from '../../transforms/sentiment/local/learn-emotes.js';
import { saverOf } from './save.js';

export interface EmoteReport {
  channel: string;
  file: string;
  messages: number;
  emotes: LearntEmote[];
}

/** Learns scores for a channel's own emotes from its stored messages, and writes them to `file`. */
export async function trainEmotes(name: string, db: string, file: string): Promise<EmoteReport> {
  const channel = normaliseName(name) ?? '';
  const save = saverOf(file, 'the emote scores', db);
  const { messages, emotes } = await learnEmotes(linesOf(channel, db));
  if (messages === 0) {
    throw new ChatbeamError(`${db} has no messages from #${channel}. Import some with \`chatbeam run\`.`);
  }
  if (emotes.length === 0) {
    throw new ChatbeamError(
      `No emote of its own is in ${LEAST_USES} or more of #${channel}'s messages. Import more, with --emotes.`,
    );
  }
  const rows = emotes.map(({ emote, score, uses }) => `${cellOf(emote)}\t${score}\t${uses}\n`);
  save(`emote\tscore\tuses\n${rows.join('')}`);
  return { channel, file, messages, emotes };
}

/** A spreadsheet would run a name that starts like a formula. The reader drops the invisible character. */
function cellOf(emote: string): string {
  const inert = /^[=+\-@]/.test(emote) ? `\u200b${emote}` : emote;
  return /["#,;|]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

async function* linesOf(channel: string, db: string): AsyncGenerator<ChatLine> {
  const sql = `SELECT epoch_ms(ts)::DOUBLE, username, text, emotes FROM messages
    WHERE channel = ${literal(channel)} AND kind = 'message' ORDER BY ts, id`;
  for await (const { rows } of queryLedger(db, sql)) {
    for (const [ts, username, text, emotes] of rows as [number, string | null, string, string[] | null][]) {
      yield { ts, username, text, emotes: emotes ?? [] };
    }
  }
}
