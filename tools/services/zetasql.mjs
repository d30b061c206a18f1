// ZetaSQL's analyser. bqemulator runs much that BigQuery would refuse, so every view and query that it accepted
// during the tests is analysed afterwards, against the tables as they then stood.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { run, ServiceError } from './programs.mjs';
import { installPython, pythonIn } from './python.mjs';

const requirements = fileURLToPath(new URL('zetasql/requirements.txt', import.meta.url));
const analyser = fileURLToPath(new URL('zetasql/analyse.py', import.meta.url));

/** bqemulator runs this and BigQuery does not, so a report without it shows that the check is broken. */
const CONTROL = 'SELECT 1 AS control FROM (SELECT 2 AS n) WHERE n';

export const zetasql = {
  name: 'zetasql',
  title: 'ZetaSQL',
  pins: [readFileSync(requirements, 'utf8')],

  async install({ folder, log }) {
    await installPython(requirements, { folder, log });
    await run(pythonIn(folder), [analyser], { log });
  },

  start({ folder, log }) {
    this.analyse = (...files) => run(pythonIn(folder), [analyser, ...files], { log });
    return {};
  },

  async check({ TEST_BIGQUERY_HOST: host, TEST_BIGQUERY_REQUESTS: requests }) {
    if (!host) throw new ServiceError('ZetaSQL analyses what bqemulator was sent. Add bigquery to --only.');
    await fetch(`http://${host}/bigquery/v2/projects/chatbeam-test/jobs`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ configuration: { query: { query: CONTROL, useLegacySql: false } } }),
    });
    await this.analyse(requests, `${requests}.report`);
    const { statements, faults } = JSON.parse(readFileSync(`${requests}.report`, 'utf8'));
    const problems = faults.filter(([sql]) => sql !== CONTROL).map(([sql, fault]) => `${fault}\n  ${sql}`);
    if (problems.length === faults.length) problems.push(`It did not refuse the control: ${CONTROL}`);
    if (problems.length > 0) throw new ServiceError(`ZetaSQL's check failed:\n${problems.join('\n')}`);
    console.error(`ZetaSQL accepted ${statements - 1} distinct statements, and refused the control.`);
  },
};
