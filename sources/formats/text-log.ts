import type { Message } from '../../model/message.js';
import { anyChatOf, chatOf, hasDate, lineOf, LOG_LEVELS, speakersIn, splitStamp } from './chat-line.js';
import type { FileFormat, LogFile, Splitter } from './file-format.js';
import { Fault, isMessage, NO_TIME, NOT_A_MESSAGE, type DecodedRecord } from './format.js';
import { channelFinder } from './paths.js';
import { textLines } from './text-lines.js';
import { parseClock } from './time.js';
import { parseOffset, Timeline } from './timeline.js';

export const NO_STAMP = new Fault('unknown format', 'The line does not start with a time, as the others do.');

/** The share of names with spaces or punctuation past which a file with no times is taken for notes. */
const MAX_ODD_NAME_SHARE = 0.1;

/** A log with a line of text for each message. `decode` gives nothing for a line that is no record. */
export class TextLog implements Splitter {
  private readonly lines: Splitter;
  private readonly channelInPath: () => string | null;

  constructor(
    file: LogFile,
    decode: (text: string, line: number) => DecodedRecord | undefined,
    readonly timeline = new Timeline(file),
  ) {
    this.channelInPath = channelFinder(file);
    this.lines = textLines(file, (text, line) => {
      let decoded: DecodedRecord | undefined;
      try {
        decoded = decode(text, line);
      } catch (error) {
        if (!(error instanceof Fault)) throw error;
        decoded = error;
      }
      if (decoded) file.decoded(decoded, text, line);
    });
  }

  get needsLookahead(): boolean {
    return this.timeline.needsLookahead;
  }

  write(block: Buffer): void {
    this.lines.write(block);
  }

  end(): boolean {
    this.lines.end();
    this.timeline.end();
    return false;
  }

  inChannel(message: Message, stated: string | undefined): Message {
    message.channel = stated?.toLowerCase() ?? this.channelInPath();
    return message;
  }
}

/**
 * Lines that start with a date, a time of day or a video offset: justlog, rustlog, OverRustle and
 * TwitchDownloader.
 */
export const stampedLog: FileFormat = (head, file) => {
  const sample = head.lines.flatMap((line) => splitStamp(line) ?? []);
  const speakers = sample.flatMap(({ body }) => chatOf(body)?.username ?? []);
  const isChat = sample.some(({ channel }) => channel) || speakers.some((name) => !LOG_LEVELS.test(name));
  if (!isChat || sample.length * 2 < head.lines.length) return undefined;
  const style = speakersIn(sample.map(({ body }) => body));
  let isVideo: boolean | undefined;

  const log: TextLog = new TextLog(file, (text, line) => {
    const { timeline } = log;
    const parts = splitStamp(text);
    if (!parts) return NO_STAMP;
    const { stamp, body, channel } = parts;
    const isDated = hasDate(stamp);
    const isOffset = !isDated && (isVideo ??= timeline.startsWithOffset(stamp));
    // TwitchDownloader and OverRustle write nothing but chat.
    const isAllChat = !channel && style !== 'angled' && (isOffset || stamp.endsWith('UTC'));
    const message = isAllChat ? (anyChatOf(body) ?? NOT_A_MESSAGE) : lineOf(body, channel ? 'logins' : style);
    if (!isMessage(message)) return message;
    if (isDated) {
      message.ts = timeline.dated(stamp, 'The time', line);
    } else if (isOffset) {
      message.videoOffset = timeline.unwrap(parseOffset(stamp));
      message.ts = timeline.atOffset(message.videoOffset);
    } else {
      message.ts = timeline.atClock(parseClock(stamp));
    }
    return log.inChannel(message, channel);
  });
  return log;
};

/**
 * TwitchDownloader's text with no times. Settings and notes have the same shape, so it takes two lines, and
 * all must fit.
 */
export const untimedLog: FileFormat = (head, file) => {
  const speakers = head.lines.map((line) => anyChatOf(line)?.username);
  if (speakers.length < 2 || speakers.some((name) => !name || LOG_LEVELS.test(name))) return undefined;
  if (head.lines.filter((line) => !chatOf(line)).length > MAX_ODD_NAME_SHARE * speakers.length)
    return undefined;
  if (/\.(ya?ml|md)$/i.test(file.path)) return undefined;
  const { start } = file.settings;

  const log: TextLog = new TextLog(file, (text) => {
    const message = anyChatOf(text);
    if (!message)
      return new Fault('unknown format', 'The line does not start with a name, as the others do.');
    message.ts = start?.time ?? NO_TIME;
    return log.inChannel(message, undefined);
  });
  return log;
};
