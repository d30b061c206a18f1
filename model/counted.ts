// Statistics, tallies and alerts count neither notices nor Shared Chat's copies of a message in other channels.
import type { Message } from './message.js';

export function isCounted({ kind = 'message', sharedFrom }: Message): boolean {
  return kind === 'message' && sharedFrom == null;
}

/** `isCounted` as an SQL condition on `messages`, in any dialect. `prefix` qualifies the columns, as in `m.`. */
export function countedSql(prefix = ''): string {
  return `${prefix}kind = 'message' AND ${prefix}shared_from IS NULL`;
}
