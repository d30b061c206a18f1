// Rewrites runners/flink/jar-list.ts with what Maven resolves flink-pom.xml to.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const LIST = 'org.apache.maven.plugins:maven-dependency-plugin:3.6.1:list';
const at = (path) => fileURLToPath(new URL(path, import.meta.url));

const folder = mkdtempSync(join(tmpdir(), 'flink-lock-'));
const output = join(folder, 'list.txt');
const options = ['-DincludeScope=runtime', '-DoutputAbsoluteArtifactFilename', `-DoutputFile=${output}`];
execFileSync('mvn', ['-B', '-q', '--strict-checksums', '-f', at('flink-pom.xml'), LIST, ...options], {
  stdio: 'inherit',
});
const found = readFileSync(output, 'utf8').matchAll(
  /^\s*([^:\s]+):([^:]+):jar:(?:[^:]+:)??([^:]+):(?:compile|runtime):(.*?([^/\\]+\.jar))/gm,
);
rmSync(folder, { recursive: true });

const lines = [...found].map(([, group, artifact, version, file, name]) => {
  const sha256 = createHash('sha256').update(readFileSync(file)).digest('hex');
  return `  ['${group.replaceAll('.', '/')}/${artifact}/${version}/${name}', '${sha256}'],\n`;
});
writeFileSync(
  at('../../runners/flink/jar-list.ts'),
  `// Written by tools/services/flink-lock.mjs.
import type { Jar } from './jars.js';

/** Beam's job server for Flink, with KafkaIO, in class path order. */
// prettier-ignore
export const JARS: readonly Jar[] = [\n${lines.join('')}];\n`,
);
console.error(`Pinned ${lines.length} jars.`);
