import { openSentiment, scoreSentiment } from '../../dist/transforms/sentiment/index.js';
import { labelOf } from '../../dist/transforms/sentiment/provider.js';
import { qualityOf } from '../../dist/transforms/sentiment/quality.js';
import { asReceived, readGoEmotions, readLabelled, readTweetEval, readTwitchChat } from './data.mjs';
import { cpuSince, mapValues, peer, percent, printTable, speedRow } from './measure.mjs';

/** Each set, and the figure that is usual for it. */
function readSets(folder) {
  return {
    'TweetEval test, macro recall': [readTweetEval(folder, 'test'), 'macroRecall'],
    'Crowd-labelled Twitch chat, macro F1': [readLabelled(folder, 'twitch-sentiment-test.tsv'), 'macroF1'],
    'TweetEval validation, macro recall': [readTweetEval(folder, 'val'), 'macroRecall'],
    'GoEmotions dev, macro F1': [readGoEmotions(folder, 'dev'), 'macroF1'],
    'Model-labelled chat (tuning), macro F1': [
      readLabelled(folder, 'chat-model-labelled-tuning.tsv'),
      'macroF1',
    ],
    'Model-labelled chat (held out), macro F1': [
      readLabelled(folder, 'chat-model-labelled-held-out.tsv'),
      'macroF1',
    ],
  };
}

function judge(examples, guesses) {
  return qualityOf(
    examples.map(({ label }) => label),
    guesses,
  );
}

export function sentiment(folder) {
  const vader = peer('vader-sentiment').SentimentIntensityAnalyzer;
  const afinn = new (peer('sentiment'))();
  const wink = peer('wink-sentiment');
  // VADER's threshold is the one that its authors give. The other two score in whole numbers.
  const systems = {
    chatbeam: (text) => labelOf(scoreSentiment(text), 0.25),
    'vader-sentiment': (text) => labelOf(vader.polarity_scores(text).compound, 0.05),
    sentiment: (text) => labelOf(afinn.analyze(text).score, 1),
    'wink-sentiment': (text) => labelOf(wink(text).score, 1),
  };
  const rowOf = (examples, figure) =>
    examples &&
    mapValues(systems, (system) =>
      percent(
        figure(
          judge(
            examples,
            examples.map(({ text }) => system(text)),
          ),
        ),
      ),
    );
  const sets = readSets(folder);
  const tweets = readTweetEval(folder, 'val')?.map(({ text }) => asReceived(text));
  printTable('Sentiment', Object.keys(systems), {
    ...mapValues(sets, ([examples, figure]) => rowOf(examples, (quality) => quality[figure])),
    'Neutral held-out chat called neutral': rowOf(
      Object.values(sets).at(-1)[0],
      ({ classes }) => classes.neutral.recall,
    ),
    'Speed on tweets': speedRow(systems, tweets, 'vader-sentiment'),
    'Speed on chat': speedRow(systems, readTwitchChat(folder), 'vader-sentiment'),
  });
}

export async function transformer(folder, model) {
  const context = { count() {}, warn: console.warn, signal: new globalThis.AbortController().signal };
  const provider = await openSentiment({ provider: 'transformer', model }, context);
  const rows = {};
  for (const [name, [examples, figure]] of Object.entries(readSets(folder))) {
    // Ours is tuned on these, and they would more than double the time.
    if (/GoEmotions|tuning/.test(name)) continue;
    rows[name] = undefined;
    if (!examples) continue;
    const start = process.cpuUsage();
    const scores = await provider.score(examples.map(({ text }) => ({ text, lang: null })));
    const time = `${(cpuSince(start) / examples.length / 1000).toFixed(1)} ms`;
    const polar = examples.flatMap(({ label }, row) =>
      label === 'neutral' ? [] : labelOf(scores[row], 0) === label,
    );
    rows[name] = {
      figure: percent(
        judge(
          examples,
          scores.map((score) => labelOf(score, provider.threshold)),
        )[figure],
      ),
      'right sign, where not neutral': percent(polar.filter(Boolean).length / polar.length),
      'CPU a text': time,
    };
  }
  await provider.close();
  printTable(provider.model, ['figure', 'right sign, where not neutral', 'CPU a text'], rows);
}
