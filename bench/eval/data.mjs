// Reads the labelled files. Each is found by name anywhere under a folder, gzipped or not.
import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { parse } from 'csv-parse/sync';

const LABELS = ['negative', 'neutral', 'positive'];

/** A file's path, or undefined if the folder lacks it. */
export function findFile(folder, name) {
  const path = readdirSync(folder, { recursive: true }).find((path) =>
    [name, `${name}.gz`].includes(basename(path)),
  );
  return path && join(folder, path);
}

export function readFile(folder, name) {
  const path = findFile(folder, name);
  if (!path) return undefined;
  const bytes = readFileSync(path);
  return (path.endsWith('.gz') ? gunzipSync(bytes) : bytes).toString();
}

export function readLines(folder, name) {
  return readFile(folder, name)?.trimEnd().split(/\r?\n/);
}

/** Groups are 0 ambiguous, 1 negative, 2 neutral and 3 positive. Comments with both 1 and 3 are left out. */
export function readGoEmotions(folder, part) {
  return readLines(folder, `goemotions-${part}.tsv`)?.flatMap((line) => {
    const [text, groups] = line.split('\t');
    const [negative, positive] = [groups.includes('1'), groups.includes('3')];
    if (negative && positive) return [];
    return { text: text.replace(/\[[A-Z]+\]/g, '@user'), label: LABELS[1 - negative + positive] };
  });
}

export function readTweetEval(folder, part) {
  const labels = readLines(folder, `tweeteval-sentiment-${part}_labels.txt`);
  const texts = labels && readLines(folder, `tweeteval-sentiment-${part}_text.txt`);
  return texts?.map((text, row) => ({ text, label: LABELS[labels[row]] }));
}

/** Lines of a label, a tab and a text. */
export function readLabelled(folder, name) {
  return readLines(folder, name)?.map((line) => {
    const [label, ...text] = line.split('\t');
    return { label, text: text.join('\t') };
  });
}

export function readDavidson(folder) {
  const csv = readFile(folder, 'davidson-labeled_data.csv');
  return (
    csv && parse(csv, { columns: true }).map((row) => ({ text: row.tweet, isProfane: row.class !== '2' }))
  );
}

/** The texts of two Twitch channels whose language is English. */
export function readTwitchChat(folder) {
  const lines = [
    ...(readLines(folder, 'justlog-channel.txt') ?? []),
    ...JSON.parse(readFile(folder, 'recentmessages-nymn.json') ?? '{"messages":[]}').messages,
  ];
  const texts = lines.flatMap((line) => / PRIVMSG #\S+ :?(.+)/.exec(line)?.[1] ?? []);
  return texts.length > 0 ? texts.map(asReceived) : undefined;
}

/** A string of its own, as a decoder makes it, and not a slice of a file. */
export function asReceived(text) {
  return Buffer.from(text).toString();
}
