import { hasText, roundScore, type SentimentProvider } from '../provider.js';
import { fingerprint } from './hashing.js';
import { Lexicon, type EmoteScores } from './lexicon.js';
import { LinearModel, type ModelData } from './model.js';
import { Reader } from './reader.js';
import { BUILT_IN } from './weights.js';

export interface LocalProvider extends SentimentProvider {
  scoreText(text: string): number;
}

export function openLocal(data: ModelData = BUILT_IN, emoteScores: EmoteScores = []): LocalProvider {
  const reader = new Reader(new Lexicon(emoteScores));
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
