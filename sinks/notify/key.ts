import { digest } from '../../model/hash.js';

/** The longest Idempotency-Key that servers commonly accept. */
const LONGEST = 255;

/** An alert's key in printable ASCII: percent-encoded, or a digest if that is too long or the key has a lone surrogate. */
export function headerSafe(key: string): string {
  const encoded = key.isWellFormed() ? encodeURIComponent(key) : undefined;
  return encoded && encoded.length <= LONGEST ? encoded : digest(key);
}
