import { eld } from 'eld/extrasmall';
import { detectLanguage } from '../../dist/transforms/language/detect.js';
import { readGoEmotions, readLines, readTweetEval, readTwitchChat } from './data.mjs';
import { cpuSince, peer, percent, printTable } from './measure.mjs';

/** Posts that X tagged with a language other than English. */
function readForeignPosts(folder) {
  return readLines(folder, 'x-v1-sample.jsonl')
    ?.map((line) => JSON.parse(line))
    .filter(({ text, lang }) => text && lang && !['en', 'und'].includes(lang));
}

export async function language(folder) {
  const systems = {
    chatbeam: detectLanguage,
    eld: (text) => eld.detect(text).language,
    tinyld: peer('tinyld').detect,
  };
  const textsOf = (rows) => rows?.map(({ text }) => text);
  const sets = {
    'Twitch chat of English channels': readTwitchChat(folder),
    'English tweets': textsOf(readTweetEval(folder, 'val')),
    'English Reddit comments': textsOf(readGoEmotions(folder, 'dev')),
    'Posts in other languages': textsOf(readForeignPosts(folder)),
  };
  const rows = {};
  for (const [set, texts] of Object.entries(sets)) {
    rows[set] = texts && {};
    for (const [name, detect] of texts ? Object.entries(systems) : []) {
      const start = process.cpuUsage();
      const tags = [];
      for (const text of texts) tags.push(await detect(text));
      const share = (test) => percent(tags.filter(test).length / tags.length);
      const time = Math.round(cpuSince(start) / texts.length);
      rows[set][name] = `${share((tag) => tag === 'en')}, ${share((tag) => tag && tag !== 'en')}, ${time} µs`;
    }
  }
  printTable('Language: called English, called another, and time', Object.keys(systems), rows);
}
