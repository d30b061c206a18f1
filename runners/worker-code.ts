import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { CODE_ROOT, origins } from '../beam/origins.js';
import { ChatbeamError, describeError } from '../model/errors.js';
import { importDefault } from './load-pipeline.js';

/** The job's option that tells workers what to load. Every runner hands options to its workers. */
export const CODE_OPTION = 'chatbeam_code';

/** Options travel in one gRPC message, which runners limit to 4 MB. */
const MAX_BUNDLE_BYTES = 2 * 1024 * 1024;

interface Code {
  version: string;
  /** Our modules that define steps. */
  ours: string[];
  /** Users' modules: their paths, or else one script with all that they import, in gzip and base64. */
  files?: string[];
  bundle?: string;
}

async function version(): Promise<string> {
  const root = basename(CODE_ROOT) === 'dist' ? dirname(CODE_ROOT) : CODE_ROOT;
  return (JSON.parse(await readFile(join(root, 'package.json'), 'utf8')) as Code).version;
}

/** The value of `CODE_OPTION` for the steps defined so far, and users' `modules`. */
export async function describeCode(
  modules: string[],
  { sharesDisk }: { sharesDisk: boolean },
): Promise<string> {
  const files = modules.map((file) => resolve(file));
  const theirs = sharesDisk || files.length === 0 ? { files } : { bundle: await bundle(files) };
  const code: Code = { version: await version(), ours: origins().ours, ...theirs };
  // The value must not look like JSON, which Java's runners would parse.
  return Buffer.from(JSON.stringify(code)).toString('base64');
}

async function bundle(files: string[]): Promise<string> {
  const { build } = await import('esbuild');
  const { outputFiles } = await build({
    stdin: {
      contents: files.map((file) => `import ${JSON.stringify(file)};`).join('\n'),
      resolveDir: process.cwd(),
    },
    bundle: true,
    platform: 'node',
    format: 'esm',
    external: ['chatbeam', 'apache-beam'],
    // A package that claims to have no side effects would lose its steps.
    ignoreAnnotations: true,
    write: false,
    logLevel: 'silent',
  }).catch((cause: unknown) => {
    throw new ChatbeamError(`Cannot bundle ${files.join(', ')} for the workers: ${describeError(cause)}`, {
      cause,
    });
  });
  const packed = gzipSync(outputFiles[0].contents);
  if (packed.length <= MAX_BUNDLE_BYTES) return packed.toString('base64');
  throw new ChatbeamError(
    `${files.join(', ')} and its imports are over ${MAX_BUNDLE_BYTES / 2 ** 20} MB compressed. ` +
      "Put large data in the workers' image, and read it in a step's `setup`.",
  );
}

/** Loads what `describeCode` described. */
export async function loadCode(option: unknown): Promise<void> {
  if (typeof option !== 'string') {
    throw new ChatbeamError(`The job has no option ${CODE_OPTION}. Submit it with chatbeam.`);
  }
  const code = JSON.parse(Buffer.from(option, 'base64').toString()) as Code;
  if (code.version !== (await version())) {
    throw new ChatbeamError(
      `The job is from chatbeam ${code.version}, and this worker is ${await version()}. Use one version for both.`,
    );
  }
  for (const module of code.ours) await import(join(CODE_ROOT, module));
  for (const file of code.files ?? []) await importDefault(file);
  if (code.bundle === undefined) return;
  const folder = await mkdtemp(join(tmpdir(), 'chatbeam-'));
  try {
    const file = join(folder, 'pipeline.ts');
    await writeFile(file, gunzipSync(Buffer.from(code.bundle, 'base64')));
    await importDefault(file);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
