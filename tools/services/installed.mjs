// chatbeam as its users get it: installed outside the checkout, from `npm pack` and from the git URL of the
// last commit, with the newest long-term release of Node beside it.
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { condaBin, installFromCondaForge } from './conda-forge.mjs';
import { EXE, run, scratchFolder } from './programs.mjs';

const NEWEST_NODE = 'nodejs=26';
const root = fileURLToPath(new URL('../..', import.meta.url));

/** What the examples import besides chatbeam. */
const EXAMPLES_NEED = ['@redis/client@6'];

async function installInto(project, spec, log) {
  mkdirSync(project);
  writeFileSync(join(project, 'package.json'), '{ "private": true }\n');
  await run('npm', ['install', '--no-audit', '--no-fund', '--prefer-offline', spec, ...EXAMPLES_NEED], {
    cwd: project,
    log,
  });
  return project;
}

export const installed = {
  name: 'installed',
  title: 'the installed package',
  pins: [NEWEST_NODE],
  install: (places) => installFromCondaForge(NEWEST_NODE, places),
  async start({ folder, log }) {
    const scratch = scratchFolder('installed');
    await run('npm', ['pack', '--pack-destination', scratch], { cwd: root, log });
    const [tarball] = readdirSync(scratch);
    return {
      TEST_NEWEST_NODE: join(condaBin(folder), `node${EXE}`),
      TEST_INSTALLED_FROM_PACK: await installInto(join(scratch, 'pack'), join(scratch, tarball), log),
      TEST_INSTALLED_FROM_GIT: await installInto(join(scratch, 'git'), `git+${pathToFileURL(root)}`, log),
    };
  },
};
