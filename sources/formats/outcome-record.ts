import type { Skipped } from '../../model/outcome.js';
import { Fault, NOT_A_MESSAGE, REASONS, type JsonFormat } from './format.js';

const MAX_ORIGINAL_LENGTH = 64 * 1024;

/**
 * The payload for a skipped or rejected line that cannot be decoded without its file. A subscriber counts it
 * the same way.
 */
export function encodeOutcome(decoded: Skipped | Fault, original: string): string {
  const record = original.slice(0, MAX_ORIGINAL_LENGTH);
  if (!(decoded instanceof Fault)) return JSON.stringify({ chatbeam: 'skipped', record });
  return JSON.stringify({ chatbeam: 'rejected', reason: decoded.reason, detail: decoded.detail, record });
}

export const outcomeRecord: JsonFormat = {
  name: "chatbeam's own records",
  matches: (value) => value.chatbeam === 'skipped' || value.chatbeam === 'rejected',

  decode({ chatbeam, reason, detail }) {
    if (chatbeam === 'skipped') return NOT_A_MESSAGE;
    const known = REASONS.find((candidate) => candidate === reason);
    return new Fault(known ?? 'unknown format', typeof detail === 'string' ? detail : '');
  },
};
