import type { Message } from '../../model/message.js';

/** After this many records a long file's doubts are told, and its ids are no longer compared. */
export const SETTLED_RECORDS = 20_000;
const MAX_IDS = 100_000;
/** The share of a text log's lines that status lines can explain. */
const MAX_SKIPPED = 0.2;

const COUNTS = ['messages', 'rejected', 'skipped', 'undated', 'anonymous', 'channelless'] as const;
export type DoubtCounts = Record<(typeof COUNTS)[number], number>;

/** Tallies what a file gave, and warns where that is not what a chat log or a table of posts looks like. */
export class Doubts {
  messages = 0;
  rejected = 0;
  /** Records that were taken for no message. */
  skipped = 0;
  isTextLog = false;
  private isSettled = false;
  private undated = 0;
  private anonymous = 0;
  private channelless = 0;

  constructor(
    private readonly warn: (what: string, example?: string) => void,
    /** The hash of the text of each hashed key. The files of one input share it, as they share ids. */
    private readonly texts = new Map<number, number>(),
  ) {}

  get counts(): DoubtCounts {
    return Object.fromEntries(COUNTS.map((name) => [name, this[name]])) as DoubtCounts;
  }

  set counts(counts: DoubtCounts) {
    Object.assign(this, counts).hasJustSettled();
  }

  /** `mayClash` if its id is from a column, which may not be what its name says. */
  add(message: Message, mayClash: boolean): void {
    const { id, platform, text } = message;
    this.messages++;
    if (message.timeAssumed) this.undated++;
    if ((message.username ?? message.userId ?? message.displayName) === null) this.anonymous++;
    if (
      message.channel === null &&
      (platform === 'twitch' || platform === 'youtube' || message.videoOffset !== null)
    )
      this.channelless++;
    if (!mayClash || this.messages > SETTLED_RECORDS) return;
    const key = hash(id, hash(platform ?? message.channel ?? ''));
    const first = this.texts.get(key);
    if (first === undefined) {
      if (this.texts.size < MAX_IDS) this.texts.set(key, hash(text));
    } else if (first !== hash(text)) {
      this.warn(
        'rows with one id differ in text, here or in an earlier file, and only the first of them is stored. Give --columns id=NAME, or id= to do without ids',
        `such as ${JSON.stringify(id.slice(0, 60))}`,
      );
    }
  }

  /** True once, when enough of a long file is read. */
  hasJustSettled(): boolean {
    if (this.isSettled) return false;
    return (this.isSettled = this.messages + this.skipped + this.rejected >= SETTLED_RECORDS);
  }

  tell(isWhole: boolean): void {
    const { messages, undated, anonymous, channelless, skipped } = this;
    const share = (count: number, all = messages): string =>
      `${count} of ${isWhole ? '' : 'the first '}${all}`;
    if (undated > 0) {
      const flags = this.isTextLog ? '--start' : '--columns ts=NAME if a field has it, or else --start';
      this.warn(`its messages with no time are dated now. Give ${flags}`, share(undated));
    }
    if (anonymous * 2 > messages)
      this.warn(
        'most of its messages have no user. Give --columns user=NAME if a field has it',
        share(anonymous),
      );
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

/** 52 bits of two FNV-1a hashes. A number holds no record in memory, and is far cheaper than a digest. */
function hash(text: string, seed = 0): number {
  let low = 0x811c9dc5 ^ seed;
  let high = 0x2545f491 ^ seed;
  for (let at = 0; at < text.length; at++) {
    low = Math.imul(low ^ text.charCodeAt(at), 0x01000193);
    high = Math.imul(high ^ text.charCodeAt(at), 0x5bd1e995);
  }
  return (high >>> 12) * 2 ** 32 + (low >>> 0);
}
