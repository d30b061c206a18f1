import { candidatesBeside, textCandidates, unnamedTimes, type Candidate } from './candidates.js';
import { printedBytesIn, textIn, userIn } from './cells.js';
import { Fit, Sample, type Cells } from './evidence.js';
import { FIELDS, indexOfColumn, plainName, type Columns, type Field, type Named } from './names.js';

/** Which column holds each field, and how to read them. */
export interface Mapping {
  names: readonly string[];
  columns: Columns;
  /** The fields that the user asked to do without. */
  omitted: Field[];
  /** The platform that the columns show. */
  platform?: 'x' | 'twitch';
  /** Whether texts have HTML entities, as X gives them. */
  isEscaped: boolean;
  /** Whether texts are bytes as Python prints them. */
  arePrintedBytes?: boolean;
  offsetsPerSecond: number;
  /** A column that is named like an id, and was passed over because its values repeat. */
  falseId?: string;
  /** The column of times, if only its values show that it is. */
  guessedTime?: string;
}

/** Columns that only tables of X posts have, and Sentiment140's, whose names are too common to tell alone. */
const X_COLUMNS = /(^|,)(tweetid|statusid|idstr)(,|$)|retweet|,ids?,date,(flag|query),user,text(,|$)/;

/** Evidence for a field may need the columns of those before it. */
const ORDER = [...new Set<Field>(['channel', 'id', 'date', 'ts', 'user', ...FIELDS])].filter(
  (field) => field !== 'text',
);

/**
 * Weighs names against a sample of rows. Of the columns whose values fit a field best, the likeliest name wins.
 * `named` overrides all of that, and `preferred` names come before the usual ones.
 */
export function chooseMapping(
  names: readonly string[],
  rows: readonly Cells[],
  named: Named = {},
  preferred: Partial<Record<Field, readonly string[]>> = {},
): Mapping {
  const columns: Columns = {};
  const taken = Object.values(named).map((name) => indexOfColumn(name, names));
  const choose = (field: Field, all: Candidate[], sample: Sample): void => {
    const order = ({ place }: Candidate): number =>
      preferred[field]?.includes(names[place]) ? preferred[field].indexOf(names[place]) : names.length;
    const candidates = all
      .filter(({ place, isNear }) => !taken.includes(place) && !(isNear && isUsed(field, place, columns)))
      .sort((a, b) => order(a) - order(b));
    const place = Object.hasOwn(named, field)
      ? indexOfColumn(named[field], names)
      : best(field, field === 'user' ? loginsFirst(candidates, sample) : candidates, sample, columns);
    if (place >= 0) columns[field] = place;
  };

  choose('text', textCandidates(names), new Sample(rows));
  // A total or a system event says nothing about the columns of messages.
  const sample = new Sample(rows.filter((row) => textIn(row[columns.text ?? -1]) !== ''));
  const candidates = candidatesBeside(names, names[columns.text ?? -1]);
  for (const field of ORDER) choose(field, candidates.get(field) ?? [], sample);

  const isTimed = 'ts' in named || (columns.ts ?? columns.date ?? columns.video_offset) !== undefined;
  const dated = isTimed
    ? []
    : unnamedTimes(names).filter((place) => !isUsed('ts', place, columns) && sample.holdsDates(place));
  if (dated.length === 1) columns.ts = dated[0];
  if (named.ts === '' && !named.date) delete columns.date;

  const nameOf = (field: Field): string => plainName(names[columns[field] ?? -1] ?? '');
  const texts = sample.column(columns.text);
  const isX = X_COLUMNS.test(names.map(plainName).join());
  const falseId = columns.id === undefined && !('id' in named) ? candidates.get('id')?.[0].place : undefined;
  return {
    names,
    columns,
    omitted: FIELDS.filter((field) => named[field] === ''),
    platform: isX ? 'x' : nameOf('ts').endsWith('tmisentts') ? 'twitch' : undefined,
    isEscaped: isX || areEscaped(texts, nameOf('text')),
    arePrintedBytes: texts.length > 2 && texts.filter(printedBytesIn).length * 2 > texts.length,
    offsetsPerSecond: /(ms|msec|millis)$/.test(nameOf('video_offset'))
      ? 1000
      : sample.offsetsPerSecond(columns),
    falseId: falseId !== undefined && sample.hasClashes(falseId, columns) ? names[falseId] : undefined,
    guessedTime: dated.length === 1 ? names[dated[0]].trim() || `${dated[0] + 1}` : undefined,
  };
}

/** The best candidate's place, or -1. */
function best(field: Field, candidates: Candidate[], sample: Sample, chosen: Columns): number {
  let weak: { place: number; share: number } | undefined;
  for (const candidate of candidates) {
    const { fit, filled } = sample.weigh(field, candidate, chosen);
    if (fit === Fit.Good && (!weak || weak.share < 1 || mayReplace(field, candidate, candidates)))
      return candidate.place;
    // All that are mostly filled rank alike, so that the likelier name wins.
    const share = Math.min(1, (2 * filled) / (sample.rows.length + 1));
    if (fit !== Fit.None && share > (weak?.share ?? -1)) weak = { place: candidate.place, share };
  }
  // Times that cannot be read must become dead letters, and not be replaced by the time of the import.
  return weak?.place ?? (field === 'ts' ? (candidates.find(({ isNear }) => !isNear)?.place ?? -1) : -1);
}

/** No login has a space. So where the likeliest column has one, those that are named as logins come before it. */
function loginsFirst(candidates: Candidate[], sample: Sample): Candidate[] {
  const hasSpace = (one?: Candidate): boolean =>
    sample.column(one?.place).some((cell) => userIn(cell).includes(' '));
  if (!hasSpace(candidates[0])) return candidates;
  const logins = candidates.filter((one) => /login|screenname|handle/.test(one.name) && !hasSpace(one));
  return [...new Set([...logins, ...candidates])];
}

/** A `username` with spaces yields to a login, and not to just any other name. */
function mayReplace(field: Field, { name }: Candidate, [first]: Candidate[]): boolean {
  return field !== 'user' || first.name !== 'username' || /login|screenname/.test(name);
}

/** `date` is only a second look at the column of times. */
function isUsed(field: Field, place: number, columns: Columns): boolean {
  return FIELDS.some((other) => columns[other] === place && !(field === 'ts' && other === 'date'));
}

/** X shortens every link, and leaves no `<` or `>` bare. */
function areEscaped(texts: string[], name: string): boolean {
  const links = texts.filter((text) => text.includes('://t.co/')).length;
  const areTweets = name.includes('tweet') || (links > 1 && links * 10 >= texts.length);
  return areTweets && !texts.some((text) => /[<>]/.test(text));
}

/** A mapping as `--columns` would give it. */
export function describeMapping({ names, columns, offsetsPerSecond }: Mapping): string {
  const pairs = FIELDS.flatMap((field) => {
    const place = columns[field];
    if (place === undefined || (field === 'date' && place === columns.ts)) return [];
    const unit = field === 'video_offset' && offsetsPerSecond > 1 ? ` (${offsetsPerSecond} to a second)` : '';
    return `${field}=${names[place].trim().slice(0, 60) || place + 1}${unit}`;
  });
  return pairs.join(', ');
}
