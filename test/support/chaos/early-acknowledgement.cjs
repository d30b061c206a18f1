// Preloaded into the command to break its commit order. The first run acknowledges what it has read, and is killed
// before it commits any of it. The campaign's own kill would not do, since it may come after every commit.
/* eslint-disable @typescript-eslint/no-require-imports, no-undef */
const { existsSync, writeFileSync } = require('node:fs');
const { setTimeout: sleep } = require('node:timers/promises');
const { Inbox } = require('../../../dist/runners/direct/inbox.js');

const { next } = Inbox.prototype;
Inbox.prototype.next = async function () {
  if (existsSync('killed')) return next.call(this);
  writeFileSync('killed', '');
  // It takes so many that later copies cannot replace them all.
  for (let count = 0; count < 100;) {
    for (const { chunk } of await next.call(this)) {
      count += chunk.items.length;
      await chunk.acknowledge?.();
    }
  }
  // Acknowledgements are sent in the background.
  await sleep(3000);
  process.kill(process.pid, 'SIGKILL');
};
