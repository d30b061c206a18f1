import { normaliseName, type Message } from '../../model/message.js';
import type { FileFormat, LogFile, Splitter } from './file-format.js';
import { isMessage } from './format.js';
import { JsonScanner } from './json-scanner.js';
import { objectOf, parseJson } from './json.js';
import { parseRecord } from './parse.js';
import { channelFinder } from './paths.js';

const OWN_START = /^\{\s*"(FileInfo|embeddedData)"\s*:|^\{\s*"emotes"\s*:\s*\{\s*"(third|first)Party"/;
const COMMENTS = /"comments"\s*:\s*\[/;
const OWN_KEYS = /"content_offset_seconds"|"streamer"\s*:\s*\{/;

const COMMENT = 'comments.*';
const METADATA_PATHS = new Set([
  'streamer',
  'video',
  'embeddedData.thirdParty.*.name',
  'emotes.thirdParty.*.name',
]);
const MAX_EMOTES = 100_000;

/** TwitchDownloader's JSON: one object with the comments, what they belong to, and perhaps gigabytes of images. */
export const twitchDownloader: FileFormat = (head, file) => {
  const text = head.text.trimStart();
  const isOurs = OWN_START.test(text) || (text[0] === '{' && COMMENTS.test(text) && OWN_KEYS.test(text));
  return isOurs ? new VideoChat(file) : undefined;
};

class VideoChat implements Splitter {
  /** The names of third-party emotes come last, so a survey reads to the end. */
  readonly needsLookahead = true;
  private hasMessage = false;
  private readonly channelInPath: () => string | null;
  private readonly scanner = new JsonScanner({
    selects: (path) =>
      path === COMMENT ? !(this.file.isSurvey && this.hasMessage) : METADATA_PATHS.has(path),
    limitsValueDepth: true,
    onValue: (path, bytes, line) =>
      path === COMMENT ? this.comment(bytes, line) : this.readMetadata(path, bytes),
  });

  constructor(private readonly file: LogFile) {
    this.channelInPath = channelFinder(file);
  }

  write(block: Buffer): void {
    this.scanner.write(block);
  }

  end(): boolean {
    return this.scanner.end();
  }

  private comment(bytes: Buffer, line: number): void {
    parseRecord(
      bytes,
      (decoded) => {
        this.hasMessage ||= isMessage(decoded);
        this.file.decoded(isMessage(decoded) ? this.complete(decoded) : decoded, bytes, line);
      },
      this.file.objects,
    );
  }

  private complete(message: Message): Message {
    const { channel, videoId, emotes } = this.file.metadata;
    message.channel = channel ?? this.channelInPath();
    message.videoId ??= videoId ?? null;
    if (emotes)
      message.emotes = [...message.emotes, ...message.text.split(' ').filter((word) => emotes.has(word))];
    return message;
  }

  private readMetadata(path: string, bytes: Buffer): void {
    const { metadata } = this.file;
    let value: unknown;
    try {
      value = parseJson(bytes.toString());
    } catch {
      return this.file.assume(`its "${path}" is broken, and was left out`);
    }
    const { id, login, name, user_name: owner } = objectOf(value);
    if (path === 'streamer') {
      metadata.channel = nameIn(login) ?? nameIn(name) ?? metadata.channel;
    } else if (path === 'video') {
      metadata.channel ??= nameIn(owner);
      metadata.videoId = typeof id === 'string' || typeof id === 'number' ? String(id) : null;
    } else if (typeof value === 'string' && (metadata.emotes ??= new Set()).size < MAX_EMOTES) {
      metadata.emotes.add(value);
    }
  }
}

function nameIn(value: unknown): string | null {
  return typeof value === 'string' ? normaliseName(value) : null;
}
