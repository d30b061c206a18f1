import { keyScope, type Message } from '../../model/message.js';
import { NO_ID, NO_TIME } from '../formats/format.js';

/** How many ids of a file are remembered, to see whether one comes back with another text. */
const MAX_IDS = 20_000;
/** The share of a text log's lines that status lines can explain. */
const MAX_SKIPPED = 0.2;

/** Tallies what a file gave, and warns where that is not what a chat log or a table of posts looks like. */
export class Doubts {
  messages = 0;
  rejected = 0;
  /** Records that were taken for no message. */
  skipped = 0;
  isTextLog = false;
  private undated = 0;
  private anonymous = 0;
  private channelless = 0;
  private readonly byId = new Map<string, { scope: string; text: string }>();

  constructor(private readonly warn: (what: string, example?: string) => void) {}

  /** Takes a message before it gets an id or a time that its record lacks. `mayClash` if its id was a guess. */
  add(message: Message, mayClash: boolean): void {
    const { id, platform, text } = message;
    this.messages++;
    if (message.ts === NO_TIME) this.undated++;
    if ((message.username ?? message.userId ?? message.displayName) === null) this.anonymous++;
    if (
      message.channel === null &&
      (platform === 'twitch' || platform === 'youtube' || message.videoOffset !== null)
    )
      this.channelless++;
    if (!mayClash || id === NO_ID || this.messages > MAX_IDS) return;
    const [first, scope] = [this.byId.get(id), keyScope(message)];
    if (!first) this.byId.set(id, { scope, text });
    else if (first.scope === scope && first.text !== text) {
      this.warn(
        'rows with one id differ in text, and only the first of them is stored. Give --columns id=NAME, or id= to do without ids',
        `such as ${JSON.stringify(id.slice(0, 60))}`,
      );
    }
  }

  /** Call it when all that the file has so far is read. */
  tell(): void {
    const { messages, undated, anonymous, channelless, skipped } = this;
    const share = (count: number, all = messages): string => `${count} of ${all}`;
    if (undated > 0) {
      const flags = this.isTextLog ? '--start' : '--columns ts=NAME or --start';
      this.warn(`its messages with no time are dated now. Give ${flags}`, share(undated));
    }
    if (anonymous * 2 > messages)
      this.warn('most of its messages have no user. Give --columns user=NAME', share(anonymous));
    if (channelless * 2 > messages)
      this.warn('most of its messages name no channel, and so have none. Give --channel', share(channelless));
    const lines = messages + skipped + this.rejected;
    if (this.isTextLog && skipped > MAX_SKIPPED * lines) {
      this.warn(
        'many of its lines were skipped, as nobody seems to speak in them. If they are chat, give --line-format',
        share(skipped, lines),
      );
    } else if (!this.isTextLog && skipped > messages) {
      this.warn(
        'most of its records were skipped, as they seem to be no messages. If they are, give --columns text=NAME',
        share(skipped, lines),
      );
    }
  }
}
