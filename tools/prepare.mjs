// Installs the dependencies and builds dist/, each only if it is out of date. It needs nothing but Node.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { chmodSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const at = (...path) => join(root, ...path);

/** Runs `action` unless the file `stamp` says that it already ran for this `fingerprint`. */
function unlessCurrent(stamp, fingerprint, action) {
  const hash = createHash('sha256').update(fingerprint).digest('hex');
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === hash) return;
  action();
  writeFileSync(stamp, hash);
}

/** Everything goes to standard error, which keeps standard output for the command that follows. */
function run(command, args, options) {
  const { status } = spawnSync(command, args, { cwd: root, stdio: ['ignore', 2, 2], ...options });
  if (status !== 0) process.exit(status ?? 1);
}

function isInstalled() {
  const { packages } = JSON.parse(readFileSync(at('package-lock.json'), 'utf8'));
  return Object.entries(packages).every(([path, { version, optional }]) => {
    if (path === '' || optional) return true;
    const manifest = at(path, 'package.json');
    return existsSync(manifest) && JSON.parse(readFileSync(manifest, 'utf8')).version === version;
  });
}

/** The dashboard's browser code, and the folder in dist/ that it is bundled into. */
const PAGES = { source: join('dashboard', 'web'), bundle: join('dashboard', 'public') };

const filesIn = (folder) => readdirSync(at(folder), { recursive: true }).map((file) => join(folder, file));
const changesOf = (paths) => paths.map((path) => `${path} ${statSync(at(path)).mtimeMs}`).join('\n');

function sourceFiles() {
  const { include } = JSON.parse(readFileSync(at('tsconfig.json'), 'utf8'));
  return include
    .filter((path) => existsSync(at(path)))
    .flatMap((path) => (path.endsWith('.ts') ? path : filesIn(path)))
    .filter((path) => path.endsWith('.ts') && !path.startsWith(PAGES.source));
}

function removeOrphans(sources) {
  for (const file of readdirSync(at('dist'), { recursive: true })) {
    if (file.startsWith(PAGES.bundle)) continue;
    const source = file.replace(/\.(js|js\.map|d\.ts)$/, '.ts');
    if (source !== file && !sources.includes(source)) rmSync(at('dist', file), { force: true });
  }
}

const [major, minor] = process.versions.node.split('.').map(Number);
if (major < 20 || (major === 20 && minor < 19)) {
  console.error(`chatbeam needs Node 20.19 or later, and this is ${process.versions.node}.`);
  process.exit(1);
}

if (!isInstalled()) {
  console.error('Installing dependencies...');
  const flags = ['--include=dev', '--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=error'];
  run('npm', ['ci', ...flags], { shell: process.platform === 'win32' });
}

const sources = sourceFiles();
unlessCurrent(at('dist', 'built'), changesOf([...sources, 'tsconfig.json']), () => {
  console.error('Building...');
  run(process.execPath, [at('node_modules', 'typescript', 'bin', 'tsc'), '--noCheck']);
  removeOrphans(sources);
  const command = at('dist', 'scripts', 'chatbeam.js');
  if (existsSync(command)) chmodSync(command, 0o755);
});

const bundler = join('tools', 'build-pages.mjs');
unlessCurrent(
  at('dist', PAGES.bundle, 'built'),
  changesOf([...filesIn(PAGES.source), bundler, 'package-lock.json']),
  () => run(process.execPath, [bundler]),
);
