// Runs a job through the built package, as a user's program would. It prints its warnings to standard error,
// and then its summary or error as JSON.
/* global require */
/* eslint-disable @typescript-eslint/no-require-imports */
const { read, runPipeline, tally, write } = require('../../dist/index.js');
const { loadPipeline } = require('../../dist/runners/load-pipeline.js');

async function main({ inputs, pipeline = 'analyze', options = {}, out, ...run }) {
  const stopping = new globalThis.AbortController();
  process.once('SIGINT', () => stopping.abort());
  const transform = (await loadPipeline(pipeline))(options);
  const build = (root) => {
    const messages = root.apply(read(inputs)).apply(transform);
    messages.apply(tally());
    messages.apply(write(out));
  };
  return runPipeline(build, { ...run, signal: stopping.signal });
}

main(JSON.parse(process.argv[2])).then(
  (summary) => console.log(JSON.stringify(summary)),
  (error) => console.log(JSON.stringify({ error: error.message })),
);
