// An engine under Beam's job server. The product fetches its jars.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);
export const built = (name) => require(`../../dist/runners/${name}.js`);

/** Short runs end before the optimising compiler, parallel collection or the check of each class has paid for itself. */
export const JAVA_OPTIONS =
  '-XX:TieredStopAtLevel=1 -XX:-UseParallelGC -XX:+UseSerialGC -XX:+UnlockDiagnosticVMOptions -XX:-BytecodeVerificationRemote -Xms512m -Xmx2g';

/** `lists` name the modules of runners/ that pin its jars. Tests find their cache in `TEST_NAME_CACHE`. */
export function jobServerService(name, title, lists) {
  return {
    name,
    title,
    pins: lists.map((list) => readFileSync(new URL(`../../runners/${list}.ts`, import.meta.url), 'utf8')),

    async install({ folder }) {
      const env = { ...process.env, CHATBEAM_CACHE_DIR: folder };
      const jars = lists.flatMap((list) => built(list).JARS);
      await built('java/jars').fetchJars(jars, { env, warn() {} });
    },

    async start({ folder }) {
      await built('java/java').findJava(title);
      return { [`TEST_${name.toUpperCase()}_CACHE`]: folder, TEST_JAVA_OPTIONS: JAVA_OPTIONS };
    },
  };
}
