// A whole program: it counts each hour's hashtags in the files that it is given, into hashtags.duckdb.
import { dedup, entities, read, runPipeline, tally, write } from 'chatbeam';

void runPipeline(
  (root) => {
    const messages = root
      .apply(read(process.argv.slice(2)))
      .apply(dedup())
      .apply(entities());
    messages.apply(tally({ name: 'hourly', windowSeconds: 3600, by: ['hashtags'] }));
    messages.apply(write());
  },
  { db: 'hashtags.duckdb' },
).then(({ stored }) => console.log(`Stored ${stored} messages.`));
