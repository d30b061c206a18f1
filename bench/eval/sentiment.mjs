import { evaluateProvider } from '../../dist/transforms/sentiment/evaluate.js';
import { openSentiment, scoreSentiment } from '../../dist/transforms/sentiment/index.js';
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

export async function sentiment(folder) {
  const vader = peer('vader-sentiment').SentimentIntensityAnalyzer;
  const afinn = new (peer('sentiment'))();
  const wink = peer('wink-sentiment');
  // VADER's threshold is the one that its authors give. The other two score in whole numbers.
  const systems = {
    chatbeam: [scoreSentiment, 0.25],
    'vader-sentiment': [(text) => vader.polarity_scores(text).compound, 0.05],
    sentiment: [(text) => afinn.analyze(text).score, 1],
    'wink-sentiment': [(text) => wink(text).score, 1],
  };
  const rowOf = async (examples, figure) => {
    if (!examples) return undefined;
    const row = {};
    for (const [model, [scoreText, threshold]] of Object.entries(systems)) {
      const score = (passages) => passages.map(({ text }) => scoreText(text));
      row[model] = figure(await evaluateProvider({ model, threshold, score }, examples));
    }
    return row;
  };
  const sets = readSets(folder);
  const rows = {};
  for (const [name, [examples, figure]] of Object.entries(sets))
    rows[name] = await rowOf(examples, (quality) => percent(quality[figure]));
  const scorers = mapValues(systems, ([scoreText]) => scoreText);
  const tweets = readTweetEval(folder, 'val')?.map(({ text }) => asReceived(text));
  printTable('Sentiment', Object.keys(systems), {
    ...rows,
    'Neutral held-out chat called neutral': await rowOf(Object.values(sets).at(-1)[0], ({ classes }) =>
      percent(classes.neutral.recall),
    ),
    'Speed on tweets': speedRow(scorers, tweets, 'vader-sentiment'),
    'Speed on chat': speedRow(scorers, readTwitchChat(folder), 'vader-sentiment'),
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
    const quality = await evaluateProvider(provider, examples);
    const time = `${(cpuSince(start) / examples.length / 1000).toFixed(1)} ms`;
    rows[name] = { figure: percent(quality[figure]), 'CPU a text': time };
  }
  await provider.close();
  printTable(provider.model, ['figure', 'CPU a text'], rows);
}
