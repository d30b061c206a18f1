// Installs a program from conda-forge.
import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { findProgram, runInTurn } from './programs.mjs';

/** Two at once spoil each other's entries in the package cache. */
const runMamba = runInTurn();

/** Installs a package, whose programs are then in `condaBin(home)`. */
export async function installFromCondaForge(spec, { folder, home, log }) {
  const micromamba = findProgram({
    name: 'micromamba',
    commands: ['micromamba'],
    args: ['--version'],
    least: '1.4',
    site: 'https://mamba.readthedocs.io/',
  });
  // Packages have their place written into them, so they are told where they will end up.
  const place = ['--prefix', join(folder, 'env'), '--relocate-prefix', join(home, 'env')];
  const channel = ['--override-channels', '--channel', 'conda-forge'];
  await runMamba(micromamba, ['create', '--yes', ...place, ...channel, spec], { log });
  // A server may run as another user.
  chmodSync(folder, 0o755);
}

export function condaBin(home) {
  return join(home, 'env', process.platform === 'win32' ? 'Library/bin' : 'bin');
}
