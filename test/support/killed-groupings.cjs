// Finds sessions, and counts those of each size. It kills itself when a named place gets its nth element.
/* global require */
/* eslint-disable @typescript-eslint/no-require-imports */
const { dedup, defineStep, read, runPipeline, writeTable } = require('../../dist/index.js');
const { combiners, groupBy, windowings, windowInto } = require('../../dist/beam/index.js');

const { input, db, killIn, killAt } = JSON.parse(process.argv[2]);
let seen = 0;
const fuse = defineStep({
  name: 'fuse',
  process(element, place) {
    if (place === killIn && ++seen === killAt) process.kill(process.pid, 'SIGKILL');
    return element;
  },
});
const count = (key, name) => groupBy(key).combining('*', combiners.count, name);

void runPipeline(
  (root) => {
    const messages = root.apply(read(input)).apply(dedup()).apply(fuse('messages'));
    const visits = messages
      .apply(windowInto(windowings.sessions(60)))
      .apply(count('username', 'messages'))
      .apply(fuse('visits'));
    const columns = { username: 'string', messages: 'integer' };
    visits.apply(writeTable({ name: 'visits', key: ['username'], columns }));
    visits
      .apply(windowInto(windowings.globalWindows()))
      .apply(count('messages', 'visits'))
      .apply(fuse('sizes'))
      .apply(
        writeTable({ name: 'sizes', key: ['messages'], columns: { messages: 'integer', visits: 'integer' } }),
      );
  },
  { db, batchSize: 5000 },
);
