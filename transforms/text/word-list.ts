import { ChatbeamError } from '../../model/errors.js';
import { normaliseText } from './normalise.js';

const COMMENT = /^#( |$)/;
const QUOTED = /^"((?:[^"]|"")+)"$/;
const EMPTY_CELLS = /^[,; ]*$/;
/** Separators count only between words, since `;)` and `:,(` are emotes. */
const SEVERAL_CELLS = /[\p{L}\p{N}"] ?[,;] ?[\p{L}\p{N}"]/u;
const LONGEST_ENTRY = 200;

/** Whether a file's text is meant as JSON. An entry such as `[]` or `{o}` is not. */
export function looksLikeJson(text: string): boolean {
  return /^\s*(\{\s*"|\[\s*["{]|(\[\s*\]|\{\s*\})\s*$)/.test(text);
}

/** `file` names the file in errors, such as "the emote file emotes.json". */
export function parseJson(text: string, file: string): unknown {
  try {
    return JSON.parse(text);
  } catch (cause) {
    throw new ChatbeamError(`Cannot read ${file}: its JSON is broken or cut short. Save it again.`, {
      cause,
    });
  }
}

/** The entries of a list with one a line, as an editor or a spreadsheet saves it, or of a JSON array. */
export function parseWordList(text: string, file: string): string[] {
  if (text.includes('\0')) {
    throw new ChatbeamError(`Cannot read ${file}: it is not text. Save it as plain text, one entry a line.`);
  }
  if (looksLikeJson(text)) return jsonEntries(parseJson(text, file), file);

  const lines = text.split('\n').map((line, index) => ({
    number: index + 1,
    entry: normaliseText(line),
    hasTab: line.trim().includes('\t'),
  }));
  const filled = lines.filter(({ entry }) => !EMPTY_CELLS.test(entry) && !COMMENT.test(entry));
  const hasEmptyColumn = filled.every(({ entry }) => /[,;]$/.test(entry));
  return filled.map(({ number, entry, hasTab }) => {
    const refuse = (problem: string) =>
      new ChatbeamError(`Cannot read ${file}: line ${number} ${problem}. Put one entry on each line.`);
    if (entry.length > LONGEST_ENTRY) throw refuse(`is over ${LONGEST_ENTRY} characters long`);
    const cell = hasEmptyColumn ? entry.replace(/[,; ]+$/, '') : entry;
    const quoted = QUOTED.exec(cell);
    if (quoted) return quoted[1].replaceAll('""', '"').trim();
    if (hasTab || SEVERAL_CELLS.test(cell)) throw refuse('has several columns');
    return cell;
  });
}

function jsonEntries(json: unknown, file: string): string[] {
  if (Array.isArray(json) && json.every((entry) => typeof entry === 'string')) {
    return json.map(normaliseText).filter(Boolean);
  }
  throw new ChatbeamError(
    `Cannot read ${file}: its JSON is not a list of strings. Put one entry on each line.`,
  );
}
