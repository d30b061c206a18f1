import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';

/** A proxy for bqemulator's REST API. It lists the statements, and reports `price(sql)` as a job's bytes billed. */
export async function startMeter(emulator, price) {
  const statements = [];
  const server = createServer(async (request, response) => {
    const { method, url } = request;
    const body = (await text(request)) || undefined;
    const { configuration, jobReference } = JSON.parse(body ?? '{}');
    const passed = await fetch(`http://${emulator}${url}`, {
      method,
      body,
      headers: { 'content-type': 'application/json' },
    });
    const answer = await passed.json();
    if (configuration?.query && passed.ok)
      statements.push({ sql: configuration.query.query, id: jobReference.jobId });
    const job = statements.find(({ id }) => url.includes(`/jobs/${id}`));
    if (job) answer.statistics = { query: { totalBytesBilled: String(price(job.sql)) } };
    response.writeHead(passed.status, { 'content-type': 'application/json' }).end(JSON.stringify(answer));
  });
  server.keepAliveTimeout = 0;
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    host: `127.0.0.1:${server.address().port}`,
    /** The SQL of the statements that `work` sends. */
    async during(work) {
      const before = statements.length;
      await work();
      return statements.slice(before).map(({ sql }) => sql);
    },
    close: () => server.close().closeAllConnections(),
  };
}
