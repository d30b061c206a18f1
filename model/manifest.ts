import { readFileSync } from 'node:fs';

/** Our own package.json, found by the package's name so that it does not matter where this file lies. */
export function readManifest(): { version: string } {
  return JSON.parse(readFileSync(require.resolve('chatbeam/package.json'), 'utf8')) as { version: string };
}
