import { chatOf, hasDate, splitStamp } from './chat-line.js';
import type { FileFormat } from './file-format.js';
import { NOT_A_MESSAGE } from './format.js';
import { hasChatterinoName } from './paths.js';
import { NO_STAMP, TextLog } from './text-log.js';
import { parseClock, parseTime } from './time.js';

const HEADER = /^\s*#\s(Start|Stop)\slogging\sat\s(\d{4}-\d\d-\d\d\s\d\d:\d\d:\d\d)(.*)/s;

/** Chatterino's logs: local times of day, or no times, between headers that give the date and zone. */
export const chatterino: FileFormat = (head, file) => {
  const isNamed = hasChatterinoName(file.path) && head.lines.some((line) => splitStamp(line));
  if (!isNamed && !head.lines.slice(0, 3).some((line) => HEADER.test(line))) return undefined;
  /** Whether the lines since the last header have had times. */
  let isStamped = isNamed;
  let isStarted = false;

  const log: TextLog = new TextLog(file, (text, line) => {
    const { timeline } = log;
    const header = HEADER.exec(text);
    if (header?.[1] === 'Start') {
      timeline.restart(parseTime(header[2], 'The header'), header[3].trim().slice(0, 60), line);
      [isStamped, isStarted] = [false, true];
    }
    if (header) return undefined;
    const parts = splitStamp(text);
    if (parts) {
      isStamped = true;
      const { stamp, body, channel } = parts;
      const message = chatOf(body);
      if (!message) return NOT_A_MESSAGE;
      message.ts = hasDate(stamp)
        ? timeline.dated(stamp, 'The time', line)
        : timeline.atClock(parseClock(stamp));
      return log.inChannel(message, channel);
    }
    if (isStamped || !isStarted) return NO_STAMP;
    const [prefix = '', channel] = /^#(\w+) /.exec(text) ?? [];
    const message = chatOf(text.slice(prefix.length).trimStart());
    if (!message) return NOT_A_MESSAGE;
    file.assume('its lines have no times, and were given that of the header above them');
    message.ts = timeline.previous;
    return log.inChannel(message, channel);
  });
  return log;
};
