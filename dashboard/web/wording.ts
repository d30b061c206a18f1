// The API's errors name its parameters, and a page's must name its own fields.

const LABELS: Record<string, string> = {
  q: 'Text',
  user: 'User',
  channel: 'Channel',
  range: 'Range',
  from: 'From',
  to: 'To',
  name: 'Name',
  regex: 'Pattern',
  keywords: 'Keywords',
  count: 'At least',
  length: 'Within seconds',
  slide: 'Checked every',
  filter: 'Is any of',
};

const PHRASES: [RegExp, string][] = [
  [/must be >= /, 'can be no less than '],
  [/must be <= /, 'can be no more than '],
  [/must be integer/, 'must be a whole number'],
  [/must not have more than (\d+) items/, 'can have at most $1 entries'],
  [/must not have more than/, 'can have at most'],
  [/must be a time from 1970 on.*/, 'must be a date and time from 1970 on.'],
];

export function inPageWords(error: string): string {
  if (!error.startsWith('The parameter "')) {
    return error
      .replace(
        /^Phrase ".*?" has a (bad )?(regex|channel)/,
        (_, bad = '', field) =>
          `The ${field === 'regex' ? 'pattern' : 'pattern for channels'}${bad && ' cannot be read'}`,
      )
      .replace(/^(The pattern) that /, '$1 ');
  }
  const labelled = error
    .replace('The parameter ', '')
    .replace(/"(\w+)"/g, (_, name: string) => `“${Object.hasOwn(LABELS, name) ? LABELS[name] : name}”`);
  return PHRASES.reduce((text, [pattern, words]) => text.replace(pattern, words), labelled);
}
