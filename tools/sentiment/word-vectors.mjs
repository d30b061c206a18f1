// What is known of words that the corpora have seldom or never. It is used in training alone.
import { readFileSync } from 'node:fs';
import { findFile, readFile, readLines } from '../../bench/eval/data.mjs';
import { dot } from './minimise.mjs';

/** Puts VADER's ratings, which run from -4 to 4, on about the embeddings' scale. */
const RATING_SCALE = 0.3;
const EMBEDDINGS = 'roberta.embeddings.word_embeddings.weight';

/** The word embeddings of RoBERTa, centred and of length 1. */
function readEmbeddings(folder) {
  const file = readFileSync(findFile(folder, 'model.safetensors'));
  const start = 8 + Number(file.readBigUInt64LE());
  const { shape, data_offsets: offsets } = JSON.parse(file.subarray(8, start))[EMBEDDINGS];
  const all = new Float32Array(file.buffer.slice(start + offsets[0], start + offsets[1]));
  const size = shape[1];
  // Ġ marks a token that starts a word.
  const words = Object.entries(JSON.parse(readFile(folder, 'vocab.json')))
    .filter(([token]) => /^Ġ[a-z]{3,}$/.test(token))
    .map(([token, row]) => [token.slice(1), all.subarray(row * size, (row + 1) * size)]);
  const mean = new Float64Array(size);
  for (const [, vector] of words) for (let at = 0; at < size; at++) mean[at] += vector[at] / words.length;
  for (const [, vector] of words) {
    for (let at = 0; at < size; at++) vector[at] -= mean[at];
    const length = Math.sqrt(dot(vector, vector));
    for (let at = 0; at < size; at++) vector[at] /= length;
  }
  return { size, embeddings: new Map(words) };
}

/** For each word that `isWanted`, its embedding and then how positive and how negative VADER's raters found it. */
export function readWordVectors(folder, isWanted) {
  const { size, embeddings } = readEmbeddings(folder);
  const ratings = new Map(readLines(folder, 'vader_lexicon.txt').map((line) => line.split('\t', 2)));
  const vectors = new Map();
  for (const word of new Set([...embeddings.keys(), ...ratings.keys()])) {
    if (!/^[a-z]{3,}$/.test(word) || !isWanted(word)) continue;
    const vector = new Float32Array(size + 2);
    const stem = [
      word,
      word.replace(/s$/, ''),
      word.replace(/(ed|ing|ly)$/, ''),
      word.replace(/(ed|ing)$/, 'e'),
    ];
    vector.set(stem.map((form) => embeddings.get(form)).find(Boolean) ?? []);
    const rating = Number(ratings.get(word) ?? 0) * RATING_SCALE;
    vector[rating > 0 ? size : size + 1] = Math.abs(rating);
    vectors.set(word, vector);
  }
  return vectors;
}
