// `lock.mjs NAME` rewrites a list of pinned jars with what Maven resolves NAME.xml to.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const LISTS = {
  flink: ['flink/jar-list.ts', "Beam's job server for Flink, with KafkaIO"],
  pubsub: ['flink/pubsub-jar-list.ts', "What Flink's job server needs besides, to read Pub/Sub"],
  spark: ['spark/jar-list.ts', "Beam's job server for Spark"],
};
const LIST = 'org.apache.maven.plugins:maven-dependency-plugin:3.6.1:list';
const at = (path) => fileURLToPath(new URL(path, import.meta.url));

const [name] = process.argv.slice(2);
if (!Object.hasOwn(LISTS, name)) throw new Error(`Usage: lock.mjs ${Object.keys(LISTS).join('|')}`);
const [target, about] = LISTS[name];

const folder = mkdtempSync(join(tmpdir(), 'jar-lock-'));
const output = join(folder, 'list.txt');
const options = ['-DincludeScope=runtime', '-DoutputAbsoluteArtifactFilename', `-DoutputFile=${output}`];
execFileSync('mvn', ['-B', '-q', '--strict-checksums', '-f', at(`${name}.xml`), LIST, ...options], {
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
  at(`../../../runners/${target}`),
  `// Written by tools/services/jars/lock.mjs.
import type { Jar } from '../java/jars.js';

/** ${about}, in class path order. */
// prettier-ignore
export const JARS: readonly Jar[] = [\n${lines.join('')}];\n`,
);
console.error(`Pinned ${lines.length} jars.`);
