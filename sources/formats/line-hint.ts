// Derives a `--line-format` from the first lines of a log that no format knows.
import { LOG_LEVELS, TIME_IN_LINE } from './chat-line.js';

const MODEL_LINES = 20;
const MAX_LINE_LENGTH = 300;
const MAX_NAME_LENGTH = 40;
const [USER, TEXT] = ['(?<user>.+?)', '(?<text>.*)'];
/** What may stand between a time and a name: punctuation, a log level or a channel. */
const FILLER = /^(?:#\w+|\b(?:INFO|DEBUG)\b|[^\p{L}\p{N}_])+/u;
/** What may follow a name, the likeliest first. */
const SEPARATORS = ['\t', '> ', ']: ', '] ', ' : ', ': ', ' | ', ' - ', ' > ', '|', ';', ',', ':'];

/** A pattern that finds a time, a name and a text in most of the lines, if there is one. Safe within `'...'`. */
export function suggestLineFormat(head: readonly string[]): string | undefined {
  const lines = head.map((line) => line.slice(0, MAX_LINE_LENGTH));
  const scored = [...new Set(lines.slice(0, MODEL_LINES).flatMap(patternsFor))].map((pattern) => {
    const regex = new RegExp(pattern);
    const names = lines.flatMap((line) => regex.exec(line)?.groups!.user ?? []).filter(isName);
    return { pattern, count: names.length, length: names.join('').length };
  });
  // A separator that comes later in the lines takes some of the text for the name.
  const [best] = scored.sort((a, b) => b.count - a.count || a.length - b.length);
  return best?.count * 2 >= lines.length ? best.pattern : undefined;
}

function isName(name: string): boolean {
  return name.length <= MAX_NAME_LENGTH && !LOG_LEVELS.test(name.toLowerCase());
}

function patternsFor(line: string): string[] {
  const time = TIME_IN_LINE.exec(line);
  if (!time) return [];
  const [before, after] = [line.slice(0, time.index), line.slice(time.index + time[0].length)];
  const shape = literal(time[0]).replace(/\d+/g, '\\d+').replace(/[AP]M/i, '\\w+');
  const [filler = ''] = FILLER.exec(after) ?? [];
  const name = /[\p{L}\p{N}](?:.*[\p{L}\p{N}_])?/u.exec(before);
  if (name && !LOG_LEVELS.test(name[0].toLowerCase())) {
    const [lead, gap] = [before.slice(0, name.index), before.slice(name.index + name[0].length)];
    const [closing] = /^\S*\s*(?:[-|:>]\s+)?/.exec(filler)!;
    return [`^${literal(lead)}${USER}${literal(gap)}(?<ts>${shape})${literal(closing)}${TEXT}`];
  }
  const between = literal(filler)
    .replace(/#\w+/, '#(?<channel>\\w+)')
    .replace(/INFO|DEBUG/, '\\w+');
  const start = `^${literal(before)}(?<ts>${shape})${between}${USER}`;
  return SEPARATORS.filter((one) => after.includes(one, filler.length)).map(
    (one) => start + literal(one) + TEXT,
  );
}

function literal(text: string): string {
  return text
    .replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')
    .replaceAll('\t', '\\t')
    .replace(/['\p{C}]/gu, '.');
}
