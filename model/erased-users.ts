import { digest } from './hash.js';
import type { Message } from './message.js';
import type { DeadLetter } from './outcome.js';

/** Stores keep only hashes, so that they do not themselves name who asked to be forgotten. */
export function erasureHash(kind: 'user' | 'message', value: string): string {
  return digest('erased', kind, value);
}

/** The hashes that keep users out. Text is searched in lower case, so each name is there in that too. */
export function userHashes(users: readonly string[]): string[] {
  const names = new Set(users.flatMap((user) => [user, user.toLowerCase()]));
  return [...names].map((name) => erasureHash('user', name));
}

/** A name such as `did:plc:abc` or `mira.bsky.social` is several words. */
const JOINED_WORDS = /[\p{L}\p{N}_]+(?:[.:-]+[\p{L}\p{N}_]+)*/gu;
const MOST_WORDS = 6;

/** The users who are kept out of a store. */
export class ErasedUsers {
  private readonly hashes: Set<string>;
  private readonly verdicts = new Map<string, boolean>();

  constructor(hashes: Iterable<string> = []) {
    this.hashes = new Set(hashes);
  }

  get isEmpty(): boolean {
    return this.hashes.size === 0;
  }

  add(users: readonly string[]): void {
    for (const hash of userHashes(users)) this.hashes.add(hash);
    if (users.length > 0) this.verdicts.clear();
  }

  wrote({ username, userId }: Pick<Message, 'username' | 'userId'>): boolean {
    return this.hashes.size > 0 && (this.has(username) || this.has(userId));
  }

  areInGroup(groupKey: string): boolean {
    return this.hashes.size > 0 && groupKey.split(', ').some((part) => this.has(part));
  }

  /** A message without the alert tags whose groups name them, as when someone else mentions one. */
  untag(message: Message): Message {
    if (this.hashes.size === 0 || !message.alertTags) return message;
    const alertTags = message.alertTags.filter((tag) => !this.areInGroup(tag.slice(tag.indexOf('\n') + 1)));
    return alertTags.length === message.alertTags.length ? message : { ...message, alertTags };
  }

  /** Whether a dead letter's payload has one's name or id in it, as whole words. */
  appearIn({ payload, encoding }: Pick<DeadLetter, 'payload' | 'encoding'>): boolean {
    if (this.hashes.size === 0) return false;
    const text = encoding === 'base64' ? Buffer.from(payload, 'base64').toString() : payload;
    for (const run of new Set(text.toLowerCase().match(JOINED_WORDS))) {
      const parts = run.split(/([.:-]+)/);
      for (let first = 0; first < parts.length; first += 2) {
        const end = Math.min(parts.length, first + 2 * MOST_WORDS);
        for (let last = first; last < end; last += 2) {
          if (this.has(parts.slice(first, last + 1).join(''))) return true;
        }
      }
    }
    return false;
  }

  has(user: string | null): boolean {
    if (user == null) return false;
    let verdict = this.verdicts.get(user);
    if (verdict === undefined) {
      if (this.verdicts.size >= 200_000) this.verdicts.clear();
      this.verdicts.set(user, (verdict = this.hashes.has(erasureHash('user', user))));
    }
    return verdict;
  }
}
