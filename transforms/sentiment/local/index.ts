import { hasText, roundScore, type SentimentProvider } from '../provider.js';
import { FirstReader } from './first-reader.js';
import { fingerprint } from './hashing.js';
import { firstLexicon, lexicon, type EmoteScores } from './lexicon.js';
import { FIRST_FORMAT, LinearModel, type ModelData } from './model.js';
import { Reader } from './reader.js';
import { BUILT_IN } from './weights.js';

export interface LocalProvider extends SentimentProvider {
  scoreText(text: string): number;
}

export function openLocal(data: ModelData = BUILT_IN, emoteScores: EmoteScores = []): LocalProvider {
  const reader =
    data.format === FIRST_FORMAT
      ? new FirstReader(firstLexicon(emoteScores))
      : new Reader(lexicon(emoteScores));
  const model = LinearModel.from(data);
  const scoreText = (text: string) => {
    reader.read(text);
    return roundScore(model.predict(reader));
  };
  return {
    model:
      emoteScores.length > 0 ? `${data.name}+emotes-${fingerprint(JSON.stringify(emoteScores))}` : data.name,
    threshold: model.threshold,
    scoreText,
    score: (passages) => passages.map(({ text }) => (hasText(text) ? scoreText(text) : 'no text')),
  };
}

let builtIn: LocalProvider | undefined;

/** Scores a text from -1 to 1, offline, by its English words, its emoji and its emotes. */
export function scoreSentiment(text: string): number {
  return (builtIn ??= openLocal()).scoreText(text);
}
