/** An alert rule's name and numbers, with one of its groups. Times are in seconds. */
export interface AlertGroup {
  name: string;
  length: number;
  slide: number;
  count: number;
  /** Whether `count` is of distinct users, and not of messages. */
  distinctUsers?: boolean;
  groupKey: string;
}

/**
 * What a message carries for each rule and group that it counts towards. The tag holds all that counting
 * needs, so rules can change while a job runs, and a store can count without knowing them.
 */
export function alertTag({ name, length, slide, count, distinctUsers, groupKey }: AlertGroup): string {
  return `${length}/${slide}/${count}${distinctUsers ? 'u' : ''} ${name}\n${groupKey}`;
}

/** The pattern of a tag's prefix, valid in both JavaScript and RE2. The group key is the rest of the tag. */
export const ALERT_TAG = '^([1-9]\\d{0,7})/([1-9]\\d{0,7})/([1-9]\\d{0,14})u? ([^\\n]+)\\n';

/** The pattern, in JavaScript and RE2, of the tags whose rules count distinct users. */
export const USERS_TAG = '^[0-9/]+u ';

const USERS_PATTERN = new RegExp(USERS_TAG);

export const countsUsers = (tag: string): boolean => USERS_PATTERN.test(tag);

/** The most windows that one message can be in. */
export const MAX_OVERLAP = 60;

const PATTERN = new RegExp(ALERT_TAG);

export function parseAlertTag(tag: string): AlertGroup | undefined {
  const match = PATTERN.exec(tag);
  if (!match) return undefined;
  const [length, slide, count] = [Number(match[1]), Number(match[2]), Number(match[3])];
  if (length > slide * MAX_OVERLAP) return undefined;
  const groupKey = tag.slice(match[0].length);
  return { name: match[4], length, slide, count, distinctUsers: countsUsers(tag), groupKey };
}

/** The length of a tag's windows, in milliseconds. */
export const windowLengthOf = (tag: string): number => 1000 * (Number.parseInt(tag, 10) || 0);

export function longestWindow(tags: readonly string[]): number {
  return tags.reduce((longest, tag) => Math.max(longest, windowLengthOf(tag)), 0);
}

/** An alert whose window ended more than this many milliseconds ago is announced only if backfill is asked for. */
export const NEWS_AGE = 3_600_000;
