import { ChatbeamError } from '../../model/errors.js';

/** Whether a message's list, which a plain object may lack, already holds exactly `found`. */
export function isSameList(current: readonly string[] | undefined, found: readonly string[]): boolean {
  if ((current?.length ?? 0) !== found.length) return false;
  for (let index = 0; index < found.length; index++) {
    if (current![index] !== found[index]) return false;
  }
  return true;
}

/** Checks an option that lists strings, since a lone string would be read letter by letter. */
export function stringsOf(value: unknown, option: string): readonly string[] {
  if (value == null) return [];
  if (Array.isArray(value) && value.every((item) => typeof item === 'string')) return value;
  throw new ChatbeamError(`The ${option} must be a list of strings. Write it as ["one", "two"].`);
}
