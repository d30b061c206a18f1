import { columnName } from '../../model/columns.js';
import { ChatbeamError } from '../../model/errors.js';
import type { Message } from '../../model/message.js';
import { pickOptions } from '../../model/options.js';
import { withoutSecrets } from '../../model/urls.js';
import { listFiles } from '../../sources/files/index.js';
import { inspectFile, type Inspection } from '../../sources/files/inspect.js';
import { FILE_OPTIONS } from '../../sources/files/options.js';
import { hasFiles } from '../../sources/index.js';
import type { Config } from '../command.js';
import { ROW_FORMATS } from '../output/rows.js';
import { formatCount, print, printable, reportProblems } from '../output/terminal.js';

/** Shown even if they are empty, since that is what a misread file looks like. */
const ALWAYS = ['id', 'ts', 'channel', 'username', 'text'];
const LONGEST_CELL = 60;

export async function inspect(config: Config, words: string[]): Promise<void> {
  if (words.length === 0) throw new ChatbeamError('There is nothing to inspect. Name a file, a folder or -.');
  const url = words.find((word) => !hasFiles(word));
  if (url)
    throw new ChatbeamError(
      `"${withoutSecrets(url)}" is not a file. Save some of its records in one, and inspect that.`,
    );
  const all: object[] = [];
  for (const word of words) {
    const files = word === '-' ? [word] : await listFiles(word);
    if (files.length === 0) reportProblems([`${word} has no files to read.`]);
    for (const file of files) {
      const found = await inspectFile(file, pickOptions(FILE_OPTIONS, config));
      reportProblems(found.problems);
      if (config.json) all.push({ ...found, messages: found.messages.map(fieldsOf) });
      else if (found.formats.length > 0 || found.problems.length === 0) await print(await describe(found));
    }
  }
  if (config.json) await print(`${JSON.stringify(all)}\n`);
}

async function describe(found: Inspection): Promise<string> {
  const { file, formats, notKept, counts, isWhole, messages, deadLetters, doubts } = found;
  const [good, skipped, bad] = [counts.messages, counts.skipped, counts.rejected].map(formatCount);
  const lines: [string, string | undefined][] = [
    ['File', file],
    ...formats.flatMap(({ format, mapping }): typeof lines => [
      ['Format', format],
      ['Mapping', mapping],
    ]),
    ['Not kept', notKept.join(', ')],
    [
      'Records',
      `${good} as messages, ${skipped} skipped, ${bad} rejected${isWhole ? '' : ', and more that were not read'}`,
    ],
    ...deadLetters.map(({ source, reason, detail }): [string, string] => [
      'Rejected',
      `${source}: ${reason}. ${detail}`,
    ]),
    ...(doubts.length > 0 ? doubts : ['none']).map((doubt): [string, string] => ['Doubt', doubt]),
  ];
  const head = lines.map(([label, text]) => (text ? `${label.padEnd(10)}${printable(text)}\n` : '')).join('');
  return `${head}\n${messages.length > 0 ? `${await tableOf(messages.map(fieldsOf))}\n` : ''}`;
}

/** The fields that a message has a value for, by their columns' names. */
function fieldsOf({ timeAssumed: _, ts, text, ...rest }: Message): Record<string, unknown> {
  const fields = Object.entries({ ts: new Date(ts).toISOString(), ...rest, text });
  const hasValue = (name: string, value: unknown): boolean =>
    Array.isArray(value) ? value.length > 0 : value !== null && !(name === 'kind' && value === 'message');
  return Object.fromEntries(
    fields
      .filter(([name, value]) => ALWAYS.includes(name) || hasValue(name, value))
      .map(([name, value]) => [columnName(name), value]),
  );
}

async function tableOf(messages: Record<string, unknown>[]): Promise<string> {
  const columns = [...new Set(messages.flatMap(Object.keys).filter((name) => name !== 'text')), 'text'];
  const shorten = (cell: unknown): unknown =>
    typeof cell === 'string' && cell.length > LONGEST_CELL
      ? `${cell.slice(0, LONGEST_CELL).toWellFormed()}…`
      : (cell ?? null);
  async function* pages() {
    yield { columns, rows: messages.map((message) => columns.map((name) => shorten(message[name]))) };
  }
  const pieces: string[] = [];
  for await (const piece of ROW_FORMATS.table(pages())) pieces.push(piece);
  // The last piece counts the rows.
  return pieces.slice(0, -1).join('');
}
