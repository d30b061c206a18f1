// `node bench/rules-program.mjs EMOTES TIME RATE`: goes on from a time with live chat of five messages a commit, by the
// ledger and rules of its folder. It prints the CPU milliseconds of a commit, over all threads.
import { readFileSync } from 'node:fs';
import { analyze, createMessage, defineSource, read, runPipeline, write } from 'chatbeam';
import { generateChat } from '../tools/generate-chat.mjs';

const [WARM_UP, COMMITS, SIZE] = [20, 200, 5];
const [emotes, ...numbers] = process.argv.slice(2);
const [start, perSecond] = numbers.map(Number);
const { alerts } = JSON.parse(readFileSync('chatbeam.yaml', 'utf8'));
// The count sets how many users there are, and these are the large store's.
const chat = generateChat({ count: 700_000, seed: 2, start, perSecond });

async function* trickle() {
  let before;
  for (let commit = 0; commit < WARM_UP + COMMITS; commit++) {
    if (commit === WARM_UP) before = process.cpuUsage();
    const items = Array.from({ length: SIZE }, () => chat.next().value).map(({ user, ...rest }) =>
      createMessage({ ...rest, username: user }),
    );
    let acknowledge;
    const isStored = new Promise((resolve) => (acknowledge = async () => resolve()));
    yield { items, acknowledge };
    await isStored;
  }
  const { user, system } = process.cpuUsage(before);
  console.log((user + system) / 1000 / COMMITS);
}

defineSource({
  scheme: 'trickle',
  usage: 'trickle:',
  open: () => ({ name: 'trickle', bounded: false, read: trickle, close: async () => {} }),
});

await runPipeline(
  (root) =>
    root
      .apply(read('trickle:'))
      .apply(analyze({ alerts, emotes: { files: [emotes] } }))
      .apply(write()),
  { batchSize: SIZE },
);
