import { ChatbeamError } from '../../../model/errors.js';
import { readTextFile } from '../../../model/text-file.js';
import { removeInvisible } from '../../text/normalise.js';
import type { EmoteScores } from './lexicon.js';

const SEPARATORS = ['\t', ',', ';', '|', ' '];
const NO_ENTRY = /^(?:#(?:\s|$)|[\s,;|"]*$|```)/;
const EMOTE_COLUMN = /^(?:emote|emoji|name|code|token|word)s?$/i;
const SCORE_COLUMN = /^(?:score|sentiment|value)s?$/i;
const NUMBER = /^[-+]?(?:\d+(?:\.\d+)?|\.\d+)(?:e[-+]?\d+)?$/i;
/** With no header, the emote comes first, and may hold a separator as `;)` does. */
const PAIR = /^\s*("(?:[^"]|"")+"|\S+?)[\s,;|]+"?([-+−]?[\d.,]*\d)"?(?:[\t;|].*|[\s,]*)$/;
const LONGEST_LINE = 1000;

/** Picks the emote and its score out of a line. */
type Picker = (line: string) => (string | undefined)[];

/** Reads a table of emotes and their scores. What is above its header, if it has one, is skipped. */
export function readEmoteScores(path: string): EmoteScores {
  const lines = removeInvisible(readTextFile(path, 'the emote scores')).split('\n');
  const refuse = (index: number, problem: string) =>
    new ChatbeamError(
      `Cannot read the emote scores ${path}: line ${index + 1} ${problem}. ` +
        'Give each line an emote, a tab and a score from -1 to 1.',
    );
  const long = lines.findIndex((line) => line.length > LONGEST_LINE);
  if (long >= 0) throw refuse(long, `is over ${LONGEST_LINE} characters long`);

  const header = lines.slice(0, 30).findIndex(pickerUnder);
  const pick: Picker =
    header < 0 ? (line) => PAIR.exec(line)?.slice(1).map(unquoted) ?? [] : pickerUnder(lines[header])!;
  return lines.flatMap((line, index) => {
    if (index <= header || NO_ENTRY.test(line)) return [];
    const [emote, given] = pick(line);
    if (!emote || !given || /\s/.test(emote)) throw refuse(index, 'is not an emote and a score');
    const score = given.normalize('NFKC').replace(',', '.').replace('−', '-');
    if (!NUMBER.test(score) || Math.abs(Number(score)) > 1) throw refuse(index, `has the score "${given}"`);
    return [[emote, Number(score)] as const];
  });
}

/** How to read the rows under a line, if it is a header. */
function pickerUnder(line: string): Picker | undefined {
  for (const separator of SEPARATORS) {
    const cell = new RegExp(
      `(?<=^|[${separator}])(?: *"(?:[^"]|"")*" *(?=[${separator}]|$)|[^${separator}]*)`,
      'g',
    );
    const cellsOf = (row: string) => row.match(cell)!.map(unquoted);
    const names = cellsOf(line);
    const places = [EMOTE_COLUMN, SCORE_COLUMN].map((name) => names.findIndex((other) => name.test(other)));
    if (!places.includes(-1)) return (row) => places.map((place) => cellsOf(row)[place]);
  }
  return undefined;
}

function unquoted(cell: string): string {
  const value = cell.trim();
  return /^".*"$/.test(value) ? value.slice(1, -1).replaceAll('""', '"').trim() : value;
}
