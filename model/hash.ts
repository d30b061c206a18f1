import { hash } from 'node:crypto';

/** A stable 128-bit hash of some values, in hexadecimal. Stored ids depend on it, so it must never change. */
export function digest(...parts: readonly (string | number | null)[]): string {
  return hash('sha256', JSON.stringify(parts)).slice(0, 32);
}
