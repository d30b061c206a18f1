// An ESLint rule against import cycles. Type-only and dynamic imports count too.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import ts from 'typescript';

/** The source files that some code imports, each with the offset of its specifier. */
function importsIn(file, text) {
  return ts.preProcessFile(text).importedFiles.flatMap(({ fileName, pos }) => {
    if (!fileName.startsWith('.')) return [];
    const stem = resolve(dirname(file), fileName).replace(/\.js$/, '');
    const target = [`${stem}.ts`, `${stem}.tsx`].find(existsSync);
    return target ? { target, pos } : [];
  });
}

/** Each file is scanned once per lint run. */
const scanned = new Map();

/** The shortest chain of imports from `start` to `goal`, if there is one. */
function chain(start, goal) {
  const chains = new Map([[start, [start]]]);
  for (const [file, path] of chains) {
    if (file === goal) return path;
    if (!scanned.has(file)) scanned.set(file, importsIn(file, readFileSync(file, 'utf8')));
    for (const { target } of scanned.get(file))
      if (!chains.has(target)) chains.set(target, [...path, target]);
  }
}

export default {
  create: ({ cwd, filename, sourceCode, report }) => ({
    Program() {
      for (const { target, pos } of importsIn(filename, sourceCode.text)) {
        const cycle = chain(target, filename)?.map((file) => relative(cwd, file));
        if (cycle)
          report({ loc: sourceCode.getLocFromIndex(pos), message: `Import cycle: ${cycle.join(' > ')}.` });
      }
    },
  }),
};
