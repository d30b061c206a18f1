// Finds the names in a tally's `by` that are no field. A step need not declare the fields that it adds, so after
// a user's code only the messages themselves can tell.
import { distance } from 'fastest-levenshtein';
import { declaredColumns } from '../beam/declarations.js';
import type { PCollection } from '../beam/sdk.js';
import { hasUserCodeBefore } from '../beam/user-code.js';
import { ChatbeamError } from '../model/errors.js';
import { MESSAGE_FIELDS, type Message } from '../model/message.js';
import { looseKey } from '../model/option-types.js';

/** Followed by an undeclared field's name, it counts the messages that had that field. */
export const HAD_FIELD = 'tallied by ';

/** The fields of `by` that nothing declares. Throws if no step could have added one. */
export function undeclaredFields(messages: PCollection<Message>, by: readonly string[]): string[] {
  const known = Object.keys({ ...MESSAGE_FIELDS, ...declaredColumns(messages.pipeline, messages.getId()) });
  const undeclared = by.filter((field) => !known.includes(field));
  if (undeclared.length === 0 || hasUserCodeBefore(messages)) return undeclared;
  throw new ChatbeamError(noSuchField(undeclared[0], nearest(undeclared[0], known)));
}

/** After a run, throws if no message had a field whose name looks like a slip, and warns of any other. */
export function checkTalliedFields(counters: Record<string, number>, warn: (line: string) => void): void {
  for (const [counter, count] of Object.entries(counters)) {
    if (count > 0 || !counter.startsWith(HAD_FIELD)) continue;
    const field = counter.slice(HAD_FIELD.length);
    const meant = nearest(field, Object.keys(MESSAGE_FIELDS));
    if (meant) throw new ChatbeamError(noSuchField(field, meant));
    warn(noSuchField(field));
  }
}

function noSuchField(field: string, meant?: string): string {
  return (
    `A tally counts by "${field}", which no message has. ${meant ? `Did you mean "${meant}"? ` : ''}` +
    "Declare a field of your own in its step's `columns`, or with --keep."
  );
}

/** The name that `given` is a misspelling or the beginning of. */
function nearest(given: string, names: readonly string[]): string | undefined {
  const loose = looseKey(given);
  const away = (name: string): number => distance(loose, looseKey(name));
  const ranked = names.toSorted((a, b) => away(a) - away(b));
  // Of `username` and `userId`, the one that is a single word.
  const completed = ranked.find(
    (name) => loose.length > 2 && name.startsWith(loose) && name === looseKey(name),
  );
  const isClose = (most: number): boolean => away(ranked[0]) <= Math.min(most, loose.length / 3);
  return isClose(1) ? ranked[0] : (completed ?? (isClose(2) ? ranked[0] : undefined));
}
