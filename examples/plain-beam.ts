// chatbeam's transforms inside a plain Beam pipeline, on the SDK's own direct runner.
import { createMessage, dedup, emotes, sentiment, tally, type Tally } from 'chatbeam';
import { create, createRunner } from 'chatbeam/beam';

const chat = ['I love this Kappa', 'Kappa Kappa', 'this is awful'].map((text, index) =>
  createMessage({ id: String(index), ts: Date.UTC(2026, 0, 5), channel: 'otter', text }),
);

// The SDK names a step after its function, and refuses a nameless one of 60 characters or more.
const print = ({ metric, item, count }: Tally): void => console.log(`${metric} ${item}: ${count}`);

void createRunner({ runner: 'direct' }).run((root) => {
  root
    .apply(create([...chat, chat[0]]))
    .apply(dedup())
    .apply(emotes({ global: ['Kappa'] }))
    .apply(sentiment())
    .apply(tally())
    .map(print);
});
