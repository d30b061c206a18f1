// Trains the local sentiment model, and rewrites its weights. Build before and after.
//
//   node tools/train-sentiment.mjs FOLDER [--trial]
//
// A trial leaves some topics out of training, prints the macro recall on them, and writes nothing.
import { writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { findFile } from '../bench/eval/data.mjs';
import { percent } from '../bench/eval/measure.mjs';
import { evaluateProvider } from '../dist/transforms/sentiment/evaluate.js';
import { openLocal } from '../dist/transforms/sentiment/local/index.js';
import { readCorpora, readVocabulary, withoutWords } from './sentiment/corpora.mjs';
import { regress } from './sentiment/regression.mjs';
import { readWordVectors } from './sentiment/word-vectors.mjs';

/** Change it with the weights or the word lists, so that stored rows tell which model scored them. */
const NAME = 'social-linear-2';
const OUTPUT = new URL('../transforms/sentiment/local/weights.ts', import.meta.url);
/** docs/benchmarks.md says where each comes from. */
const FILES = [
  'semeval-train.tsv',
  'goemotions-train.tsv',
  'vader_lexicon.txt',
  'american-english',
  'model.safetensors',
  'vocab.json',
];

// These, and the weights of the corpora, were chosen on validation data and in trials.
const FIT = { minUses: 3, ownSpread: 0.38, vectorSpread: 1, steps: 80 };
const KEPT = { least: 0.08, most: Infinity };

const { values, positionals } = parseArgs({
  options: { trial: { type: 'boolean' } },
  allowPositionals: true,
});
const [folder] = positionals;
const missing = FILES.filter((name) => !folder || !findFile(folder, name));
if (missing.length > 0) {
  console.error(`Give a folder that holds ${missing.join(', ')}: node tools/train-sentiment.mjs FOLDER`);
  process.exit(1);
}

const { tweets, heldOutTweets, comments, ownLines } = readCorpora(folder);
const { ordinary, unlearnt } = readVocabulary(folder, [...tweets, ...heldOutTweets, ...comments]);
const corpora = [
  { examples: values.trial ? tweets : [...tweets, ...heldOutTweets], weight: 1, neutral: 1 },
  { examples: comments, weight: 0.25, neutral: 1.25 },
].map((corpus) => ({ ...corpus, examples: withoutWords(corpus.examples, unlearnt) }));
const vectors = readWordVectors(folder, (word) => ordinary.has(word) && !unlearnt.has(word));
const model = regress([...corpora, { examples: ownLines, weight: 5, neutral: 1.3 }], vectors, FIT);
const data = model.toData(NAME, KEPT);

if (values.trial) {
  const { macroRecall, rows } = await evaluateProvider(openLocal(data), heldOutTweets);
  console.log(`Macro recall on ${rows} tweets of held-out topics: ${percent(macroRecall)}`);
} else {
  writeFileSync(OUTPUT, sourceOf(data));
  console.log(`Kept ${Buffer.from(data.weights, 'base64').length / 8} features.`);
}

function sourceOf({ format, name, classes, bias, weights }) {
  return `// Written by tools/train-sentiment.mjs. Trained on:
// - SemEval Task 4A (Rosenthal, Farra and Nakov 2017), CC BY 3.0: https://creativecommons.org/licenses/by/3.0/
// - GoEmotions (Demszky et al. 2020, Google Research), CC BY 4.0: https://creativecommons.org/licenses/by/4.0/
// with the help of VADER's lexicon (Hutto and Gilbert 2014, MIT) and RoBERTa's word embeddings (Liu et al. 2019, MIT).
import type { ModelData } from './model.js';

export const BUILT_IN: ModelData = {
  format: '${format}',
  name: '${name}',
  classes: ${classes},
  bias: [${bias.join(', ')}],
  weights: \`
${weights.replace(/.{1,108}/g, '$&\n')}\`,
};
`;
}
