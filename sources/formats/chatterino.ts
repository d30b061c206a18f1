// Logs of chat clients: local times of day, or no times, between headers that give the date and zone.
import { hasDate, lineOf, speakersIn, splitStamp, STATUS_LINE, type Speakers } from './chat-line.js';
import type { FileFormat, Head, LogFile } from './file-format.js';
import { isMessage, NOT_A_MESSAGE } from './format.js';
import { hasChatterinoName } from './paths.js';
import { NO_STAMP, TextLog } from './text-log.js';
import { parseClock, parseTime } from './time.js';

const CHATTERINO = /^\s*#\s(?:(Start)|Stop)\slogging\sat\s(\d{4}-\d\d-\d\d\s\d\d:\d\d:\d\d)(.*)/s;
/** Chatty also puts a dash between sessions. */
const CHATTY = /^\s*(?:#\sLog\s(?:(started)|closed):\s(\d{4}-\d\d-\d\d\s\d\d:\d\d:\d\d)(.*)|-\s*$)/s;
const JOINED = /^You have joined #(\w+)/;

const startsWith = ({ lines }: Head, header: RegExp): boolean =>
  lines.slice(0, 3).some((line) => header.exec(line)?.[2]);

/** Other tools name their files as Chatterino does, and write no header. */
export const chatterino: FileFormat = (head, file) => {
  const bodies = head.lines.flatMap((line) => splitStamp(line)?.body ?? []);
  const isNamed = hasChatterinoName(file.path) && bodies.length > 0;
  if (startsWith(head, CHATTERINO)) return clientLog(file, CHATTERINO, 'logins', isNamed);
  return isNamed ? clientLog(file, CHATTERINO, speakersIn(bodies), true) : undefined;
};

export const chatty: FileFormat = (head, file) =>
  startsWith(head, CHATTY) ? clientLog(file, CHATTY, 'angled', false) : undefined;

/** `isStamped` is whether the lines since the last header have had times. */
function clientLog(file: LogFile, headers: RegExp, speakers: Speakers, isStamped: boolean): TextLog {
  let isStarted = false;
  let joined: string | undefined;

  const log: TextLog = new TextLog(file, (text, line) => {
    const { timeline } = log;
    const header = headers.exec(text);
    if (header?.[1]) {
      timeline.restart(parseTime(header[2], 'The header'), header[3].trim().slice(0, 60), line);
      [isStamped, isStarted] = [false, true];
    }
    if (header) return undefined;
    const parts = splitStamp(text);
    if (!parts && (isStamped || !isStarted)) return NO_STAMP;
    const [prefix = '', channel = parts?.channel] = (!parts && /^#(\w+) /.exec(text)) || [];
    const body = parts?.body ?? text.slice(prefix.length).trimStart();
    isStamped ||= parts !== undefined;
    if (headers === CHATTY) joined = JOINED.exec(body)?.[1] ?? joined;
    const message = lineOf(body, speakers);
    // Chatty starts all speech with a bracket.
    if (message === NOT_A_MESSAGE && headers === CHATTY && !body.includes('<')) return STATUS_LINE;
    if (!isMessage(message)) return message;
    if (!parts) {
      file.assume('its lines have no times, and were given that of the header above them');
      message.ts = timeline.previous;
    } else if (hasDate(parts.stamp)) {
      message.ts = timeline.dated(parts.stamp, 'The time', line);
    } else {
      message.ts = timeline.atClock(parseClock(parts.stamp));
    }
    return log.inChannel(message, channel ?? joined);
  });
  return log;
}
