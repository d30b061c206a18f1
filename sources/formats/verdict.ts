import type { Skipped } from '../../model/outcome.js';
import { Fault, NOT_A_MESSAGE, REASONS, type JsonFormat } from './format.js';

const MAX_ORIGINAL_LENGTH = 64 * 1024;

/** What is published for a skipped or bad line that makes sense only within its file. */
export function writeVerdict(draft: Skipped | Fault, original: string): string {
  const record = original.slice(0, MAX_ORIGINAL_LENGTH);
  if (!(draft instanceof Fault)) return JSON.stringify({ chatbeam: 'skipped', record });
  return JSON.stringify({ chatbeam: 'rejected', reason: draft.reason, detail: draft.detail, record });
}

export const verdict: JsonFormat = {
  matches: (value) => value.chatbeam === 'skipped' || value.chatbeam === 'rejected',

  decode({ chatbeam, reason, detail }) {
    if (chatbeam === 'skipped') return NOT_A_MESSAGE;
    const known = REASONS.find((candidate) => candidate === reason);
    return new Fault(known ?? 'unknown format', typeof detail === 'string' ? detail : '');
  },
};
