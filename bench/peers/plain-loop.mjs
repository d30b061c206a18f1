// The same counts as `chat-stats`, as one would write them with no framework. It stores nothing.
import { createReadStream, readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';

const [corpus, emoteFile] = process.argv.slice(2);
const emotes = new Set(readFileSync(emoteFile, 'utf8').trim().split('\n'));
const seen = new Set();
const messages = new Map();
const occurrences = new Map();
const add = (counts, key) => counts.set(key, (counts.get(key) ?? 0) + 1);

for await (const line of createInterface({ input: createReadStream(corpus), crlfDelay: Infinity })) {
  const { id, ts, channel, text } = JSON.parse(line);
  if (seen.has(id)) continue;
  seen.add(id);
  const window = `${channel} ${Math.floor(ts / 60_000)}`;
  add(messages, window);
  for (const word of text.split(' ')) if (emotes.has(word)) add(occurrences, `${window} ${word}`);
}

const describe = (counts) => {
  const values = [...counts.values()];
  return [counts.size, values.reduce((sum, n) => sum + n, 0), values.reduce((sum, n) => sum + n * n, 0)];
};
console.log(JSON.stringify([...describe(messages), ...describe(occurrences)]));
