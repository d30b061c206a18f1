// Trains the local sentiment model on GoEmotions, and rewrites its weights. Build before and after.
//
//   node tools/train-sentiment.mjs FOLDER
//
// FOLDER holds goemotions-train.tsv (or .gz), with each comment's emotions grouped by sentiment.
import { writeFileSync } from 'node:fs';
import { readGoEmotions } from '../bench/eval/data.mjs';
import { fit } from '../dist/transforms/sentiment/local/fit.js';
import { Sum } from '../dist/transforms/sentiment/local/reader.js';
import { entriesOf } from '../dist/transforms/sentiment/local/scale.js';
import { SLANG } from '../dist/transforms/sentiment/local/words.js';

/** Change it with the weights or the word lists, so that stored rows tell which model scored them. */
const NAME = 'goemotions-linear-1';
const OUTPUT = new URL('../transforms/sentiment/local/weights.ts', import.meta.url);

// These were chosen on validation data. Reddit's habits carry over to chat less well than the lexicon does,
// so the learnt weights are lowered, and the lexicon's are set by hand, as [negative, positive].
const FIT = { classes: 3, minUses: 4, passes: 4, rate: 0.05, decay: 0.02, evenBias: true };
const TRUST = 0.7;
const LEXICON_WEIGHTS = [
  [Sum.POSITIVE, [-0.5, 2.6]],
  [Sum.NEGATIVE, [2.8, -0.7]],
  [Sum.NEGATED_POSITIVE, [1.8, -0.4]],
  [Sum.NEGATED_NEGATIVE, [-0.2, 0.9]],
];

/** Naming a group of people is no sentiment, whatever Reddit said about it. */
const GROUPS = `gay gays lesbian trans queer straight black blacks white whites asian mexican mexicans african
  american americans chinese russian indian arab muslim muslims islam jew jews jewish christian christians
  catholic woman women man men girl girls boy boys female male immigrants disabled autistic`;
const PLAIN_IN_CHAT = entriesOf(SLANG).flatMap(([word, value]) => (value === 0 ? word : []));
const UNLEARNT = new RegExp(`\\b(${[...GROUPS.split(/\s+/), ...PLAIN_IN_CHAT].join('|')})\\b`, 'gi');

const [folder] = process.argv.slice(2);
const comments = folder && readGoEmotions(folder, 'train');
if (!comments) {
  console.error('Give a folder that holds goemotions-train.tsv: node tools/train-sentiment.mjs FOLDER');
  process.exit(1);
}

// The reader skips mentions, so one stands in for each word that is left out.
const examples = comments.map(({ text, label }) => ({ text: text.replace(UNLEARNT, ' @_ '), label }));
const model = fit(examples, FIT);
model.weights.set(model.weights.map((weight) => weight * TRUST));
for (const [sum, weights] of LEXICON_WEIGHTS) model.weights.set(weights, 2 * model.index.find(sum));
const { format, classes, bias, weights } = model.toData(NAME, { least: 0.07, most: Infinity });

writeFileSync(
  OUTPUT,
  `// Written by tools/train-sentiment.mjs. Trained on GoEmotions (Demszky et al. 2020, Google Research),
// which is licensed under CC BY 4.0: https://creativecommons.org/licenses/by/4.0/
import type { ModelData } from './model.js';

export const BUILT_IN: ModelData = {
  format: '${format}',
  name: '${NAME}',
  classes: ${classes},
  bias: [${bias.join(', ')}],
  weights: \`
${weights.replace(/.{1,108}/g, '$&\n')}\`,
};
`,
);
console.log(
  `Trained on ${examples.length} comments, and kept ${Buffer.from(weights, 'base64').length / 8} features.`,
);
