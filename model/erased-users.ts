import type { Account, User } from './events.js';
import { digest } from './hash.js';
import { authorOf, type Payload } from './letter-author.js';
import type { Message } from './message.js';

/** Stores keep only hashes, so that they do not themselves name who asked to be forgotten. */
export function erasureHash(kind: 'user' | 'message' | 'account', value: string): string {
  return digest('erased', kind, value);
}

/** Stands for the platform of a dead letter that shows none. */
const UNKNOWN_PLATFORM = '\0';

const accountKey = (platform: string, column: Account['column'], name: string): string =>
  `${column}\n${platform}\n${name}`;

/** The hashes that keep users out. Dead letters are searched in lower case, so each name is there in that too. */
export function userHashes(users: readonly User[]): string[] {
  const hashes = users.flatMap((user) => {
    if (typeof user === 'string') return [user, user.toLowerCase()].map((name) => erasureHash('user', name));
    const { platform, column, name } = user;
    const inLetters = [platform, UNKNOWN_PLATFORM].map((one) => accountKey(one, column, name.toLowerCase()));
    return [accountKey(platform, column, name), ...inLetters].map((key) => erasureHash('account', key));
  });
  return [...new Set(hashes)];
}

/** The users who are kept out of a store. */
export class ErasedUsers {
  private readonly hashes: Set<string>;
  /** Hashing is slow, so each answer is cached. */
  private readonly verdicts = { user: new Map<string, boolean>(), account: new Map<string, boolean>() };

  constructor(hashes: Iterable<string> = []) {
    this.hashes = new Set(hashes);
  }

  get isEmpty(): boolean {
    return this.hashes.size === 0;
  }

  add(users: readonly User[]): void {
    for (const hash of userHashes(users)) this.hashes.add(hash);
    if (users.length > 0) for (const cache of Object.values(this.verdicts)) cache.clear();
  }

  wrote({ platform, username, userId }: Pick<Message, 'platform' | 'username' | 'userId'>): boolean {
    if (this.isEmpty) return false;
    return this.hasAccount(platform, 'username', username) || this.hasAccount(platform, 'user_id', userId);
  }

  /** Whether one of them is a dead letter's author. A letter that only mentions one is somebody else's. */
  wroteLetter(letter: Payload): boolean {
    if (this.isEmpty) return false;
    const { platform, logins, ids } = authorOf(letter);
    const isErased = (column: Account['column']) => (name: string) =>
      this.hasAccount(platform ?? UNKNOWN_PLATFORM, column, name);
    // Beside another login and no platform, the same id may be another platform's.
    const trustedIds = platform || logins.length === 0 || logins === ids ? ids : [];
    return logins.some(isErased('username')) || trustedIds.some(isErased('user_id'));
  }

  /** Whether a login or id is one of theirs. With no `platform` to go by, it is theirs on any. */
  areCalled(column: Account['column'], name: string, platform: string | null = UNKNOWN_PLATFORM): boolean {
    return [name, name.toLowerCase()].some((form) => this.hasAccount(platform, column, form));
  }

  areInGroup(groupKey: string): boolean {
    return !this.isEmpty && groupKey.split(', ').some((part) => this.hasName(part));
  }

  /** A message without the alert tags whose groups name them, as when someone else mentions one. */
  untag(message: Message): Message {
    if (this.isEmpty || !message.alertTags) return message;
    const alertTags = message.alertTags.filter((tag) => !this.areInGroup(tag.slice(tag.indexOf('\n') + 1)));
    return alertTags.length === message.alertTags.length ? message : { ...message, alertTags };
  }

  /** Whether a name is erased on every platform. Alert groups and tallies have no platform to go by. */
  hasName(name: string): boolean {
    return this.has('user', name);
  }

  private hasAccount(platform: string | null, column: Account['column'], name: string | null): boolean {
    if (name == null) return false;
    return this.hasName(name) || this.has('account', accountKey(platform ?? '', column, name));
  }

  private has(kind: 'user' | 'account', value: string): boolean {
    const cache = this.verdicts[kind];
    let verdict = cache.get(value);
    if (verdict === undefined) {
      if (cache.size >= 200_000) cache.clear();
      cache.set(value, (verdict = this.hashes.has(erasureHash(kind, value))));
    }
    return verdict;
  }
}
