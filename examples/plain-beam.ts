// chatbeam's transforms inside a plain Beam pipeline, on the SDK's own direct runner.
import * as beam from 'apache-beam';
import { createMessage, dedup, emotes, sentiment, tally, type Tally } from 'chatbeam';

const chat = ['I love this Kappa', 'Kappa Kappa', 'this is awful'].map((text, index) =>
  createMessage({ id: String(index), ts: Date.UTC(2026, 0, 5), channel: 'otter', text }),
);

void beam.createRunner({ runner: 'direct' }).run((root) => {
  root
    .apply(beam.create([...chat, chat[0]]))
    .apply(dedup())
    .apply(emotes({ global: ['Kappa'] }))
    .apply(sentiment())
    .apply(tally())
    .map(({ metric, item, count }: Tally) => console.log(`${metric} ${item}: ${count}`));
});
