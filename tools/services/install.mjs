// Keeps each stand-in in .cache/services, in a folder that is named after what it was built from.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const CACHE = fileURLToPath(new URL('../../.cache/services', import.meta.url));

/** Installs a service unless it is there, and returns its folder. The folder appears whole or not at all. */
export async function ensureInstalled(service, log) {
  const hash = createHash('sha256').update(JSON.stringify([process.platform, process.arch, service.pins]));
  const folder = join(CACHE, `${service.name}-${hash.digest('hex').slice(0, 12)}`);
  if (existsSync(folder)) return folder;

  console.error(`Installing ${service.title}...`);
  mkdirSync(CACHE, { recursive: true });
  const draft = mkdtempSync(`${folder}.partial-`);
  try {
    await service.install({ folder: draft, home: folder, log });
    renameSync(draft, folder);
  } catch (error) {
    // Another run may have installed it in the meantime.
    if (!existsSync(folder)) throw error;
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
  return folder;
}
