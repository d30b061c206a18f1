import { join, relative, sep } from 'node:path';

/** The folder that holds the package's code. */
export const CODE_ROOT = join(__dirname, '..');

const OUR_FOLDERS = ['beam', 'transforms', 'sources', 'sinks', 'pipelines', 'runners'];

const ours = new Set<string>();
let hasOthers = false;

/** Notes the module that called `definer`, so that a worker in another process can load it too. */
export function noteOrigin(definer: (...args: never[]) => unknown): void {
  const { prepareStackTrace, stackTraceLimit } = Error;
  const trace: { stack?: string | null } = {};
  try {
    Error.stackTraceLimit = 1;
    Error.prepareStackTrace = (_, [site]) => site?.getFileName();
    Error.captureStackTrace(trace, definer);
    const path = relative(CODE_ROOT, trace.stack ?? sep).split(sep);
    if (OUR_FOLDERS.includes(path[0]) && path.at(-1)!.endsWith('.js')) ours.add(path.join('/'));
    else hasOthers = true;
  } finally {
    Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  }
}

/** Our own modules that have defined a step so far, from `CODE_ROOT`, and whether any other module has. */
export function origins(): { ours: string[]; hasOthers: boolean } {
  return { ours: [...ours], hasOthers };
}
