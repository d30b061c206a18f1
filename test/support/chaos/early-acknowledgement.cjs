// Preloaded into the command to break its commit order: it acknowledges what it has read, and only later commits it.
/* eslint-disable @typescript-eslint/no-require-imports, no-undef */
const { Inbox } = require('../../../dist/runners/direct/inbox.js');

const { next } = Inbox.prototype;
Inbox.prototype.next = async function () {
  const batch = await next.call(this);
  for (const { chunk } of [...(batch ?? []), ...this.waiting]) await chunk.acknowledge?.();
  await new Promise((resolve) => setTimeout(resolve, 400));
  return batch;
};
