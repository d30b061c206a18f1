// The browser that drives the dashboard: the Chromium or Chrome that is installed, or else Debian's Chromium.
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { EXE, run, ServiceError } from './programs.mjs';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome', 'chrome'];
const ON_MACOS = ['Chromium', 'Google Chrome'].map((app) => `/Applications/${app}.app/Contents/MacOS/${app}`);

function findBrowser() {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const onPath = NAMES.flatMap((name) => folders.map((folder) => join(folder, name + EXE)));
  return process.env.TEST_CHROMIUM ?? [...onPath, ...ON_MACOS].find(existsSync);
}

async function installBrowser(log) {
  if (process.getuid?.() !== 0 || !existsSync('/etc/debian_version')) {
    throw new ServiceError(
      'it is not installed. Install Chromium or Chrome, or name its program in TEST_CHROMIUM.',
    );
  }
  const options = { log, env: { DEBIAN_FRONTEND: 'noninteractive' } };
  await run('apt-get', ['update'], options);
  await run(
    'apt-get',
    ['install', '-o', 'DPkg::Lock::Timeout=300', '-y', '--no-install-recommends', 'chromium'],
    options,
  );
  return findBrowser();
}

export const chromium = {
  name: 'chromium',
  title: 'Chromium',
  pins: [],
  // It belongs to the system, and a cached folder would not show whether it is still there.
  install: async () => {},
  start: async ({ log }) => ({ TEST_CHROMIUM: findBrowser() ?? (await installBrowser(log)) }),
};
