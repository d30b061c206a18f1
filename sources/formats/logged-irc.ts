import { hasDate, TIME_IN_LINE } from './chat-line.js';
import type { FileFormat } from './file-format.js';
import { isMessage, NO_TIME, tryDecode } from './format.js';
import { TextLog } from './text-log.js';
import { parseClock } from './time.js';
import { decodeIrc } from './twitch-irc.js';

/** What a logger wrote, up to where a line of IRC starts. The end of a time, as in `22:13:20 UTC `, starts none. */
const PREFIX =
  /^[^{"]{0,100}?(?!(?<=\d):\d\d)(?=@[\w/.+-]{1,60}=|:[\w.!@-]{1,200} (?:[A-Z]{3,20}|\d{3}) |P[IO]NG :)/;

/**
 * Raw IRC behind a logger's timestamp. One read of the socket may hold many lines, and only the first is stamped.
 * Twitch's own time wins where a line has it.
 */
export const loggedIrc: FileFormat = (head, file) => {
  const prefixes = head.lines.flatMap((line) => PREFIX.exec(line) ?? []);
  if (prefixes.length * 2 <= head.lines.length || !prefixes.some((prefix) => TIME_IN_LINE.test(prefix)))
    return undefined;
  let stamp: string | undefined;

  const log: TextLog = new TextLog(file, (text, line) => {
    const [prefix = ''] = PREFIX.exec(text) ?? [];
    stamp = TIME_IN_LINE.exec(prefix)?.[0] ?? stamp;
    const raw = text.slice(prefix.length);
    const decoded = tryDecode(decodeIrc, raw);
    if (!isMessage(decoded) || decoded.ts !== NO_TIME || !stamp) return void file.found(raw, line);
    decoded.ts =
      hasDate(stamp) || !stamp.includes(':')
        ? log.timeline.dated(stamp, 'The time', line)
        : log.timeline.atClock(parseClock(stamp));
    return decoded;
  });
  return log;
};
