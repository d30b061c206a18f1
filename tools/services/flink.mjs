// Apache Flink. A run with `--runner flink` starts its own. The batches that are not about that launch share one job
// server, since loading and compiling Flink's classes takes longer than their work.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { JAVA_OPTIONS, jobServerService } from './job-server.mjs';
import { scratchFolder, serve } from './programs.mjs';

const service = jobServerService('flink', 'Apache Flink', ['flink/jar-list', 'flink/pubsub-jar-list']);

export const flink = {
  ...service,

  async start({ folder, log }) {
    const variables = await service.start({ folder });
    const endpointFile = join(scratchFolder('flink'), 'endpoint');
    await serve(
      process.execPath,
      [fileURLToPath(new URL('flink-server.mjs', import.meta.url)), endpointFile],
      {
        env: { CHATBEAM_CACHE_DIR: folder, CHATBEAM_JAVA_OPTIONS: JAVA_OPTIONS },
        ports: [],
        isReady: () => existsSync(endpointFile) && readFileSync(endpointFile).length > 0,
        log,
      },
    );
    return { ...variables, TEST_FLINK_ENDPOINT: readFileSync(endpointFile, 'utf8') };
  },
};
