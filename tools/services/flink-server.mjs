// `flink-server.mjs FILE` starts Flink's job server, writes its address to FILE, and keeps it up until it is stopped.
import { writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { built } from './job-server.mjs';

const [file] = process.argv.slice(2);
const jars = await built('java/jars').fetchJars(built('flink/jar-list').JARS, { warn() {} });
const jvm = { java: await built('java/java').findJava('Flink'), jars, folder: dirname(file) };
writeFileSync(file, (await built('flink/job-server').startFlinkJobServer(jvm)).endpoint);
