import { createContext } from '../../dashboard/api/context.js';
import type { Trends } from '../../dashboard/api/shapes.js';
import { storedName } from '../../dashboard/filters.js';
import { findTrends } from '../../dashboard/trends/index.js';
import type { Page } from '../../model/page.js';
import type { Config } from '../command.js';
import { rowFormatOf, ROW_FORMATS } from '../output/rows.js';
import { formatCount, print, warn } from '../output/terminal.js';
import { readSelection, writeOutput } from '../selection.js';

async function* pageOf({ items }: Trends): AsyncGenerator<Page> {
  yield {
    columns: ['term', 'kind', 'users', 'users_before', 'score', 'alongside'],
    rows: items.map(({ term, kind, users, usersBefore, score, alongside }) => [
      ...[term, kind, users, usersBefore, score, alongside.join(', ')],
    ]),
  };
}

function explain({ before, items, ...range }: Trends): string {
  const time = (iso: string): string => iso.slice(0, 19).replace('T', ' ');
  const period = ({ from, to, users }: Trends['before']): string =>
    `${time(from)} to ${time(to)} (${formatCount(users)} ${users === 1 ? 'user' : 'users'})`;
  if (range.users === 0)
    return 'No messages are there. Check --channel, --since and --until, if you gave them.';
  if (before.users === 0)
    return `Nothing is stored before ${time(range.from)} to compare with. Give a later --since.`;
  return `${items.length > 0 ? 'Rising' : 'Nothing clearly rose'} in ${period(range)}, against ${period(before)}, in UTC.`;
}

export async function trends(config: Config, words: string[]): Promise<void> {
  const format = rowFormatOf(config.format);
  const found = await readSelection(
    config,
    words,
    async (store, { channel, from, to, limit, ...filters }) => {
      // The dashboard's context takes a missing store for an empty one, and this call reports it.
      await store.windowSeconds();
      const scope = { channel: channel && storedName(channel), from, to };
      return findTrends(createContext({ store, rules: store }, filters), scope, {
        top: limit ?? 20,
        kind: config.kind,
      });
    },
  );
  let text = '';
  if (format === 'json') text = `${JSON.stringify(found, null, 2)}\n`;
  else if (format === 'csv' || found.items.length > 0) {
    for await (const lines of ROW_FORMATS[format](pageOf(found))) text += lines;
  }
  warn(explain(found));
  if (config.outputFile === undefined) await print(text);
  else writeOutput(config.outputFile, text);
}
