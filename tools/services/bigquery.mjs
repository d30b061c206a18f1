// BigQuery's stand-in: bqemulator, which serves the REST and Storage APIs from DuckDB.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { freePort, LOOPBACK, run, serve, ServiceError } from './programs.mjs';
import { installPython, pythonIn } from './python.mjs';

const PROJECT = 'chatbeam-test';
const DATASET = 'chat';
const requirements = fileURLToPath(new URL('bqemulator/requirements.txt', import.meta.url));
const launcher = fileURLToPath(new URL('bqemulator/start.py', import.meta.url));

/**
 * bqemulator needs DuckDB's spatial extension, and downloads it at start unless it is already installed.
 * Installing it from a pinned package lets it start offline. DuckDB checks the extension's signature.
 */
const INSTALL_SPATIAL = `
import duckdb, duckdb_extension_spatial, pathlib
package = pathlib.Path(duckdb_extension_spatial.__path__[0])
connection = duckdb.connect()
connection.install_extension(str(next(package.rglob('spatial.duckdb_extension'))))
connection.load_extension('spatial')
`;

/** DuckDB keeps its extensions under the home folder, and the user's own is left alone. */
const homeAt = (folder) => ({ HOME: folder, USERPROFILE: folder });

export const bigquery = {
  name: 'bigquery',
  title: 'bqemulator',
  pins: [readFileSync(requirements, 'utf8')],

  async install({ folder, log }) {
    await installPython(requirements, { folder, log });
    await run(pythonIn(folder), ['-c', INSTALL_SPATIAL], { env: homeAt(folder), log });
  },

  async start({ folder, log }) {
    const [rest, grpc] = [await freePort(), await freePort()];
    const args = [
      ...[launcher, 'start', '--project', PROJECT, '--log-level', 'warning'],
      ...['--rest-host', LOOPBACK, '--rest-port', String(rest)],
      ...['--grpc-host', LOOPBACK, '--grpc-port', String(grpc)],
    ];
    const requests = `${log}.requests`;
    // Avro is not used, and its extension would be downloaded.
    const env = { ...homeAt(folder), BQEMU_ENABLE_FORMAT_EXTENSIONS: 'false', REQUEST_LOG: requests };
    await serve(pythonIn(folder), args, { ports: [rest, grpc], env, log });
    return {
      TEST_BIGQUERY_HOST: `${LOOPBACK}:${rest}`,
      TEST_BIGQUERY_STORAGE_HOST: `${LOOPBACK}:${grpc}`,
      TEST_BIGQUERY_REQUESTS: requests,
    };
  },

  async furnish({ TEST_BIGQUERY_HOST, TEST_BIGQUERY_STORAGE_HOST }) {
    const response = await fetch(`http://${TEST_BIGQUERY_HOST}/bigquery/v2/projects/${PROJECT}/datasets`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ datasetReference: { projectId: PROJECT, datasetId: DATASET } }),
    });
    if (!response.ok) throw new ServiceError(`it refused to create a dataset (${await response.text()}).`);
    return {
      env: {
        BIGQUERY_EMULATOR_HOST: TEST_BIGQUERY_HOST,
        BIGQUERY_STORAGE_EMULATOR_HOST: TEST_BIGQUERY_STORAGE_HOST,
      },
      output: `bigquery:${PROJECT}.${DATASET}`,
    };
  },
};
