import { ChatbeamError } from '../../../model/errors.js';
import { MIN_USES, learnEmotes, type ChatLine, type LearntEmote } from '../local/learn-emotes.js';

export interface EmoteReport {
  channel: string;
  messages: number;
  emotes: LearntEmote[];
}

/** Learns scores for a channel's own emotes, and returns the content of their file. `input` names the lines in errors. */
export async function trainEmotes(
  lines: AsyncIterable<ChatLine>,
  input: string,
  channel: string,
): Promise<{ content: string; report: EmoteReport }> {
  const { messages, emotes } = await learnEmotes(lines);
  if (messages === 0) {
    throw new ChatbeamError(`${input} has no messages from #${channel}. Import some with \`chatbeam run\`.`);
  }
  if (emotes.length === 0) {
    throw new ChatbeamError(
      `No emote of its own is in ${MIN_USES} or more of #${channel}'s messages. Import more, with --emotes.`,
    );
  }
  const rows = emotes.map(({ emote, score, uses }) => `${cellOf(emote)}\t${score}\t${uses}\n`);
  return { content: `emote\tscore\tuses\n${rows.join('')}`, report: { channel, messages, emotes } };
}

/** A spreadsheet would run a name that starts like a formula. The reader drops the invisible character. */
function cellOf(emote: string): string {
  const inert = /^[=+\-@]/.test(emote) ? `\u200b${emote}` : emote;
  return /["#,;|]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}
