// `node bench/sessions-program.mjs INPUT LEDGER`: stores messages, and each user's sessions in the table `visits`.
import { dedup, read, runPipeline, write, writeTable } from 'chatbeam';
import { combiners, groupBy, windowInto, windowings } from 'chatbeam/beam';

const [input, db] = process.argv.slice(2);

await runPipeline(
  (root) => {
    const messages = root.apply(read(input)).apply(dedup());
    messages.apply(write());
    messages
      .apply(windowInto(windowings.sessions(600)))
      .apply(groupBy('username').combining('id', combiners.count, 'messages'))
      .apply(
        writeTable({
          name: 'visits',
          key: ['username'],
          columns: { username: 'string', messages: 'integer' },
        }),
      );
  },
  { db },
);
