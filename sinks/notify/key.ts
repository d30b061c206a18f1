import { digest } from '../../model/hash.js';

/** Servers commonly take no more in an Idempotency-Key. */
const LONGEST = 255;

/** An alert's key in printable ASCII: percent-encoded, or as a digest if that is too long or loses something. */
export function headerSafe(key: string): string {
  const encoded = key.isWellFormed() ? encodeURIComponent(key) : undefined;
  return encoded && encoded.length <= LONGEST ? encoded : digest(key);
}
