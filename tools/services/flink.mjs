// Apache Flink, under Beam's job server. The product fetches its jars, and each run starts a cluster of its own.
import { createRequire } from 'node:module';
import { readFileSync } from 'node:fs';

const require = createRequire(import.meta.url);
const built = (name) => require(`../../dist/runners/flink/${name}.js`);

export const flink = {
  name: 'flink',
  title: 'Apache Flink',
  pins: [readFileSync(new URL('../../runners/flink/jar-list.ts', import.meta.url), 'utf8')],

  async install({ folder }) {
    const env = { ...process.env, CHATBEAM_CACHE_DIR: folder };
    await built('jars').fetchJars(built('jar-list').JARS, { env, warn() {} });
  },

  async start({ folder }) {
    await built('java').findJava();
    return { TEST_FLINK_CACHE: folder };
  },
};
