// Bundles the dashboard's browser code, styles and font into dist/dashboard/public.
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const root = fileURLToPath(new URL('..', import.meta.url));
const source = join(root, 'dashboard', 'web');
const outdir = join(root, 'dist', 'dashboard', 'public');

/** Their licences ask to travel with every copy. */
const BUNDLED = ['preact', 'uplot', '@fontsource-variable/inter'];

await build({
  entryPoints: [join(source, 'main.tsx')],
  outdir,
  bundle: true,
  minify: true,
  format: 'esm',
  target: 'es2022',
  loader: { '.woff2': 'file' },
  assetNames: '[name]',
  logLevel: 'warning',
});
for (const name of ['index.html', 'locked.html', 'icon.svg'])
  copyFileSync(join(source, name), join(outdir, name));
const licences = BUNDLED.map(
  (name) => `${name}\n\n${readFileSync(join(root, 'node_modules', name, 'LICENSE'), 'utf8')}`,
);
writeFileSync(join(outdir, 'licenses.txt'), licences.join('\n\n'));
