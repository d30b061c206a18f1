import { join } from 'node:path';
import { scoreMessages } from '../../../pipelines/sentiment.js';
import { scoreSentiment, sentiment } from '../../../transforms/sentiment/index.js';
import { maintenanceSpace } from '../../maintenance/harness.js';
import { message, throughStock } from '../../support/stock-runner.js';
import { record } from '../../support/workspace.js';

/** Trained by the first release, and cut to its 150 strongest features. */
const model = join(__dirname, '../../fixtures/first-release-model.json');
const NAME = 'mine-3944c386';

/** What the first release scored with that file. */
const SCORES = {
  'that was blorp': -0.9686,
  'not zindle': 0.0101,
  'SO zindle!': 0.928,
  'without a doubt a great match': -0.5495,
  'not bad, but awful Sadge': -0.9209,
  'is this good?': 0.7763,
  'thanks for the delay': 0.8741,
  'hahahahaha ZULUL otterGood 😤': 0.0101,
  'the Grateful Dead killed it': 0.8151,
  'loooove #SoHappy otterPog': 0.9861,
};

test('a model that the first release trained scores as it did there', async () => {
  const inputs = Object.keys(SCORES).map((text) => message(text));
  const outputs = await throughStock(inputs, sentiment({ model }));
  expect(Object.fromEntries(outputs.map((out) => [out.text, out.sentiment]))).toEqual(SCORES);
  expect(outputs[0].sentimentModel).toBe(NAME);
});

test('reprocess brings the rows of an older model up to the built-in one', async () => {
  const store = maintenanceSpace();
  const idiom = 'without a doubt a great match';
  const rows = () =>
    store.table('SELECT sentiment, sentiment_label, sentiment_model FROM messages ORDER BY id');
  await store.run([record(1, idiom), record(2, 'zqxv')], (messages) => messages.apply(sentiment({ model })));
  expect((await rows())[0]).toEqual([SCORES[idiom], 'negative', NAME]);

  expect(await store.reprocess(scoreMessages())).toMatchObject({ changed: 2 });
  expect(await rows()).toEqual([
    [scoreSentiment(idiom), 'positive', 'social-linear-2'],
    [0, 'neutral', 'social-linear-2'],
  ]);
  await store.expectVerified();
});
