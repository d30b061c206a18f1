import { ChatbeamError } from '../../../model/errors.js';
import { readTextFile } from '../../../model/text-file.js';
import { removeInvisible } from '../../text/normalise.js';
import { parseJson } from '../../text/word-list.js';
import type { EmoteScores } from './lexicon.js';
import { FEATURE_BYTES, MODEL_FORMAT, type ModelData } from './model.js';

/** Reads a file that `chatbeam train` wrote. */
export function readModel(path: string): ModelData {
  const text = readTextFile(path, 'the sentiment model');
  const json = text.trimStart().startsWith('{') ? parseJson(text, `the sentiment model ${path}`) : {};
  const { format, name, classes, bias, weights } = json as Partial<ModelData>;
  const refuse = (problem: string) =>
    new ChatbeamError(
      `Cannot read the sentiment model ${path}: ${problem}. Make one with \`chatbeam train\`.`,
    );
  if (typeof format !== 'string' || !format.startsWith('chatbeam-')) throw refuse('it is not a model');
  if (format !== MODEL_FORMAT) throw refuse('another version of chatbeam made it');
  const isWhole =
    typeof name === 'string' &&
    (classes === 2 || classes === 3) &&
    Array.isArray(bias) &&
    bias.length === 2 &&
    bias.every(Number.isFinite) &&
    typeof weights === 'string' &&
    Buffer.from(weights, 'base64').length % FEATURE_BYTES === 0;
  if (!isWhole) throw refuse('it is damaged');
  return { format, name, classes, bias, weights };
}

/** An emote, which may hold separators as `;)` does, then a separator and a number with a point or a comma. */
const ROW =
  /^(?:"((?:[^"]|"")+)"|(\S+?))(?: *([\t,;|]) *| +)("?)([-+−]?(?:\d+(?:[.,]\d+)?|\.\d+)(?:e-?\d+)?)\4(?:\s*$|\s*\3| +)/i;
const NO_ENTRY = /^(?:#(?:\s|$)|[\s,;|"]*$)/;
const HEADER = /^"?(?:emote|emoji|name|code|token|word)s?"?\s*[\s,;|]\s*"?(?:score|sentiment|value)/i;
const LONGEST_LINE = 1000;

/** Reads rows of an emote and its score. A header, what is above it, and any later columns are skipped. */
export function readEmoteScores(path: string): EmoteScores {
  const text = readTextFile(path, 'the emote scores');
  const lines = text.split('\n').map((line) => removeInvisible(line).trim());
  const header = lines.findIndex((line) => line.length <= LONGEST_LINE && HEADER.test(line));
  return lines.flatMap((line, index) => {
    if (index <= header || NO_ENTRY.test(line)) return [];
    const refuse = (problem: string) =>
      new ChatbeamError(
        `Cannot read the emote scores ${path}: line ${index + 1} ${problem}. ` +
          'Give each line an emote, a tab and a score from -1 to 1.',
      );
    const row = line.length <= LONGEST_LINE ? ROW.exec(line) : null;
    if (!row) throw refuse('is not an emote and a score');
    const score = Number(row[5].replace(',', '.').replace('−', '-'));
    if (Math.abs(score) > 1) throw refuse(`has the score ${row[5]}`);
    return [[row[1]?.replaceAll('""', '"').trim() ?? row[2], score] as const];
  });
}
