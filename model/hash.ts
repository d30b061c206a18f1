import { createHash } from 'node:crypto';

/** A stable 128-bit name for some values, in hexadecimal. Stored ids depend on it, so it never changes. */
export function digest(...parts: readonly (string | number | null)[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 32);
}
