import { existsSync, readFileSync } from 'node:fs';
import toad from '@2toad/profanity';
import { createProfanityFilter } from '../../dist/transforms/profanity/filter.js';
import { asReceived, readDavidson, readFile, readLines, readTwitchChat } from './data.mjs';
import { mapValues, peer, percent, printTable, speedRow } from './measure.mjs';

const SYSTEM_DICTIONARY = '/usr/share/dict/american-english';
const TIMED_TWEETS = 5000;

const swap = (letters) => (word) => word.replace(/./g, (letter) => letters[letter] ?? letter);
const EVASIONS = {
  leet: swap({ a: '4', e: '3', i: '1', o: '0', s: '5', t: '7' }),
  repeats: (word) => word.replace(/[aeiou]/, '$&$&$&$&'),
  spaces: (word) => [...word].join(' '),
  dots: (word) => [...word].join('.'),
  'zero-width': (word) => [...word].join('\u200b'),
  'look-alikes': swap({ a: 'а', c: 'с', e: 'е', i: 'і', o: 'о', p: 'р', x: 'х', y: 'у' }),
};

/** The dictionary's words that are on none of three published lists. */
function innocentWords(folder) {
  const dictionary =
    readFile(folder, 'american-english') ??
    (existsSync(SYSTEM_DICTIONARY) ? readFileSync(SYSTEM_DICTIONARY, 'utf8') : undefined);
  const [ldnoobw, zacanger, dsojevic] = [
    readLines(folder, 'ldnoobw-en.txt'),
    readFile(folder, 'zacanger-words.json'),
    readFile(folder, 'dsojevic-en.json'),
  ];
  if (!dictionary || !ldnoobw || !zacanger || !dsojevic) return undefined;
  const patterns = JSON.parse(dsojevic).flatMap(({ match }) => match.replaceAll('*', '').split('|'));
  const listed = new Set(
    [...ldnoobw, ...JSON.parse(zacanger), ...patterns].map((word) => word.toLowerCase()),
  );
  return [...new Set(dictionary.toLowerCase().split('\n'))].filter(
    (word) => word && !word.includes("'") && !listed.has(word),
  );
}

function precisionAndRecall(test, tweets) {
  const flagged = tweets.filter(({ text }) => test(text));
  const right = flagged.filter(({ isProfane }) => isProfane).length;
  return `${percent(right / flagged.length)}, ${percent(right / tweets.filter(({ isProfane }) => isProfane).length)}`;
}

export function profanity(folder) {
  const obscenity = peer('obscenity');
  const matcher = new obscenity.RegExpMatcher({
    ...obscenity.englishDataset.build(),
    ...obscenity.englishRecommendedTransformers,
  });
  const systems = {
    chatbeam: createProfanityFilter().test,
    obscenity: (text) => matcher.hasMatch(text),
    '@2toad/profanity': (text) => toad.profanity.exists(text),
  };
  const rowOf = (data, figure) => data && mapValues(systems, (test) => figure(test, data));
  const tweets = readDavidson(folder);
  const innocent = innocentWords(folder);
  // Words that every system catches undisguised, so that the figures are about disguises and not lists.
  const words = toad.profaneWords
    .get('en')
    .filter((word) => /^[a-z]{4,}$/.test(word) && Object.values(systems).every((test) => test(word)));
  const caught = (disguises) =>
    rowOf(
      disguises.flatMap((disguise) => words.map(disguise).filter((text, place) => text !== words[place])),
      (test, all) => percent(all.filter((text) => test(`what a ${text} today`)).length / all.length),
    );

  printTable('Profanity', Object.keys(systems), {
    'Davidson, all rows: precision, recall': rowOf(tweets, precisionAndRecall),
    'Davidson, odd rows': rowOf(
      tweets?.filter((_, row) => row % 2),
      precisionAndRecall,
    ),
    [`Hits among ${innocent?.length ?? 'the'} dictionary words`]: rowOf(
      innocent,
      (test, all) => all.filter(test).length,
    ),
    [`Evasions of ${words.length} words caught`]: caught(Object.values(EVASIONS)),
    ...mapValues(EVASIONS, (disguise) => caught([disguise])),
    'Speed on tweets': speedRow(
      systems,
      tweets?.slice(0, TIMED_TWEETS).map(({ text }) => asReceived(text)),
      'obscenity',
    ),
    'Speed on chat': speedRow(systems, readTwitchChat(folder), 'obscenity'),
  });
}
